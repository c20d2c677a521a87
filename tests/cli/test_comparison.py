"""--compare on stars and stacks."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from lqdeconv._cli.pictures.compare import comparison
from lqdeconv._files import Picture


def panels(before, axes, after=None, psf=None, **more):
    """The grey panels of the sheet, row by row."""
    after = before if after is None else after
    sheet = comparison(Picture(before, axes), after, psf, Path("both.png"), **more).pixels[..., 0]
    drawn = ndimage.binary_fill_holes(sheet != sheet[-1, -1])
    boxes = ndimage.find_objects(ndimage.label(drawn, np.ones((3, 3)))[0])
    return [sheet[box] for box in boxes if min(sheet[box].shape) > 30]


@pytest.fixture
def stars():
    points = np.zeros((64, 64))
    points[16, 16], points[16, 48], points[48, 16] = 5e5, 5e3, 5e3
    return ndimage.gaussian_filter(points, 1.5) + np.random.default_rng(0).normal(500, 5, (64, 64))


def test_faint_stars_and_dark_rings_show_beside_a_bright_star(stars):
    ringed = stars.copy()
    ringed[46:51, 46:51] -= 50
    ringed[0, 0] = stars[5, 5] = np.nan
    before, after = (panel[4::8, 4::8] for panel in panels(stars, "YX", ringed))
    assert before[16, 48] > 80  # On a linear scale it would be 2.
    assert before[16, 16] > 240
    assert after[48, 48] == 0 < np.median(after) < 40


def test_a_stack_is_cut_through_its_bead_and_drawn_to_scale():
    stack = np.zeros((20, 64, 64))
    stack[4, 50, 20] = 1e6
    stack = ndimage.gaussian_filter(stack, 1.5) + np.random.default_rng(0).normal(
        99, 3, stack.shape
    )
    plane, _, section, _ = panels(stack, "ZYX", spacing=(0.3, 0.1, 0.1))
    assert section.shape == (20 * 3 * 8, 64 * 8)
    assert ndimage.center_of_mass(plane > 200) == pytest.approx((50.5 * 8, 20.5 * 8), abs=8)
    assert ndimage.center_of_mass(section > 200) == pytest.approx((4.5 * 24, 20.5 * 8), abs=8)


def test_frames_in_time_get_no_section(stars):
    assert len(panels(np.array([stars] * 8), "TYX")) == 2


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_blank_stack_is_drawn(value):
    assert len(panels(np.full((8, 32, 32), value), "ZYX", np.zeros((8, 32, 32)))) == 4
