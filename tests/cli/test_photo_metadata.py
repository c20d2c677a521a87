"""What a photograph's metadata says must be true of the output."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
import tifffile
from PIL import Image

PHONE = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description
 xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="5"
 xmlns:GPano="http://ns.google.com/photos/1.0/panorama/" GPano:FullPanoWidthPixels="24"
 xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"
 xmlns:Camera="http://ns.google.com/photos/1.0/camera/" Camera:MotionPhoto="1"
 xmlns:Container="http://ns.google.com/photos/1.0/container/"
 xmlns:Item="http://ns.google.com/photos/1.0/container/item/">
<Container:Directory><rdf:Seq><rdf:li><Container:Item Item:Semantic="GainMap"/></rdf:li></rdf:Seq>
</Container:Directory></rdf:Description></rdf:RDF></x:xmpmeta>"""


@pytest.fixture
def picture(smooth):
    return Image.fromarray(smooth(20, 24, 3, dtype="u1"))


@pytest.mark.parametrize("name", ["out.jpg", "out.png", "out.webp", "out.tif"])
def test_xmp_loses_what_is_gone_and_keeps_the_rest(run, picture, name):
    picture.save("in.jpg", xmp=PHONE.encode())
    warnings = run(f"upscale in.jpg -o {name}").err
    assert "gain map" in warnings
    assert "video" in warnings
    packet = Image.open(name).info["xmp"]
    assert b"gain" not in packet.lower()
    kept = ElementTree.fromstring(packet).find(".//{*}Description").attrib
    assert {key.split("}")[1]: kept[key] for key in kept} == {
        "Rating": "5",
        "FullPanoWidthPixels": "48",
    }


def test_an_attached_picture_is_not_dropped_in_silence(copy, picture):
    picture.save("in.jpg", "MPO", save_all=True, append_images=[picture.convert("L")])
    assert "attached picture" in copy("in.jpg").err


def test_exif_follows_an_enlargement(run, picture):
    exif = Image.Exif()
    exif[282], exif[0x8769] = 72, {40962: 24, 40963: 20, 41486: 1000.5, 37500: b"maker's note"}
    picture.save("in.jpg", exif=exif)
    run("upscale in.jpg --factor 3 -o out.jpg")
    written = Image.open("out.jpg").getexif()
    assert written[282] == 216
    assert written.get_ifd(0x8769) == {40962: 72, 40963: 60, 41486: 3001.5, 37500: b"maker's note"}


def test_regions_in_old_pixels_are_removed(run, smooth):
    tifffile.imwrite("in.tif", smooth(20, 24), imagej=True, metadata={"ROI": b"Iout" + bytes(60)})
    assert "regions of interest" in run("upscale in.tif -o out.tif").err
    assert b"Iout" not in Path("out.tif").read_bytes()


@pytest.mark.parametrize(
    ("description", "holds"),
    [
        ("Aperio Image Library|MPP = 0.5", False),
        ('<MetaData><prop id="spatial-calibration-x" value="0.5"/></MetaData>', False),
        ("pixel_size_um=0.5", False),
        ("A high resolution scan", True),
    ],
)
def test_a_description_of_the_old_pixels_is_removed(run, smooth, description, holds):
    tifffile.imwrite("in.tif", smooth(20, 24), description=description, metadata=None)
    assert ("description" in run("upscale in.tif -o out.tif").err) != holds
    assert (description.encode() in Path("out.tif").read_bytes()) == holds


def test_a_scripts_own_pixel_size_is_removed(run, smooth):
    tifffile.imwrite("in.tif", smooth(20, 24), metadata={"spacing": 0.5, "stain": "DAPI"})
    assert "loses spacing" in run("upscale in.tif -o out.tif").err
    with tifffile.TiffFile("out.tif") as file:
        assert file.shaped_metadata == ({"shape": [40, 48], "axes": "YX", "stain": "DAPI"},)
