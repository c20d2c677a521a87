"""OME-TIFFs with several images, or in several files."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image


def save(images, **options):
    with tifffile.TiffWriter("in.ome.tif") as writer:
        for number, (pixels, size) in enumerate(images):
            metadata = {"axes": "ZYX"[-pixels.ndim :], "Name": f"site {number}"}
            metadata |= {"PhysicalSizeX": size, "PhysicalSizeY": size}
            writer.write(pixels, metadata=metadata, photometric="minisblack", **options)


def images_in(name):
    with tifffile.TiffFile(name) as file:
        assert {series.kind for series in file.series} == {"ome"}
        return [series.asarray() for series in file.series]


def description(body, attributes=""):
    return (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {attributes}>{body}</OME>'
    )


def image_xml(number, places):
    """A Z stack of 20 x 24, from the (file's number, page) of each plane."""
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="{page}" PlaneCount="1">'
        f'<UUID FileName="{file}.ome.tif">urn:uuid:{file}</UUID></TiffData>'
        for z, (file, page) in enumerate(places)
    )
    return (
        f'<Image ID="Image:{number}"><Pixels ID="Pixels:{number}" DimensionOrder="XYZCT" '
        f'Type="uint16" SizeX="24" SizeY="20" SizeZ="{len(places)}" SizeC="1" SizeT="1" '
        f'PhysicalSizeX="0.2" PhysicalSizeY="0.2">{planes}</Pixels></Image>'
    )


def save_member(file, pixels, body, named=True):
    xml = description(body, f'UUID="urn:uuid:{file}"' * named)
    tifffile.imwrite(
        f"{file}.ome.tif",
        pixels,
        description=xml,
        metadata=None,
        ome=False,
        photometric="minisblack",
    )


@pytest.fixture
def sites(smooth):
    first, second = smooth(2, 3, 20, 24, dtype="u2")
    return [(first, 0.2), (second, 0.2), (first[::-1], 0.4), (smooth(16, 18, dtype="u1"), 1)]


@pytest.mark.parametrize("options", [{}, {"tile": (16, 16), "compression": "zlib"}])
def test_every_image_is_restored_and_described(copy, sites, either_way, options):
    save(sites, **options)
    assert not copy(f"in.ome.tif -o out.ome.tif {either_way}").err
    for result, (pixels, _) in zip(images_in("out.ome.tif"), sites, strict=True):
        assert_array_equal(result, pixels, strict=True)
    described = pytest.importorskip("ome_types").from_tiff("out.ome.tif").images
    expected = [(f"site {number}", size) for number, (_, size) in enumerate(sites)]
    assert [(each.name, each.pixels.physical_size_x) for each in described] == expected


def test_every_image_is_enlarged(run, sites):
    save(sites[2:])
    run("upscale in.ome.tif -o out.ome.tif")
    assert [each.shape for each in images_in("out.ome.tif")] == [(3, 40, 48), (32, 36)]


def test_an_image_that_the_psf_does_not_suit_is_left_out(run, sites, either_way):
    save(sites[2:])
    line = f"deblur in.ome.tif --psf gaussian:1,1,1 --method tikhonov {either_way}"
    assert "left out" in run(f"{line} -o out.ome.tif").err
    assert len(images_in("out.ome.tif")) == 1
    assert "would lose" in run(f"{line} -o in.ome.tif --force", 1).err


def test_a_format_for_one_picture_gets_the_first(copy, sites):
    save([(plane, 1) for plane in sites[0][0]])
    assert "first of the file's 3 images" in copy("in.ome.tif -o out.png").err
    assert_array_equal(Image.open("out.png"), sites[0][0][0])


def test_interleaved_positions_in_a_renamed_file(copy, smooth, either_way):
    planes = smooth(6, 20, 24, dtype="u2")
    body = "".join(image_xml(n, [(0, page) for page in range(n, 6, 2)]) for n in (0, 1))
    save_member(0, planes, body, named=False)
    os.rename("0.ome.tif", "in.ome.tif")
    copy(f"in.ome.tif -o out.ome.tif {either_way}")
    assert_array_equal(images_in("out.ome.tif"), [planes[::2], planes[1::2]])


def test_a_file_for_each_position_gives_its_own(copy, smooth):
    stacks = smooth(2, 3, 20, 24, dtype="u2")
    body = "".join(image_xml(n, [(n, page) for page in range(3)]) for n in (0, 1))
    for number, stack in enumerate(stacks):
        save_member(number, stack, body)
    copy("1.ome.tif -o out.ome.tif")
    assert_array_equal(images_in("out.ome.tif"), stacks[1:])


