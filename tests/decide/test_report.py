"""What was decided is there to see: on the plan, and in the log."""

import dataclasses
import logging

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from oracles import observe
from scenes import BLURS, LENS, SEEING, as_bytes, lettering, picture, report_on, stars

Y = as_bytes(observe(0.2 + 0.5 * picture(), LENS, 0.008)[1])


def test_a_plain_photograph(caplog):
    plan = lq.Plan(Y.shape, LENS)
    assert plan.last_report is None
    with caplog.at_level(logging.INFO, "lqdeconv"):
        plan(Y)
    report = plan.last_report
    assert (report.route, report.border, report.bars) == ("photograph", "unknown", (0, 0, 0, 0))
    assert (report.lights, report.captions, report.blank_corners) == (0, 0, False)
    assert report.noise == plan.last_noise == pytest.approx(255 * 0.008, rel=0.2)
    assert np.greater(report.grid, Y.shape).all()
    assert [(r.name, r.levelname, r.message) for r in caplog.records] == [
        ("lqdeconv", "INFO", str(report))
    ]
    assert "route photograph" in str(report)
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.route = "other"


def test_bars_corners_lights_and_captions_are_named():
    barred = report_on(np.pad(Y, [(13, 30), (0, 8)]), LENS)
    assert barred.bars == (13, 30, 0, 8)
    assert "bars cropped (top 13 bottom 30 right 8)" in str(barred)
    assert report_on(ndimage.rotate(Y, 9, reshape=False, order=0), LENS).blank_corners
    captioned = Y.copy()
    captioned[-24:-12, 15:105][lettering(12, 90)] = 255
    assert "1 caption kept out" in str(report_on(captioned, LENS))
    night = 0.45 * picture()
    night[30:32, 40:42] = night[100:102, 105:107] = 26
    assert report_on(as_bytes(observe(night, BLURS["defocus"])[1]), BLURS["defocus"]).lights == 2


@pytest.mark.parametrize(
    ("method", "route"), [("tv", "tv"), ("best", "best"), (lq.Tikhonov(0.1), "tikhonov")]
)
def test_a_method_that_does_not_choose_is_its_own_route(method, route):
    assert report_on(Y, LENS, method).route == route


def test_channels_that_go_different_ways_are_all_named():
    sky = stars()[1]
    portrait = observe(picture(side=200), SEEING)[1][: sky.shape[0], : sky.shape[1]]
    assert report_on(np.dstack([sky, 1e3 * portrait]), SEEING).route == "counts+photograph"
