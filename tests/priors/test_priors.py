"""Every prior, under both splitting methods, against dense solves and a search for each w."""

import numpy as np
import pytest

import lqdeconv as lq
from oracles import (
    PRECISIONS,
    TOLERANCE,
    Dense,
    assert_close,
    assert_same_picture,
    differences,
    gain,
    minimiser,
    power,
    random,
    random_psf,
    shake_psf,
    shaken,
    shrinking,
)

IMAGE, PSF = 0.3 * random((7, 10)) ** 3, random_psf((3, 4))
BETAS = [20, 60, 200]
SECOND = np.array([[1.0, -2.0, 1.0]])
HESSIAN = [SECOND / 2, SECOND.T / 2, np.array([[1.0, -1.0], [-1.0, 1.0]]) / np.sqrt(2)]
OWN = [random((2, 3), 5) - 0.5, np.array([[1.0], [0.0], [0.5], [-2.0]])]  # their sums are not 0

# Liu et al. 2016, Table 1.
LIU = {
    0.5: (0, 1),
    0.55: (0.0119, 1.1357),
    0.6: (0.0299, 1.2753),
    2 / 3: (0.0682, 1.4528),
    0.75: (0.1517, 1.6146),
    0.8: (0.2307, 1.6372),
    0.85: (0.3414, 1.5576),
    0.9: (0.4953, 1.3183),
    0.95: (0.7079, 0.8374),
}


def mixed(p):
    """The least-squares fit to |w|^p on 0..1, by Gauss's rule in sqrt(w)."""
    nodes, weights = np.polynomial.legendre.leggauss(100)
    root = (nodes + 1) / 2
    k1, k2 = np.linalg.lstsq(
        np.transpose([root**2, root] * np.sqrt(weights * root)),
        root ** (2 * p) * np.sqrt(weights * root),
        rcond=None,
    )[0]
    return lambda x: k1 * x + k2 * np.sqrt(x)


def blend(norms, ramps=(5 / 255, 8 / 255, 15 / 255, 20 / 255), unit=1 / 255):
    def shrink(values, weight, responses):
        length = np.linalg.norm(responses, axis=0)
        l2, l1, half = (minimiser(values, weight * unit ** (1 - q), power(q)) for q in (2, 1, 0.5))
        past_l2 = np.interp(length, ramps[:2], [0, 1]) if 2 in norms else 1
        past_l1 = np.interp(length, ramps[2:], [0, 1]) if {1, 0.5} <= set(norms) else 1 not in norms
        return (1 - past_l2) * l2 + past_l2 * ((1 - past_l1) * l1 + past_l1 * half)

    return shrink


def concatenated(x):
    return np.where(x <= 0.05, 2 * x, 2 * 0.05 + 3 * (x**2 - 0.05**2))


# The prior, its w-step, and its filters if they are not the forward differences.
CASES = {
    "lq": (lq.Lq(0.8), shrinking(power(0.8)), None),
    "isotropic": (lq.Lq(0.5, isotropic=True), shrinking(power(0.5), True), None),
    "order 2": (lq.Lq(2 / 3, order=2), shrinking(power(2 / 3)), differences(2) + HESSIAN),
    "filters": (lq.Lq(2 / 3, filters=OWN), shrinking(power(2 / 3)), OWN),
    "isotropic filters": (lq.Lq(1.2, True, filters=OWN), shrinking(power(1.2), True), OWN),
    "tv": (lq.TotalVariation(), shrinking(power(1), True), None),
    "anisotropic tv": (lq.TotalVariation(False), shrinking(power(1)), None),
    "mixed": (lq.MixedNorm(0.8), shrinking(mixed(0.8)), None),
    "mixed 1/2": (lq.MixedNorm(0.5), shrinking(power(0.5)), None),
    "mixed 1": (lq.MixedNorm(1), shrinking(power(1)), None),
    "concatenated": (lq.Concatenated(2, 3, 0.05), shrinking(concatenated), None),
    "l0": (lq.L0Surrogate(), shrinking(power(0)), None),
    "adaptive": (lq.Adaptive(), blend((2, 1, 0.5)), None),
    "adaptive 2, 1": (lq.Adaptive((2, 1)), blend((2, 1)), None),
    "adaptive 2, 1/2": (lq.Adaptive((2, 0.5)), blend((2, 0.5)), None),
    "adaptive 1, 1/2": (lq.Adaptive((1, 0.5)), blend((1, 0.5)), None),
    "adaptive, own constants": (
        lq.Adaptive(c0=0.01, c1=0.06, c2=0.1, c3=0.2, unit=0.05),
        blend((2, 1, 0.5), (0.01, 0.06, 0.1, 0.2), 0.05),
        None,
    ),
}


