"""FITS headers. The oracle for coordinates is astropy's WCS."""

import bz2
from pathlib import Path

import numpy as np
import pytest
from astropy import wcs
from astropy.io import fits
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")

SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 20.0}
CENTRED = SKY | {"CRPIX1": 12, "CRPIX2": 9.5}
STEPS = {"CDELT1": -1e-3, "CDELT2": 2e-3}
PLATE = {"PLTRAH": 5, "PLTRAM": 30, "PLTRAS": 0.0, "PLTDECSN": "+", "PLTDECD": 20, "PLTDECM": 0}
PLATE |= {"PLTDECS": 0.0, "XPIXELSZ": 25.0, "YPIXELSZ": 25.0, "CNPIX1": 6000, "CNPIX2": 7100}
PLATE |= {f"PPO{n}": 177500.0 * (n % 3 == 0) for n in range(1, 7)} | {"PLTSCALE": 67.2}
PLATE |= {f"AMD{a}{n}": {1: 67.2, 2: 0.1, 4: 1e-4}.get(n, 0.0) for a in "XY" for n in range(1, 21)}
HEADERS = {
    "PC alone": CENTRED | {"PC1_1": -1e-3, "PC1_2": 2e-4, "PC2_2": 1e-3},
    "PC and CDELT": CENTRED | STEPS | {"PC1_2": 0.3, "PC2_1": -0.2},
    "old PC": CENTRED | {"PC001001": -1e-3, "PC002002": 1e-3},
    "old CD": CENTRED | {"CD001001": -1e-3, "CD002002": 1e-3},
    "rotation": CENTRED | STEPS | {"CROTA2": 30.0},
    "no CRPIX": SKY | STEPS,
    "plate solution": PLATE,
    "cube with a tilt": CENTRED | STEPS | {"CTYPE3": "FREQ", "PC3_1": 0.5, "CRVAL3": 100.0},
}


def assert_same_sky(factor, key=" ", atol=1e-9):
    with fits.open("in.fits") as small, fits.open("out.fits") as large:
        before, after = (wcs.WCS(units[0].header, units, key=key) for units in (small, large))
        points = np.array([[0.0, 0, 0], [20, 5, 1], [7.3, 18, 0]])[:, : before.naxis]
        moved = points.copy()
        moved[:, :2] = (points[:, :2] + 0.5) * factor - 0.5
        assert_allclose(after.all_pix2world(moved, 0), before.all_pix2world(points, 0), 0, atol)


@pytest.mark.parametrize("name", HEADERS)
def test_upscale_keeps_world_coordinates(run, smooth, name):
    shape = (2, 20, 24) if "cube" in name else (20, 24)
    fits.writeto("in.fits", smooth(*shape), fits.Header(HEADERS[name]))
    assert not run("upscale in.fits --factor 3 -o out.fits").err
    assert_same_sky(3)


def test_upscale_keeps_other_coordinates_and_the_zero_point(run, smooth):
    cards = {"CTYPE1A": "X", "CTYPE2A": "Y", "CRVAL1A": 5.0, "DATASEC": "[3:24,1:20]", "MAGZP": 25}
    fits.writeto("in.fits", smooth(20, 24), fits.Header(CENTRED | STEPS | cards))
    run("upscale in.fits -o out.fits")
    assert_same_sky(2, "A")
    data, header = fits.getdata("out.fits", header=True)
    assert header["DATASEC"] == "[5:48,1:40]"
    magnitude = 25 - 2.5 * np.log10(smooth(20, 24).sum())
    assert header["MAGZP"] - 2.5 * np.log10(data.sum()) == pytest.approx(magnitude, abs=0.005)


@pytest.mark.parametrize("factor", [1, 2])
def test_distortion_tables_go_along(run, smooth, factor):
    sky = wcs.WCS(fits.Header(CENTRED | STEPS))
    shifts = np.random.default_rng(0).normal(size=(4, 5, 6)).astype(np.float32)
    tables = [wcs.DistortionLookupTable(each, (1, 1), (1, 1), (5, 5)) for each in shifts]
    sky.cpdis1, sky.cpdis2, sky.det2im1, sky.det2im2 = tables
    units = sky.to_fits()
    units[0].data = smooth(20, 24)
    units.writeto("in.fits")
    assert not run(f"upscale in.fits --factor {factor} -o out.fits").err
    assert_same_sky(factor, atol=1e-8)


def test_a_distortion_that_cannot_be_enlarged_is_removed(run, smooth):
    header = fits.Header(CENTRED | STEPS | {"CQDIS1": "TPD"})
    header.append(fits.Card.fromstring("DQ1     = 'NAXES: 2'"))
    fits.writeto("in.fits", smooth(20, 24), header)
    assert "loses CQDIS1, DQ1" in run("upscale in.fits -o out.fits").err
    assert b"DQ1" not in Path("out.fits").read_bytes()


@pytest.mark.parametrize(
    "card",
    [
        b"OBSERVER= 'a\tb'",
        b"OBSERVER= 'Zo\xeb'",
        b"OBSERVER= unquoted text",
        b"OBSERVER= 'unclosed",
        b"exp time= 1.0.0 / tab\t",
        b"HISTORY  nul\0\0",
        b"CRPIX1  =                  NAN",
    ],
)
def test_odd_cards_and_no_final_padding(run, smooth, card):
    fits.writeto("a.fits", smooth(20, 24), fits.Header({"ODD": 1, "OBJECT": "M1"}))
    content = Path("a.fits").read_bytes()[: 2880 + 20 * 24 * 4]
    start = content.index(b"ODD ")
    Path("in.fits").write_bytes(content[:start] + card.ljust(80) + content[start + 80 :])
    run("upscale in.fits -o out.fits")
    data, header = fits.getdata("out.fits", header=True)
    assert header["OBJECT"] == "M1"
    assert_allclose(data.reshape(20, 2, 24, 2).mean(axis=(1, 3)), smooth(20, 24), atol=3)


def test_bzip2(copy, smooth):
    fits.writeto("in.fits.bz2", smooth(20, 24))
    copy("in.fits.bz2")
    assert bz2.decompress(Path("in_deblurred.fits.bz2").read_bytes()).startswith(b"SIMPLE")
    assert_allclose(fits.getdata("in_deblurred.fits.bz2"), smooth(20, 24), atol=1e-3)


def test_a_file_is_not_replaced_by_one_of_its_units(copy, smooth):
    fits.HDUList([fits.PrimaryHDU(smooth(20, 24)), fits.ImageHDU(smooth(9, 9))]).writeto("in.fits")
    assert "would lose" in copy("in.fits -o in.fits --force", 1).err
    assert fits.getdata("in.fits", 1).shape == (9, 9)


def test_another_format_says_that_it_loses_the_coordinates(copy, smooth):
    fits.writeto("in.fits", smooth(20, 24), fits.Header(CENTRED | STEPS))
    assert "cannot hold the world coordinates" in copy("in.fits -o out.tif").err
    fits.writeto("plain.fits", smooth(20, 24))
    assert not copy("plain.fits -o plain.tif").err


@pytest.mark.parametrize("shape", [(20, 24), (3, 20, 24)])
def test_a_colour_mosaic_is_remarked_on(copy, smooth, shape):
    fits.writeto("in.fits", smooth(*shape), fits.Header({"BAYERPAT": "RGGB"}))
    assert ("debayer" in copy("in.fits").err) == (len(shape) == 2)
