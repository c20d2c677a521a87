"""The commands and their flags."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import lqdeconv

from .._files import DEFAULT_MAX_PIXELS
from .batch.messages import UsageError
from .commands.demo import run_demo
from .commands.estimate_psf import run_estimate_psf
from .commands.info import run_info
from .commands.restore import run_deblur, run_denoise, run_upscale
from .options import values
from .options.methods import add_method_flags

_PSF_HELP = (
    "a file (picture, text, .npy, .mat, TIFF or FITS), or gaussian:SIGMA, disk:RADIUS, "
    "motion:LENGTH,DEGREES, airy:RADIUS or moffat:FWHM[,BETA], in pixels; causal:FILE, for a "
    "response that starts at lag 0; widefield or confocal[:NA,NANOMETRES,NAME=VALUE...], with the "
    "rest from an OME file (names: index, sample_index, depth, shape, excitation, pinhole)"
)
_EXAMPLES = {
    "deblur": [
        "photo.jpg --psf kernel.png -o sharp.png",
        "photo.jpg --psf motion:21,30 --linear --compare both.png",
        "shaken.jpg --psf auto --method best",
        "frames/ --psf gaussian:1.6 -o sharp/",
        "stack.ome.tif --psf bead.tif --method richardson-lucy --iterations 30",
        "stack.ome.tif --psf widefield",
        "stack.tif --psf confocal:1.2,520,index=1.33,pinhole=0.8 --spacing 0.3,0.1,0.1",
        "m51.fits --psf points --compare both.png",
        "slide.tif --psf airy:3 --max-memory 1.5GB -o sharp.zarr",
        "in.png --psf disk:4 --q 2/3 --fidelity 2000 --betas 1,4,16,64,256",
    ],
    "denoise": ["noisy.png -o clean.png", "noisy.png --method best --noise 12"],
    "estimate-psf": ["shaken.jpg -o psf.txt", "beads.tif --points -o psf.tif"],
    "upscale": ["small.png --factor 2 -o large.png", "small.png --factor 3 --psf gaussian:1.4"],
    "demo": ["", "holiday.jpg -o before-after.png"],
    "info": ["--json"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lqdeconv",
        description="Remove blur and noise from images.",
        epilog=_examples({name: lines[:1] for name, lines in _EXAMPLES.items()}),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    version = f"lqdeconv {lqdeconv.__version__}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(
        name: str, summary: str, run: Callable[[argparse.Namespace], int]
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_examples({name: _EXAMPLES[name]}),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        subparser.set_defaults(run=run)
        return subparser

    _deblur_flags(command("deblur", "remove a known or estimated blur", run_deblur))
    _denoise_flags(command("denoise", "remove noise", run_denoise))
    _estimate_psf_flags(command("estimate-psf", "find the blur of an image", run_estimate_psf))
    _upscale_flags(command("upscale", "enlarge by a whole factor", run_upscale))
    _demo_flags(command("demo", "blur a photograph, restore it and show both", run_demo))
    _json_flag(command("info", "show the version, SIMD level and file formats", run_info))
    return parser


def _examples(lines_of_command: dict[str, list[str]]) -> str:
    lines = (
        f"  lqdeconv {name} {line}" for name in lines_of_command for line in lines_of_command[name]
    )
    return "\n".join(["examples:", *map(str.rstrip, lines)])


def _deblur_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--psf",
        required=True,
        help=f"the blur: {_PSF_HELP}; points or points:3x4, from its stars or beads; "
        "or auto, to estimate it",
    )
    add(
        "--psf-size",
        type=values.count,
        metavar="N",
        help="with --psf auto: the longest the blur may be, in pixels (default: half the picture); "
        "with --psf points: the PSF's side",
    )
    add(
        "--no-linear",
        dest="linear",
        action="store_false",
        default=None,
        help="with --psf auto: never choose linear light",
    )
    add(
        "--boundary",
        choices=("unknown", "periodic", "taper"),
        default="unknown",
        help="what lies past the frame (default unknown: the scene goes on)",
    )
    _mask_and_spacing_flags(parser)
    _streaming_flags(parser)
    _restoring_flags(parser, "NAME_deblurred.EXT")


def _denoise_flags(parser: argparse.ArgumentParser) -> None:
    _mask_and_spacing_flags(parser)
    _streaming_flags(parser)
    _restoring_flags(parser, "NAME_denoised.EXT")


def _upscale_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--factor", type=values.count, default=2, metavar="N", help="magnification (default 2)")
    add("--psf", help=f"the blur, on the enlarged grid: {_PSF_HELP} (default: block means)")
    _restoring_flags(parser, "NAME_upscaled.EXT")


def _estimate_psf_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--size",
        type=values.count,
        metavar="N",
        help="the longest the blur may be, in pixels (default: half the picture)",
    )
    parser.add_argument("--points", action="store_true", help="average the image's stars or beads")
    parser.add_argument(
        "--cells",
        type=values.cells,
        metavar="ROWSxCOLUMNS",
        help="with --points: a PSF for each cell, if the blur varies across the frame",
    )
    _linear_flag(parser)
    _batch_flags(parser, "NAME_psf.txt, or with --points NAME_psf.tif,")


def _demo_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("photo", nargs="?", type=Path, metavar="PHOTO", help="a sharp picture (default: built in)")
    add("-o", "--output", type=Path, metavar="FILE", help="the picture (default lqdeconv-demo.png)")
    _running_flags(parser)


def _mask_and_spacing_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--mask", type=Path, metavar="FILE", help="white where pixels are good, black where not")
    add(
        "--spacing",
        type=values.positive_numbers,
        metavar="Z,Y,X",
        help="the size of a voxel, in microns for widefield and confocal (default: from the file)",
    )


def _streaming_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--max-memory",
        type=values.byte_count,
        metavar="SIZE",
        help="work in tiles, within a size such as 1.5GB (zarr, .npy and TIFF files)",
    )
    add("--scheduler", metavar="ADDRESS", help="restore the tiles on this dask cluster")


def _restoring_flags(parser: argparse.ArgumentParser, default_output: str) -> None:
    add = parser.add_argument
    add(
        "--noise",
        type=values.positive_number,
        metavar="SIGMA",
        help="the noise's standard deviation in pixel values; higher is smoother "
        "(default: measured)",
    )
    _linear_flag(parser)
    add(
        "--depth",
        type=values.depth,
        metavar="{8,16,32}",
        help="bits per output value; 32 is floating point (default: as the input)",
    )
    add("--compare", type=Path, metavar="FILE", help="also write before and after as one picture")
    _batch_flags(parser, default_output)
    add_method_flags(parser)


def _linear_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--linear", action="store_true", default=None, help="work in linear light (sRGB photos)"
    )


def _batch_flags(parser: argparse.ArgumentParser, default_output: str) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        action=values.Paths,
        metavar="INPUT",
        help="image files, or folders of them",
    )
    add(
        "-o",
        "--output",
        metavar="PATH",
        help=f"a file, or a folder for many inputs (default: {default_output} beside the input)",
    )
    _running_flags(parser)


def _running_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--force", action="store_true", help="replace files that exist")
    add("--threads", type=values.count, metavar="N", help="threads to use (default: all cores)")
    add(
        "--max-pixels",
        type=values.count,
        default=DEFAULT_MAX_PIXELS,
        metavar="N",
        help=f"refuse files with more pixels (default {DEFAULT_MAX_PIXELS:,})",
    )
    _json_flag(parser)


def _json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print results as lines of JSON")
