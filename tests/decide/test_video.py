"""Frames that are alike are restored alike: with `like`, and in a stack."""

import logging
import pickle

import dask.array as da
import numpy as np
import pytest

import lqdeconv as lq
from oracles import assert_same_picture, gain, observe, rms
from scenes import BLURS, LENS, SEEING, as_bytes, exposed, fluorescence, picture, report_on, stars

TRUTH, FIRST = observe(picture(), LENS, 0.01)
SECOND = observe(picture("coins"), LENS, 0.01)[1]
SECOND = np.pad(
    SECOND, [(0, a - b) for a, b in zip(FIRST.shape, SECOND.shape, strict=True)], "reflect"
)


@pytest.mark.parametrize("method", ["fast", "best", "counts", "tv", "wiener"])
def test_its_own_frame_comes_out_as_without_like(method):
    plan = lq.Plan(FIRST.shape, LENS, method, like=FIRST)
    assert_same_picture(plan(FIRST), lq.Plan(FIRST.shape, LENS, method)(FIRST))


def test_the_noise_the_route_and_the_bars_are_those_of_like():
    plan = lq.Plan(
        (FIRST.shape[0] + 12, FIRST.shape[1]), LENS, like=np.pad(FIRST, [(12, 0), (0, 0)])
    )
    noisy = np.random.default_rng(0).normal(np.pad(FIRST, [(12, 0), (0, 0)], "reflect"), 0.05)
    plan(noisy)
    assert plan.last_report.bars == (12, 0, 0, 0)
    assert plan.last_noise == pytest.approx(0.01, rel=0.2)
    sky = stars()[1]
    plan = lq.Plan(sky.shape, SEEING, like=sky)
    plan(1e3 * picture()[: sky.shape[0], : sky.shape[1]])
    assert plan.last_report.route == "counts"


def test_holes_and_lights_are_still_found_in_each_frame():
    psf, night = BLURS["defocus"], 0.45 * picture()
    plan = lq.Plan((152, 152), psf, like=observe(night, psf, 0.004)[1][:152, :152])
    night[30:32, 40:42] = 26
    truth, y = (each[:152, :152].clip(0, 1) for each in observe(night, psf, 0.004))
    holed = y.copy()
    holed[100:103, 100:103] = np.nan
    assert gain(plan(holed).clip(0, 1), y, truth) > 3
    assert plan.last_report.lights == 1


def test_no_result_depends_on_earlier_calls_or_on_what_becomes_of_like():
    like = FIRST.copy()
    plan = lq.Plan(FIRST.shape, LENS, like=like)
    expected = plan(SECOND)
    like[...] = 0
    smoother = plan(SECOND, noise=0.1)
    assert np.diff(smoother).std() < 0.95 * np.diff(expected).std()
    np.testing.assert_array_equal(plan(SECOND), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(plan))(SECOND), expected)


def test_a_plan_for_stacks_takes_one_frame_or_a_stack():
    stack = np.stack([SECOND, FIRST, SECOND])
    expected = lq.Plan(FIRST.shape, LENS, like=FIRST)(SECOND)
    for like in (FIRST, stack):
        assert_same_picture(lq.Plan(stack.shape, LENS, like=like)(stack)[0], expected)


@pytest.mark.parametrize(
    ("like", "words"),
    [(FIRST[1:], "like has shape"), (0 * FIRST, "like is flat"), (np.nan * FIRST, "NaN")],
)
def test_a_frame_that_cannot_serve(like, words):
    with pytest.raises(ValueError, match=words):
        lq.Plan(FIRST.shape, LENS, like=like)


def test_frames_in_other_units_are_refused():
    plan = lq.Plan(FIRST.shape, LENS, like=as_bytes(FIRST))
    assert rms(plan(255 * FIRST), 255 * TRUTH) < rms(255 * FIRST, 255 * TRUTH)
    with pytest.raises(ValueError, match="same units"):
        plan(FIRST)


@pytest.fixture(scope="module")
def borderline():
    """One specimen on so much haze that fresh noise tips its route."""
    sharp = fluorescence((96, 96), LENS, 300, "cells")[0]
    for haze in np.geomspace(30, 30_000, 60):
        frames = np.float32([exposed(sharp + haze, LENS, seed)[1] for seed in range(7)])
        if len({report_on(frame, LENS).route for frame in frames}) > 1:
            return frames
    raise AssertionError("no haze leaves the route in doubt")


def routes_in(caplog, call):
    with caplog.at_level(logging.INFO, "lqdeconv"):
        caplog.clear()
        call()
    return [message.split(", ")[1].split()[1] for message in caplog.messages]


@pytest.mark.parametrize("chunks", [None, (1, -1, -1), (2, 42, 42)], ids=str)
def test_a_stack_takes_one_route(borderline, chunks, caplog, monkeypatch):
    monkeypatch.setattr("lqdeconv._calls.tiled.lazy._SHORTEST_SIDE", {2: 1})
    monkeypatch.setattr("lqdeconv._calls.tiled.overlap._LEAST", {2: 8})
    stack = borderline if chunks is None else da.from_array(borderline, chunks)
    routes = routes_in(caplog, lambda: np.asarray(lq.deconvolve(stack, LENS)))
    assert len(routes) >= len(borderline)
    assert len(set(routes)) == 1


def test_a_frame_whose_evidence_is_clear_goes_its_own_way(caplog):
    spots = fluorescence(FIRST.shape, LENS, kind="spots")[1]
    for most, odd, way in ((FIRST, spots, "counts"), (spots, FIRST, "photograph")):
        stack = np.stack([most, most, most, odd])
        routes = routes_in(caplog, lambda stack=stack: lq.deconvolve(stack, LENS, threads=1))
        assert routes.count(way) == 1
        assert routes[3] == way
