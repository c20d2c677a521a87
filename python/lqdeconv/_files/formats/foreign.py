"""Formats that are not read: enough to call each by its name, and to say how to convert it."""

import bz2
import gzip
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from ..errors import FileError

_BIO_FORMATS = "convert it to OME-TIFF with Bio-Formats: bfconvert FILE out.ome.tif"
_MAGICK = "convert it with ImageMagick: magick FILE out.tif"


class Foreign(NamedTuple):
    name: str
    suffixes: str
    signature: bytes | None  # A regular expression for the start of the file.
    advice: str

    def refusal(self, path: Path) -> FileError:
        return FileError(path, f"{self.name} files are not supported; {self.advice}")


# fmt: off
CAMERA_RAW = Foreign(
    "camera raw", ".cr2 .cr3 .crw .nef .nrw .arw .sr2 .dng .orf .rw2 .raf .pef .srw .3fr .iiq .x3f",
    rb"....ftypcrx |II\*\0....CR\x02|II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb",
    "export it as a 16-bit TIFF, with darktable, RawTherapee or dcraw -4 -T")
_FOREIGN = (
    CAMERA_RAW,
    Foreign("Zeiss CZI", ".czi", rb"ZISRAWFILE", _BIO_FORMATS),
    Foreign("Leica LIF", ".lif .lof", rb"p\0\0\0....\*", _BIO_FORMATS),
    Foreign("Nikon ND2", ".nd2", rb"\xda\xce\xbe\x0a", _BIO_FORMATS),
    Foreign("Olympus", ".oib .oif .oir .vsi", rb"OLYMPUSRAWFORMAT", _BIO_FORMATS),
    Foreign("DeltaVision", ".dv .r3d", rb".{96}(\xa0\xc0|\xc0\xa0).{158}\0", _BIO_FORMATS),
    Foreign("DICOM", ".dcm .dicom", rb".{128}DICM", _BIO_FORMATS),
    Foreign("NIfTI", ".nii .nii.gz", rb".{344}n[+i]1\0|....n[+i]2\0",
            "convert it to .npy with nibabel, or to TIFF with Fiji"),
    Foreign("MRC", ".mrc .mrcs .mrc.gz .rec", rb".{208}MAP[ \0]",
            "convert it to .npy with mrcfile, or to TIFF with IMOD's mrc2tif"),
    Foreign("HDF5 and netCDF", ".h5 .hdf5 .ims .nc", rb"\x89HDF|CDF[\x01\x02\x05]",
            "convert the array to .npy or zarr, with h5py or xarray"),
    Foreign("video", ".mp4 .m4v .mov .avi .mkv .webm .mpg .mts .wmv .ser",
            rb"....ftyp(?!mif1|msf1)|....moov|RIFF....AVI |\x1aE\xdf\xa3|\0\0\x01\xba|LUCAM-REC",
            "convert it to frames with ffmpeg -i FILE frames/%05d.png"),
    Foreign("XISF", ".xisf", rb"XISF0100", "convert it to FITS with Siril or PixInsight"),
    Foreign("GIF", ".gif", rb"GIF8[79]a", _MAGICK),
    Foreign("JPEG 2000", ".jp2 .j2k", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", _MAGICK),
    Foreign("JPEG XL", ".jxl", rb"\0\0\0\x0cJXL |\xff\x0a", _MAGICK),
    Foreign("OpenEXR", ".exr", rb"v/1\x01", _MAGICK),
    Foreign("Photoshop", ".psd .psb", rb"8BPS", _MAGICK),
    Foreign("NumPy archive", ".npz", None, "convert one of its arrays to .npy with np.save"),
)
# fmt: on


def foreign_by_name(path: Path) -> Foreign | None:
    name = path.name.lower()
    return next((each for each in _FOREIGN if name.endswith(tuple(each.suffixes.split()))), None)


def foreign_by_content(head: bytes) -> Foreign | None:
    signed = (each for each in _FOREIGN if each.signature)
    return next((each for each in signed if re.match(each.signature or b"", head, re.DOTALL)), None)


def unpacked_head(path: Path, head: bytes) -> bytes | None:
    """The first bytes inside a gzip or bzip2 file; None for any other, or a damaged one."""
    if not head.startswith((b"\x1f\x8b", b"BZh")):
        return None
    try:
        with bz2.open(path) if head.startswith(b"BZh") else gzip.open(path) as stream:
            return stream.read(1024)
    except (OSError, EOFError, zlib.error):
        return None
