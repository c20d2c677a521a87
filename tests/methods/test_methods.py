"""Each method object runs exactly its stated algorithm, with every boundary and in colour."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import optimize
from skimage import restoration

import lqdeconv as lq
from oracles import (
    BOUNDARIES,
    PRECISIONS,
    TOLERANCE,
    Dense,
    assert_close,
    convolve,
    filtered,
    gain,
    power,
    psnr,
    random,
    random_psf,
    scene,
    shake_psf,
    shaken,
    shrinking,
    wrapped_blur,
)


def lucy(y, psf, iterations, divisor=lambda x: 1):
    x = np.ones(y.shape)
    for _ in range(iterations):
        x = x * convolve(y / convolve(x, psf), psf, adjoint=True) / divisor(x)
    return x


def bilateral_divisor(x, weight=0.8, radius=2, sigma=0.2):
    shifts = [np.array(s) - radius for s in np.ndindex((2 * radius + 1,) * x.ndim)]
    shifts = [s for s in shifts if 0 < s @ s <= radius**2]
    closeness = np.array([np.exp(-(s @ s) / (2 * (radius / 2) ** 2)) for s in shifts])
    gaps = np.array([x - np.roll(x, s, range(x.ndim)) for s in shifts])
    slope = np.tensordot(closeness / closeness.sum(), gaps * np.exp(-(gaps**2) / (2 * sigma**2)), 1)
    return np.maximum(1 + weight * slope, 0.5)


def van_cittert(y, psf, iterations, step, reblur):
    x = y
    for _ in range(iterations):
        residual = y - convolve(x, psf)
        x = x + step * (convolve(residual, psf, adjoint=True) if reblur else residual)
    return x


def falling_snr(frequency):
    return 1 / (0.001 + frequency**2)


def wiener_with_falling_snr(transfer, frequencies):
    snr = falling_snr(np.sqrt(sum(f**2 for f in frequencies)))
    return transfer.conj() / (abs(transfer) ** 2 + 1 / snr)


def identity(y):
    return [np.ones((1,) * y.ndim)]


TV = shrinking(power(1), isotropic=True)

# The method, and its oracle for a periodic image.
CASES = {
    "inverse": (
        lq.Inverse(0.4),
        lambda y, psf: filtered(y, psf, lambda k, _: (abs(k) >= 0.4) / k),
    ),
    "tikhonov": (lq.Tikhonov(0.05), lambda y, psf: Dense(y, psf).ridge(0.05)),
    "tikhonov on values": (
        lq.Tikhonov(0.05, "values"),
        lambda y, psf: Dense(y, psf, identity(y)).ridge(0.05),
    ),
    "wiener": (lq.Wiener(20), lambda y, psf: Dense(y, psf, identity(y)).ridge(1 / 20)),
    "wiener by frequency": (
        lq.Wiener(falling_snr),
        lambda y, psf: filtered(y, psf, wiener_with_falling_snr),
    ),
    "van cittert": (lq.VanCittert(3, 0.6), lambda y, psf: van_cittert(y, psf, 3, 0.6, False)),
    "reblurred": (lq.VanCittert(6, 1.5, True), lambda y, psf: van_cittert(y, psf, 6, 1.5, True)),
    "lucy": (lq.RichardsonLucy(6), lambda y, psf: lucy(y, psf, 6)),
    "bilateral": (
        lq.BilateralRichardsonLucy(6, 0.8, 2, 0.2),
        lambda y, psf: lucy(y, psf, 6, bilateral_divisor),
    ),
    "half-quadratic": (
        lq.HalfQuadratic(lq.TotalVariation(), 300, [5, 50], inner=2),
        lambda y, psf: Dense(y, psf).half_quadratic(TV, 300, [5, 5, 50, 50]),
    ),
    "bregman": (
        lq.SplitBregman(lq.TotalVariation(), 300, 20, 4, step_b=0.7, step_c=0.3),
        lambda y, psf: Dense(y, psf).split_bregman(TV, 300, 20, 4, 0.7, 0.3),
    ),
    "bregman l1": (
        lq.SplitBregman(lq.TotalVariation(), 6, 30, 4, step_b=0.7, data="l1"),
        lambda y, psf: Dense(y, psf).split_bregman(TV, 6, 30, 4, 0.7, l1=True),
    ),
}


@pytest.mark.parametrize("shape", [(31,), (7, 10), (8, 9), (3, 4, 6)], ids=str)
@pytest.mark.parametrize("case", CASES)
def test_matches_its_oracle(case, shape):
    method, oracle = CASES[case]
    y, psf = 0.1 + random(shape), random_psf((2, 3, 4)[-len(shape) :])
    expected = oracle(y, psf)
    kind = "searched" if hasattr(method, "prior") else "linear"
    for precision in PRECISIONS:
        result = lq.deconvolve(y.astype(precision), psf, method, boundary="periodic")
        assert_close(result, expected, TOLERANCE[kind][precision])


@pytest.mark.parametrize("boundary", ["unknown", "taper"])
@pytest.mark.parametrize("case", CASES)
def test_a_crop_comes_out_as_it_does_in_the_whole_periodic_scene(case, boundary):
    method, psf, crop = CASES[case][0], random_psf((4, 5)), np.s_[9:54, 11:64]
    if case == "inverse":  # a sharp cutoff rings across the whole grid
        method = lq.Inverse(0)
    y = wrapped_blur(scene((64, 72)), psf)
    whole = lq.deconvolve(y, psf, method, boundary="periodic")[crop]
    result = lq.deconvolve(y[crop], psf, method, boundary=boundary, noise=0.005)
    assert psnr(result[12:-12, 12:-12], whole[12:-12, 12:-12]) > 60
    assert psnr(result, whole) > 36


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("case", CASES)
def test_colour_is_each_channel_alone(case, boundary):
    method, y, psf = CASES[case][0], shaken((20, 27), colour=True)[1], random_psf((4, 3))
    alone = [lq.deconvolve(y[..., c], psf, method, boundary=boundary) for c in range(3)]
    result = lq.deconvolve(y, psf, method, boundary=boundary)
    assert_close(result, np.stack(alone, axis=-1), TOLERANCE["linear"][np.float64])


@pytest.mark.parametrize("case", CASES)
def test_is_frozen_and_pickles(case):
    method = CASES[case][0]
    assert {pickle.loads(pickle.dumps(method))} == {method}
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(method, dataclasses.fields(method)[0].name, None)


def test_richardson_lucy_matches_scikit_image_inside_a_dark_rim():
    # It takes the outside to be dark, and so is periodic while no light reaches the edge.
    y, psf = np.pad(scene((20, 24)), 8), random_psf((5, 3))
    expected = restoration.richardson_lucy(y, psf, 12, clip=False)
    result = lq.deconvolve(y, psf, lq.RichardsonLucy(12), boundary="periodic")
    assert_close(result, expected, TOLERANCE["searched"][np.float64])


def test_wiener_matches_scikit_image():
    y, psf = random((20, 24)), random_psf((5, 3))
    expected = restoration.wiener(y, psf, 1 / 30, reg=np.ones((1, 1)), clip=False)
    result = lq.deconvolve(y, psf, lq.Wiener(30), boundary="periodic")
    assert_close(result, expected, TOLERANCE["linear"][np.float64])


def test_the_pure_inverse_leaves_out_true_zeros():
    y, psf = random((6, 8)), np.ones((1, 4))
    expected = np.linalg.pinv(Dense(y, psf).blur, 1e-9) @ y.ravel()
    for precision in PRECISIONS:
        result = lq.deconvolve(y.astype(precision), psf, lq.Inverse(0), boundary="periodic")
        assert_close(result.ravel(), expected, TOLERANCE["linear"][precision])


def test_split_bregman_reaches_the_minimum_of_tv_l1():
    y, psf = random((5, 6)), random_psf((3, 2))
    dense = Dense(y, psf)
    # The objective is |A x - b|_1, whose minimum is that of a linear program.
    a = np.concatenate([3 * dense.blur, *dense.filters])
    b = np.concatenate([3 * dense.y, np.zeros(2 * y.size)])
    least = -optimize.linprog(-b, A_eq=a.T, b_eq=np.zeros(y.size), bounds=(-1, 1)).fun
    method = lq.SplitBregman(lq.TotalVariation(isotropic=False), 3, 5, 400, data="l1")
    x = lq.deconvolve(y, psf, method, boundary="periodic")
    assert np.abs(a @ x.ravel() - b).sum() == pytest.approx(least, rel=2e-3)


def test_masked_pixels_drop_out_of_the_objective():
    y, psf = scene((8, 9)), random_psf((3, 3))
    mask, dense = random(y.shape, 3) > 0.2, Dense(y, psf)
    dense.blur = dense.blur * mask.reshape(-1, 1)
    # At q = 2 the split objective is a ridge of 1 / (1/2 + 1/beta) over the fidelity.
    method = lq.HalfQuadratic(lq.Lq(2), 10, [2], inner=200)
    result = lq.deconvolve(np.where(mask, y, 50), psf, method, boundary="periodic", mask=mask)
    assert_close(result, dense.ridge(1 / 10), TOLERANCE["searched"][np.float64])


def test_a_wiener_start_saves_steps():
    truth, y = shaken()
    plain, started = (
        lq.deconvolve(y, shake_psf(), lq.HalfQuadratic(lq.Lq(), 2000, [60], start=start))
        for start in ("input", "wiener")
    )
    assert gain(started, plain, truth) > 1


def test_a_diverging_iteration_is_reported():
    with pytest.raises(ValueError, match="diverged"):
        lq.deconvolve(random(16).astype(np.float32), [1, 0, 1], lq.VanCittert(300))
