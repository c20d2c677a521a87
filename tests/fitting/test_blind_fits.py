"""The scripts that fit blind estimation run, and move what they are to fit."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from lqdeconv._tasks.blind import blur as blurs
from lqdeconv._tasks.blind.constants import Constants, Verdicts
from lqdeconv._tasks.blind.verdict import Evidence, Trial

pytest.importorskip("skimage")

HILLS = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(130, 130)), 4)
SCENES = [np.where(HILLS > 0, 0.7, 0.2)]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return lambda name: importlib.import_module(f"bench.fit.{name}")


def test_a_step_moves_the_constants_of_a_path(script):
    fitted = script("blind").fit(Constants(), SCENES, [], steps=1, rate=0.05, seed=0)
    assert fitted.floor != pytest.approx(Constants().floor, rel=1e-9)
    assert fitted.floor == pytest.approx(Constants().floor, rel=0.03)


def test_the_verdicts_move_to_admit_a_blur_that_would_have_helped(script):
    verdicts = script("verdicts")
    real = verdicts.case("defocus", SCENES, np.random.default_rng(0))
    faint = Evidence(blurs.disk(9), 0.8 * Verdicts().sharp_dips, 0, 0)
    trial = Trial([Evidence(blurs.NO_BLUR, 0, 0, 0), faint], 0.5, 0.5)
    missed = verdicts.Case("defocus", trial, [0, 3])
    fitted = verdicts.fit([real, missed])
    assert (missed.gain(Verdicts()), missed.gain(fitted)) == (0, 3)
    assert real.gain(fitted) > 1
