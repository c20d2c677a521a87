"""Other libraries, such as PyTorch and threadpoolctl, use and set the same OpenMP as we do."""

import ctypes
import os
import subprocess
import sys

import pytest

import lqdeconv as lq
from lqdeconv._base.threads import thread_count

try:
    GOMP = ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD)
except (OSError, AttributeError):  # Windows has no such flag.
    GOMP = None

pytestmark = pytest.mark.skipif(
    GOMP is None or not lq.build_info()["openmp"], reason="needs the system's libgomp"
)

STEPS = """
import ctypes, os, signal, threading

def foreign_team():
    libc, gomp = ctypes.CDLL(None), ctypes.CDLL("libgomp.so.1")
    gomp.GOMP_parallel(libc.getpid, None, 3, 0)

def load():
    import lqdeconv

def own_team():
    from lqdeconv import _core
    both = threading.Barrier(2)
    _core.each(lambda _: both.wait(), 2, 2)

def fork():
    if os.fork():
        os._exit(os.wait()[1] != 0)
    signal.alarm(30)
"""


@pytest.mark.parametrize(
    "steps",
    [
        "load foreign_team fork own_team",
        "foreign_team load fork own_team",
        "foreign_team fork load own_team own_team",
        "foreign_team fork load fork own_team",
        "fork load own_team fork own_team",
    ],
)
def test_a_forked_child_gets_its_threads(steps):
    code = STEPS + "".join(f"{step}()\n" for step in steps.split())
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


def test_the_default_follows_a_limit_that_is_set_and_lifted():
    usual, limit = thread_count(None), GOMP.omp_get_max_threads()
    try:
        GOMP.omp_set_num_threads(1)
        assert (thread_count(None), thread_count(2)) == (1, 2)
        GOMP.omp_set_num_threads(1000)
        assert usual <= thread_count(None) <= os.cpu_count()
    finally:
        GOMP.omp_set_num_threads(limit)
    assert thread_count(None) == usual


def test_the_default_follows_the_affinity():
    cpus = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(cpus)})
        assert thread_count(None) == 1
    finally:
        os.sched_setaffinity(0, cpus)
