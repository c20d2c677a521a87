"""PyTorch has an OpenMP team too: the same library as ours, or in a wheel a second copy."""

import importlib.util
import subprocess
import sys

import pytest

import lqdeconv as lq
from systems import needs_fork

pytestmark = [
    pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch"),
    pytest.mark.skipif(not lq.build_info()["openmp"], reason="this build has no OpenMP"),
]

STEPS = """
import faulthandler, os, signal, threading

def load():
    import lqdeconv

def theirs():
    import torch
    torch.set_num_threads(2)
    assert torch.ones(1 << 20).mul(2).sum() == 1 << 21

def ours():
    import numpy as np, lqdeconv as lq
    both = threading.Barrier(2)
    lq._core.each(lambda _: both.wait(), 2, 2)
    sharp = np.random.default_rng(0).random((512, 512), np.float32)
    blurred = 0.75 * sharp + 0.25 * np.roll(sharp, 1, axis=1)
    found = lq.deconvolve(blurred, [[0, 3, 1]], lq.Inverse(0), boundary="periodic", threads=2)
    assert np.abs(found - sharp).max() < 0.01

def fork():
    if os.fork():
        os._exit(os.wait()[1] != 0)
    faulthandler.register(signal.SIGALRM, chain=True)
    signal.alarm(60)
"""


@pytest.mark.parametrize(
    "steps",
    [
        "theirs ours theirs ours",
        pytest.param("ours theirs ours fork ours", marks=needs_fork),
        pytest.param("theirs load fork ours", marks=needs_fork),
        pytest.param("theirs fork ours fork ours", marks=needs_fork),
    ],
)
def test_both_work_in_any_order(steps):
    code = STEPS + "".join(f"{step}()\n" for step in steps.split())
    # As multiprocessing leaves a child. At exit, PyTorch may wait for a thread of the parent's.
    code += "os._exit(0)"
    assert subprocess.run([sys.executable, "-c", code], timeout=300).returncode == 0
