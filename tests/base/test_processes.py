"""What takes a process of its own: fork, multiprocessing, SIMD levels, Ctrl-C and imports."""

import multiprocessing
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import lqdeconv as lq
from oracles import PRESETS, assert_same_picture, shake_psf, shaken
from systems import needs_fork

PSF = shake_psf()
LARGE = np.tile(shaken((40, 48))[1].astype(np.float32), (11, 10))  # enough for two threads
# Only a hang takes this long.
PATIENCE = 120


def python(code, stdin=b"", **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        input=stdin,
        env={**os.environ, **environment},
        capture_output=True,
        timeout=PATIENCE,
    )


def output_of(code, stdin=b"", **environment):
    done = python(code, stdin, **environment)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_a_child_works_after_its_parent_has_used_threads(start):
    plan = lq.Plan(LARGE.shape, PSF, threads=2)
    restored, shrunk = plan(LARGE), lq.threshold(LARGE, 0.1, 0.5, threads=2)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert_same_picture(pool.apply_async(plan, [LARGE]).get(PATIENCE), restored)
        job = pool.apply_async(lq.threshold, [LARGE, 0.1, 0.5], {"threads": 2})
        assert_same_picture(job.get(PATIENCE), shrunk)
    assert_same_picture(lq.threshold(LARGE, 0.1, 0.5, threads=2), shrunk)


@needs_fork
def test_a_child_works_when_another_thread_was_in_a_call_at_the_fork():
    code = """
import os, signal, threading, numpy as np, lqdeconv as lq
image = np.random.default_rng(0).random((200, 200), np.float32)
plan, done = lq.Plan(image.shape, np.ones((3, 3)), threads=2), threading.Event()
expected = plan(image)

def keep_busy():
    while not done.is_set():
        plan(image)

threading.Thread(target=keep_busy).start()
for _ in range(5):
    plan(image)
    if os.fork() == 0:
        signal.alarm(60)
        os._exit(0 if np.allclose(plan(image), expected, atol=1e-4) else 1)
    print(os.wait()[1], flush=True)
done.set()
"""
    assert output_of(code).split() == [b"0"] * 5


@pytest.mark.parametrize("level", lq.build_info()["simd_available"])
def test_simd_levels_agree(level):
    image = shaken((37, 45), colour=True)[1].astype(np.float32)
    code = """
import pickle, sys, lqdeconv as lq
results = [lq.deconvolve(*job) for job in pickle.load(sys.stdin.buffer)]
pickle.dump((lq.build_info()["simd"], results), sys.stdout.buffer)
"""
    jobs = [(image, PSF, preset) for preset in PRESETS]
    used, results = pickle.loads(output_of(code, pickle.dumps(jobs), LQDECONV_SIMD=level))
    assert used == level
    for job, result in zip(jobs, results, strict=True):
        assert_same_picture(result, lq.deconvolve(*job))


def test_an_unknown_simd_level_is_refused_with_the_choices():
    done = python("import lqdeconv", LQDECONV_SIMD="mmx")
    assert done.returncode != 0
    assert b"LQDECONV_SIMD is 'mmx', but this CPU offers: baseline" in done.stderr


def test_defaults_follow_the_cpu_and_the_environment():
    code = "import pickle, sys, lqdeconv; pickle.dump(lqdeconv.build_info(), sys.stdout.buffer)"
    info = pickle.loads(output_of(code, LQDECONV_SIMD="", OMP_NUM_THREADS="1"))
    assert set(info) >= {"version", "simd", "simd_available", "openmp", "threads", "fftw"}
    assert info["simd"] == info["simd_available"][-1]
    assert info["threads"] == 1


def test_ctrl_c_stops_a_long_call_and_leaves_the_library_usable():
    code = """
import signal, threading, numpy as np, lqdeconv as lq
signal.signal(signal.SIGINT, signal.default_int_handler)
image, seen = np.ones((500, 500), np.float32), []

def interrupt_soon(progress):
    if not seen:
        threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
    seen.append(progress)

try:
    lq.deconvolve(image, np.ones((3, 3)), lq.RichardsonLucy(100_000), threads=2,
                  callback=interrupt_soon)
except KeyboardInterrupt:
    print(seen[-1].done < seen[-1].total, np.allclose(lq.deconvolve(image, np.ones((3, 3))), 1))
"""
    assert output_of(code).split() == [b"True", b"True"]


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_single_long_pass_within_a_second(threads):
    # Left alone, the pass takes many seconds. Processor time does not depend on the machine's load.
    code = f"""
import signal, threading, time, numpy as np
from lqdeconv import _core as core
x, out = np.ones((2, 1, 40_000, 512), np.float32)
source = core.bilateral(x, 40_000, core.Taps([(0, 0, 0, 1, 0.1)] * 2000), 1)
if hasattr(signal, "setitimer"):
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_PROF, 0.05)
else:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
start = time.thread_time()
try:
    core.evaluate(source, out, {threads})
except KeyboardInterrupt:
    print(time.thread_time() - start)
"""
    assert float(output_of(code)) < 1


def test_threads_that_come_and_go_give_back_their_scratch_unharmed():
    code = """
import threading, numpy as np, lqdeconv as lq
image = np.random.default_rng(0).random((64, 64), np.float32)
plan, results = lq.Plan(image.shape, np.ones((3, 3)), "wiener"), set()
for _ in range(50):
    thread = threading.Thread(target=lambda: results.add(plan(image).tobytes()))
    thread.start()
    thread.join()
print(results == {plan(image).tobytes()})
"""
    assert output_of(code).split() == [b"True"]


def test_the_library_imports_no_file_or_command_line_code():
    code = "import sys, lqdeconv as lq; lq.deconvolve([[1.0, 2.0]], [[1]]); print(*sys.modules)"
    loaded = set(output_of(code).decode().split())
    assert not loaded & {"lqdeconv._cli", "lqdeconv._files", "PIL", "tifffile"}


def test_the_reference_needs_no_extension():
    code = """
import sys
sys.modules["lqdeconv._core"] = None
import lqdeconv as lq
print(lq.reference.threshold([3.0], 1, 1)[0])
try:
    lq.threshold([3.0], 1, 1)
except ImportError as error:
    print(error)
"""
    value, error = output_of(code).decode().splitlines()
    assert float(value) == 2
    assert "not built" in error
