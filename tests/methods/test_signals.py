"""Each kind of signal gets a prior that suits it."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import gain, gaussian_psf, observe

PSF = gaussian_psf((33,), (4,))
TIME = np.arange(900.0)


@pytest.mark.parametrize("method", ["fast", "best", "robust"])
@pytest.mark.parametrize(("period", "noise"), [(40, 0.02), (130, 0.05)])
def test_a_wave_gets_no_staircase(period, noise, method):
    truth, y = observe(np.sin(2 * np.pi * TIME / period), PSF, noise)
    result = lq.deconvolve(y, PSF, method)
    assert gain(result, y, truth) > 3
    # A staircase has no slope on its treads, and too much between them.
    assert np.std(np.diff(result - truth)) < 0.3 * np.std(np.diff(truth))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("response", ["symmetric", "causal"])
def test_a_decay_does_not_blow_up(response, seed):
    psf = PSF if response == "symmetric" else lq.psf.causal(np.exp(-np.arange(40) / 7))
    truth, light = observe(3 + 5000 * (TIME >= 200) * np.exp((200 - TIME) / 70), psf, 0)
    y = np.random.default_rng(seed).poisson(light).astype(float)
    result = lq.deconvolve(y, psf)
    assert gain(result, y, truth) > 1
    assert result.min() / truth.max() > -0.02
    assert result.max() / truth.max() < 1.3
    assert result.sum() == pytest.approx(truth.sum(), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_steps_sharpen(seed):
    levels = np.arange(15) % 2 + np.random.default_rng(seed).uniform(-0.3, 0.3, 15)
    truth, y = observe(levels.repeat(60), PSF, 0.01)
    result = lq.deconvolve(y, PSF)
    assert gain(result, y, truth) > 4
    edges = np.flatnonzero(np.diff(truth))
    # The blur leaves 0.38 of a step within these four samples.
    assert np.median((result[edges + 2] - result[edges - 2]) / np.diff(truth)[edges]) > 0.8


def test_each_channel_chooses_for_itself():
    sharp = np.stack([np.sin(TIME / 15), TIME // 70 % 2], axis=-1)
    y = observe(sharp, PSF, 0.02)[1]
    apart = np.stack([lq.deconvolve(column, PSF) for column in y.T], axis=-1)
    np.testing.assert_allclose(lq.deconvolve(y, PSF), apart, atol=1e-6)


def test_a_long_signal_is_judged_by_its_busy_part():
    time = np.arange(30000.0)
    truth, y = observe(np.sin(time / 6) * np.exp(-(((time - 24000) / 2000) ** 2)), PSF, 0.02)
    busy = np.s_[23000:25000]
    result = lq.deconvolve(y, PSF)
    assert gain(result[busy], y[busy], truth[busy]) > 10
