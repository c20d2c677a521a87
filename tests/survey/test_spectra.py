"""What the trained survey measures, against its plain form."""

import functools

import numpy as np
import pytest

from lqdeconv._base.native import core
from lqdeconv._fourier.plans import real_plans
from lqdeconv._survey.blur import Blur
from lqdeconv._survey.places import BLOCK, TILE, even_places
from lqdeconv._survey.trained import _blur_cells
from lqdeconv.reference import _spectra
from oracles import assert_close, gaussian_psf, photograph, shake_psf
from trained_oracles import measured

# Features are logarithms of float32 powers, of up to 14 in size.
CLOSE = 1e-3
# Powers of two, so that equal channels cancel exactly.
MIXING = np.array([[0.5, 0.5, 0.5], [1, 0, -1], [0.25, -0.5, 0.25]])


def picture(shape, psf, colour=False):
    image = photograph(shape, psf, colour=colour)[1]
    return np.moveaxis(image, -1, 0) if colour else image[None]


@functools.cache
def case(name):
    """Pixels, their PSF, and the matrix that makes planes of them."""
    shake, soft = shake_psf(), gaussian_psf((15, 11), (2.5, 1.5))
    match name:
        case "least":
            return picture((24, 24), shake), shake, np.eye(1)
        case "narrow":
            return picture((37, 231), soft).astype(np.float32), soft, np.eye(1)
        case "colour":
            return picture((171, 150), shake, True).astype(np.float32), shake, MIXING
        case "bytes":
            pixels = (255 * picture((60, 71), soft, True)).astype(np.uint8)
            return pixels[:, ::-1], soft, MIXING / 255
        case "grey as colour":
            return picture((50, 50), shake).repeat(3, axis=0), shake, MIXING
        case "half blank":
            return picture((90, 140), shake) * (np.arange(140) < 70), shake, np.eye(1)
        case "blank":
            return np.zeros((1, 30, 40)), shake, np.eye(1)
        case "wide psf":
            return picture((40, 45), shake), gaussian_psf((141, 9), (30, 2)), np.eye(1)


@functools.cache
def expected(name):
    pixels, psf, matrix = case(name)
    return measured(np.tensordot(matrix, pixels, 1), psf, even_places((1, *pixels.shape[1:])))


def check(name, threads):
    pixels, psf, matrix = case(name)
    places = even_places((1, *pixels.shape[1:]))
    plans = [real_plans(side, side, np.dtype(np.float32))[0] for side in (BLOCK, TILE)]
    features, contrasts = core.measure_spectra(
        *(pixels[:, None], matrix, np.zeros(len(pixels)), places.blocks, places.tiles),
        *(places.window, *plans, _blur_cells(Blur(psf), places.window), places.scarcity, threads),
        (0, 0),
    )
    wanted, wanted_contrasts = expected(name)
    np.testing.assert_allclose(contrasts, wanted_contrasts, rtol=1e-5)
    assert_close(features, np.moveaxis(wanted, -1, 1).reshape(features.shape), CLOSE)


@pytest.mark.parametrize(
    "name",
    ["least", "narrow", "colour", "bytes", "grey as colour", "half blank", "blank", "wide psf"],
)
def test_matches_the_reference(name, simd_level):
    check(name, 1)


@pytest.mark.parametrize("threads", [2, 3])
def test_matches_it_on_several_threads(threads):
    check("colour", threads)


def test_the_knots_are_the_references():
    assert _spectra.KNOTS.tolist() == core.KNOTS


@pytest.mark.parametrize("frame", [(1, 24, 24), (1, 25, 9000), (7, 130, 131), (1, 3000, 3001)])
def test_every_piece_lies_inside_the_frame(frame):
    places = even_places(frame)
    for corners, sides in ((places.blocks, (BLOCK, BLOCK)), (places.tiles, places.window)):
        assert corners.min() >= 0
        assert (corners.max(axis=0) + np.array([1, *np.add(sides, 2)]) <= frame).all()
