"""FFTW runs without the GIL if pyFFTW's interface is the known one, and else through Python."""

from pathlib import Path

import numpy as np
import pyfftw
import pytest

import lqdeconv as lq
from lqdeconv._base.native import core
from lqdeconv._calls.plan import _latest
from lqdeconv._fourier import plans
from oracles import assert_close, random, random_psf

pytestmark = pytest.mark.filterwarnings("error")

PXD = Path(pyfftw.__file__).with_name("pyfftw.pxd").read_text("utf-8")
GETTER = "    cdef fftw_exe get_fftw_exe(self)"


def forget_plans():
    for cached in (plans.grid_for, plans.real_plans, plans.why_slow, plans._warn_once):
        cached.cache_clear()
    _latest.clear()


@pytest.fixture
def next_release(monkeypatch, tmp_path):
    """Gives pyFFTW a new number, and these declarations."""

    def install(pxd):
        monkeypatch.setattr(pyfftw, "__version__", "99.0")
        monkeypatch.setattr(pyfftw, "__file__", str(tmp_path / "__init__.py"))
        if pxd:
            (tmp_path / "pyfftw.pxd").write_text(pxd, "utf-8", newline="")
        forget_plans()

    yield install
    forget_plans()


def needs_gil(columns=6):
    return {plan.needs_gil for plan in plans.real_plans(4, columns, np.dtype(np.float32))}


def test_the_installed_release_is_fast():
    assert lq.build_info()["fftw_calls"] == "direct"
    assert needs_gil() == {False}


HARMLESS = {
    "the same": PXD,
    "CRLF": PXD.replace("\n", "\r\n"),
    "a comment": PXD.replace(GETTER, f"# cdef old(self)\n{GETTER}  # (new)"),
    "a field": PXD.replace(GETTER, f"    cdef int _count\n{GETTER}"),
    "a later method": PXD.replace(GETTER, f"{GETTER}\n    cdef later(self)"),
}
HARMFUL = {
    "an earlier method": PXD.replace(GETTER, f"    cdef earlier(self)\n{GETTER}"),
    "an argument": PXD.replace(GETTER, GETTER.replace("self", "self, int which")),
    "a base class": PXD.replace("class FFTW:", "class FFTW(Base):"),
    "a longer struct": PXD.replace("fftw_exe:", "fftw_exe:\n    int flags"),
    "another call": PXD.replace("generic_execute)(void *_plan,", "generic_execute)("),
    "no declarations": None,
}


@pytest.mark.parametrize("change", HARMLESS)
def test_a_new_release_with_the_same_interface_is_fast(change, next_release):
    next_release(HARMLESS[change])
    assert lq.build_info()["fftw_calls"] == "direct"
    assert needs_gil() == {False}


@pytest.mark.parametrize("change", HARMFUL)
def test_another_interface_is_never_called_and_is_warned_of_once(change, next_release, monkeypatch):
    next_release(HARMFUL[change])
    monkeypatch.setattr(plans, "_runs_directly", pytest.fail)
    assert lq.build_info()["fftw_calls"].startswith("slow, as pyFFTW 99.0")
    with pytest.warns(UserWarning, match="pip install pyfftw==") as seen:
        assert needs_gil(6) | needs_gil(8) == {True}
    assert len(seen) == 1


def test_a_plan_that_fails_its_trial_is_not_used(next_release, monkeypatch):
    next_release(PXD)
    monkeypatch.setattr(core.FftwPlan, "run", lambda *_: None)
    with pytest.warns(UserWarning, match="trial"):
        assert needs_gil() == {True}


def test_a_trial_refuses_buffers_that_do_not_fit():
    plan = plans.real_plans(1, 8, np.dtype(np.float32))[0]
    source, target = plans._block((8,), np.float32), plans._block((6,), np.complex64)
    plan.run(source, target[:5])
    for wrong in (target, target[1:], target[4::-1]):
        with pytest.raises(ValueError, match="does not fit"):
            plan.run(source, wrong)


@pytest.mark.parametrize(
    ("shape", "method", "boundary", "precision"),
    [
        ((150, 131), "photograph", "unknown", np.float32),
        ((151, 131), "tikhonov", "periodic", np.float64),
        ((9, 40, 50), "tikhonov", "unknown", np.float32),
        ((301,), "tikhonov", "unknown", np.float64),
    ],
    ids=["photograph", "odd plane", "volume", "signal"],
)
def test_the_slow_way_gives_the_same_result(shape, method, boundary, precision, next_release):
    y, psf = random(shape).astype(precision), random_psf((3,) * len(shape))
    expected = lq.deconvolve(y, psf, method, boundary=boundary, threads=2)
    next_release(None)
    with pytest.warns(UserWarning, match="slowly"):
        result = lq.deconvolve(y, psf, method, boundary=boundary, threads=2)
    assert_close(result, expected, 0)