def test_one_stack_in_several_files(copy, smooth, either_way):
    planes = smooth(3, 20, 24, dtype="u2")
    for number, plane in enumerate(planes):
        save_member(number, plane, image_xml(0, [(z, 0) for z in range(3)]))
    copy(f"1.ome.tif -o out.ome.tif {either_way}")
    assert_array_equal(images_in("out.ome.tif"), [planes])
    os.remove("2.ome.tif")
    assert "2.ome.tif of its set is missing" in copy(f"1.ome.tif -o one.tif {either_way}").err
    assert_array_equal(tifffile.imread("one.tif"), planes[1])


def test_a_set_with_a_companion_file(copy, smooth, either_way):
    planes = smooth(3, 20, 24, dtype="u2")
    for number, plane in enumerate(planes):
        save_member(number, plane, '<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:uuid:a"/>')
    Path("a.companion.ome").write_text(description(image_xml(0, [(z, 0) for z in range(3)])))
    assert "give a.companion.ome" in copy(f"1.ome.tif -o one.ome.tif {either_way}").err
    assert_array_equal(images_in("one.ome.tif"), planes[1:2])
    assert b'PhysicalSizeX="0.2"' in Path("one.ome.tif").read_bytes()
    copy(f"a.companion.ome {either_way}")
    assert_array_equal(images_in("a_deblurred.ome.tif"), [planes])


def save_as_micro_manager(planes, files):
    """`planes` is (time, position, y, x), and `files` names each position's file."""
    times, positions, height, width = planes.shape
    summary = {"MicroManagerVersion": "2.0", "Frames": times, "Positions": positions}
    summary = json.dumps(summary | {"TimeFirst": False}).encode().ljust(200)
    places = list(np.ndindex(times, positions))
    pages = {name: [(t, p) for t, p in places if files[p] == name] for name in files}
    body = "".join(
        f'<Image ID="Image:{p}" Name="Pos{p}"><Pixels ID="Pixels:{p}" DimensionOrder="XYCZT" '
        f'Type="uint16" SizeX="{width}" SizeY="{height}" SizeC="1" SizeZ="1" SizeT="{times}">'
        + "".join(
            f'<TiffData FirstT="{t}" IFD="{pages[name].index((t, p))}" PlaneCount="1">'
            f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
            for t in range(times)
        )
        + "</Pixels></Image>"
        for p, name in enumerate(files)
    )
    xml, size = description(body).encode() + b"\0", planes[0, 0].nbytes
    for name, own in pages.items():
        # Its header and summary; each page's 13 tags and pixels; the index, and the texts.
        starts = [240 + n * (162 + size) for n in range(len(own) + 1)]
        index = struct.pack("<II", 3453623, len(own))
        index += b"".join(struct.pack("<5I", 0, 0, *own[n], starts[n]) for n in range(len(own)))
        texts = starts[-1] + len(index)
        header = (54773648, starts[-1], 483765892, texts, 99384722, texts + 16, 2355492, 200)
        content = struct.pack("<2sH9I", b"II", 42, 240, *header) + summary
        for n, place in enumerate(own):
            numbers = {256: width, 257: height, 258: 16, 259: 1, 262: 1, 273: starts[n] + 162}
            numbers |= {274: 1, 277: 1, 278: height, 279: size, 296: 1}
            tags = [(code, 4, 1, value) for code, value in numbers.items()]
            tags += [(270, 2, len(xml), texts + 32), (51123, 2, 8, texts + 8)]
            content += struct.pack("<H", 13) + b"".join(
                struct.pack("<HHII", *t) for t in sorted(tags)
            )
            content += (
                struct.pack("<I", starts[n + 1] * (place != own[-1])) + planes[place].tobytes()
            )
        notes = b"".join(struct.pack("<II8s", m, 8, b'{"a": 1}') for m in (347834724, 84720485))
        Path(name).write_bytes(content + index + notes + xml)
    with tifffile.TiffFile(files[0]) as file:
        assert (file.series[0].kind, file.series[0].axes) == ("mmstack", "RTYX")


def test_micro_manager_positions(copy, smooth, either_way):
    planes = smooth(3, 2, 20, 24, dtype="<u2")
    save_as_micro_manager(planes, ["a_MMStack.ome.tif"] * 2)
    assert not copy(f"a_MMStack.ome.tif -o out.ome.tif {either_way}").err
    assert_array_equal(images_in("out.ome.tif"), planes.swapaxes(0, 1))


def test_micro_managers_file_for_each_position_gives_its_own(copy, smooth, either_way):
    planes = smooth(3, 2, 20, 24, dtype="<u2")
    save_as_micro_manager(planes, ["a_MMStack_Pos0.ome.tif", "a_MMStack_Pos1.ome.tif"])
    assert not copy(f"a_MMStack_Pos1.ome.tif -o out.ome.tif {either_way}").err
    assert_array_equal(images_in("out.ome.tif"), [planes[:, 1]])
