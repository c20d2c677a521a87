"""Flags choose presets and build method objects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import lqdeconv as lq
from lqdeconv._cli.options.methods import choose_method
from lqdeconv._cli.parser import build_parser
from lqdeconv._decide.presets import PRESETS

DEBLUR = "deblur in.png --psf psf.txt -o out.png"

METHOD_OF_FLAGS = {
    "--q 1/2 --fidelity 2000 --betas 1,4,16": lq.HalfQuadratic(lq.Lq(0.5), 2000, (1, 4, 16)),
    "--isotropic --set inner=2 --set start=wiener": lq.HalfQuadratic(
        lq.Lq(isotropic=True), inner=2, start="wiener"
    ),
    "--q 0 --order 2 --data l1": lq.HalfQuadratic(lq.Lq(0, order=2), data="l1"),
    "--prior tv --no-isotropic": lq.HalfQuadratic(lq.TotalVariation(isotropic=False)),
    "--prior mixed-norm --set p=0.7": lq.HalfQuadratic(lq.MixedNorm(0.7)),
    "--prior concatenated": lq.HalfQuadratic(lq.Concatenated()),
    "--prior l0": lq.HalfQuadratic(lq.L0Surrogate()),
    "--prior patches --q 0.6": lq.HalfQuadratic(lq.Patches(0.6)),
    "--solver split-bregman --iterations 4 --set beta=30 --set step-c=0.5": lq.SplitBregman(
        lq.Lq(), beta=30, iterations=4, step_c=0.5
    ),
    "--method adaptive --set norms=2,1 --set c0=4/255": lq.SplitBregman(
        lq.Adaptive(norms=(2, 1), c0=4 / 255)
    ),
    "--method tv-l1 --iterations 3": lq.SplitBregman(lq.TotalVariation(), iterations=3, data="l1"),
    "--method wiener --snr 100": lq.Wiener(100),
    "--method tikhonov --weight 0.01 --set on=values": lq.Tikhonov(0.01, "values"),
    "--method inverse --set cutoff=0.1": lq.Inverse(0.1),
    "--method van-cittert --iterations 3": lq.VanCittert(3, reblur=True),
    "--method van-cittert --iterations 2 --set reblur=false": lq.VanCittert(2),
    "--method richardson-lucy --iterations 3": lq.RichardsonLucy(3),
    "--method bilateral-rl --iterations 3 --set radius=1": lq.BilateralRichardsonLucy(3, radius=1),
}


@pytest.mark.parametrize("flags", METHOD_OF_FLAGS)
def test_flags_build_the_method(flags):
    options = build_parser().parse_args(f"{DEBLUR} {flags}".split())
    assert choose_method(options).method == METHOD_OF_FLAGS[flags]


@pytest.mark.parametrize(
    ("flags", "method"),
    [*METHOD_OF_FLAGS.items(), *((f"--method {name}", name) for name in PRESETS)],
)
def test_the_result_is_the_librarys(run, photo, kernel, flags, method):
    run(f"{DEBLUR} {flags}")
    expected = lq.deconvolve(photo, kernel, method)
    assert_allclose(np.asarray(Image.open("out.png"), float), expected, atol=1)


def test_filters_come_from_a_file(run, photo, kernel):
    filters = np.array([[[1.0, -1], [0, 0]], [[1, 0], [-1, 0]], [[1, 0], [0, -1]]])
    np.save("filters.npy", filters)
    run(f"{DEBLUR} --filters filters.npy")
    expected = lq.deconvolve(photo, kernel, lq.HalfQuadratic(lq.Lq(filters=list(filters))))
    assert_allclose(np.asarray(Image.open("out.png"), float), expected, atol=1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method wiener --q 0.5", "--q does not apply to wiener"),
        ("--method best --iterations 5", "--iterations does not apply to --method best"),
        ("--method tv --prior l0", "--prior does not apply"),
        ("--method tv --betas 1,2", "--betas does not apply to tv"),
        ("--prior tv --q 1", "--q does not apply to half-quadratic/tv"),
        ("--snr 10", "it applies to --method wiener"),
        ("--set colour=red", "--set colour does not apply"),
        ("--set q=1", "use --q"),
        ("--method richardson-lucy --spacing 2,1", "--spacing does not apply"),
        ("--psf-size 9", "only to --psf auto"),
        ("--q 3", "q must"),
        ("--noise nan", "expected a number"),
        ("--threads 0", "at least 1"),
        ("--depth 12", "expected 8, 16 or 32"),
        ("--method magic", "invalid choice"),
    ],
)
def test_a_flag_that_does_not_apply_is_an_error(refused, flags, cause):
    assert cause in refused(f"{DEBLUR} {flags}", 2)