@pytest.mark.parametrize("data", ["l2", "l1"])
@pytest.mark.parametrize("case", CASES)
def test_both_methods_match_a_dense_solve(case, data):
    prior, shrink, filters = CASES[case]
    dense, l1 = Dense(IMAGE, PSF, filters), data == "l1"
    fidelity = 8 if l1 else 900
    for method, expected in (
        (
            lq.HalfQuadratic(prior, fidelity, BETAS, data=data),
            dense.half_quadratic(shrink, fidelity, BETAS, l1),
        ),
        (
            lq.SplitBregman(prior, fidelity, 90, 3, data=data),
            dense.split_bregman(shrink, fidelity, 90, 3, l1=l1),
        ),
    ):
        for precision in PRECISIONS:
            result = lq.deconvolve(IMAGE.astype(precision), PSF, method, boundary="periodic")
            assert_close(result, expected, TOLERANCE["searched"][precision])


@pytest.mark.parametrize("shape", [(23,), (3, 4, 5)], ids=str)
@pytest.mark.parametrize("case", ["isotropic", "tv", "mixed", "adaptive"])
def test_signals_and_volumes_match_a_dense_solve(case, shape):
    prior, shrink, _ = CASES[case]
    y, psf = 0.3 * random(shape) ** 3, random_psf((2, 3, 4)[-len(shape) :])
    dense, tolerance = Dense(y, psf), TOLERANCE["searched"][np.float64]
    result = lq.deconvolve(y, psf, lq.HalfQuadratic(prior, 900, BETAS), boundary="periodic")
    assert_close(result, dense.half_quadratic(shrink, 900, BETAS), tolerance)
    result = lq.deconvolve(y, psf, lq.SplitBregman(prior, 900, 90, 3), boundary="periodic")
    assert_close(result, dense.split_bregman(shrink, 900, 90, 3), tolerance)


def test_isotropic_second_order_prior_matches_a_dense_solve():
    method = lq.HalfQuadratic(lq.Lq(1, isotropic=True, order=2), 900, BETAS)
    dense = Dense(IMAGE, PSF, differences(2) + HESSIAN)
    expected = dense.half_quadratic(shrinking(power(1), True), 900, BETAS)
    result = lq.deconvolve(IMAGE, PSF, method, boundary="periodic")
    assert_close(result, expected, TOLERANCE["searched"][np.float64])


@pytest.mark.parametrize("p", LIU)
def test_mixed_norm_has_the_coefficients_of_liu_et_al(p):
    # The table's k2 for 0.6 is a misprint, by all appearances of 1.27503.
    assert lq.MixedNorm(p).coefficients == pytest.approx(LIU[p], abs=3e-4 if p == 0.6 else 1e-4)


def test_l0_surrogate_is_the_envelope_that_its_splitting_minimises():
    # One step from x = y keeps the differences above epsilon, and pulls the others to 0.
    epsilon, dense = 0.1, Dense(IMAGE, PSF)
    responses = dense.filters @ dense.y
    expected = dense.nearest(dense.y, responses * (abs(responses) > epsilon), 2 / epsilon**2 / 500)
    method = lq.HalfQuadratic(lq.L0Surrogate(), 500, [2 / epsilon**2])
    result = lq.deconvolve(IMAGE, PSF, method, boundary="periodic")
    assert_close(result.ravel(), expected, TOLERANCE["linear"][np.float64])


TUNABLE = {
    **{name: CASES[name][0] for name in ("lq", "isotropic", "order 2", "tv", "mixed", "l0")},
    "smooth": lq.Lq(1.5),
    "filters": lq.Lq(0.8, filters=differences(2)),
    "concatenated": lq.Concatenated(),
    "adaptive": lq.Adaptive(),
}


@pytest.mark.parametrize("data", ["l2", "l1"])
@pytest.mark.parametrize("method", [lq.HalfQuadratic, lq.SplitBregman])
@pytest.mark.parametrize("name", TUNABLE)
def test_parameters_left_none_restore_a_picture(name, method, data):
    truth, y = shaken()
    result = lq.deconvolve(y.astype(np.float32), shake_psf(), method(TUNABLE[name], data=data))
    assert gain(result, y, truth) > 3


@pytest.mark.parametrize("data", ["l2", "l1"])
@pytest.mark.parametrize("method", [lq.HalfQuadratic, lq.SplitBregman])
def test_parameters_left_none_make_up_for_the_scale_of_the_filters(method, data):
    y = shaken((40, 48))[1]
    small, large = (
        lq.deconvolve(y, shake_psf(), method(lq.Lq(0.8, filters=differences(2, (s, s))), data=data))
        for s in (0.05, 20)
    )
    assert_same_picture(small, large)


@pytest.mark.parametrize("case", ["lq", "mixed", "concatenated", "l0", "adaptive"])
def test_intensities_are_on_the_scale_of_data_range(case):
    prior, shrink, _ = CASES[case]
    levels = np.rint(IMAGE * 255)
    expected = Dense(levels / 255, PSF).half_quadratic(shrink, 900, BETAS)
    method = lq.HalfQuadratic(prior, 900, BETAS)
    for image, data_range, scale in (
        (levels.astype(np.uint8), None, 255),
        ((levels * 257).astype(np.uint16), None, 65535),
        ((levels * 4).astype(np.uint16), 1020, 1020),
        (levels, 255, 255),
    ):
        result = lq.deconvolve(
            image, PSF, method, boundary="periodic", data_range=data_range, dtype=np.float32
        )
        assert_same_picture(result / scale, expected)
