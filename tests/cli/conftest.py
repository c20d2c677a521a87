import json
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from lqdeconv._cli import main

# --doctest-modules would import this file again, under a name that other folders share.
collect_ignore = ["conftest.py"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command line in this process and check its exit status."""

    def run_command(line, status=0):
        outcome = Outcome(main(line.split()), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run_command


@pytest.fixture
def refused(run):
    """The one line that a failing command prints."""

    def error_of(line, status=1):
        outcome = run(line, status)
        assert (outcome.out, len(outcome.err.splitlines())) == ("", 1), outcome
        return outcome.err

    return error_of


@pytest.fixture
def kernel():
    """Lopsided, so that a flip or a turn shows. Saved as psf.txt."""
    psf = np.zeros((5, 7))
    psf[[0, 1, 2, 2, 2, 3], [1, 2, 3, 4, 5, 6]] = np.array([2, 2, 3, 1, 1, 1]) / 10
    np.savetxt("psf.txt", psf)
    return psf


@pytest.fixture
def scene():
    """Flat colour patches, well inside 0..255."""
    patches = np.random.default_rng(0).uniform(50, 200, (6, 8, 3))
    return patches.repeat(8, axis=0).repeat(8, axis=1)


@pytest.fixture
def photo(scene, kernel):
    """The scene, blurred by the kernel, with noise of 1 level. Saved as in.png."""
    blurred = ndimage.convolve(scene, kernel[..., None], mode="nearest")
    noisy = np.rint(blurred + np.random.default_rng(1).normal(size=scene.shape)).astype(np.uint8)
    Image.fromarray(noisy).save("in.png")
    return noisy


@pytest.fixture
def rms():
    return lambda first, second: np.sqrt(np.mean((np.asarray(first, float) - second) ** 2))


@pytest.fixture
def copy(run):
    """Deblur with a PSF that changes nothing, so that the input is its own oracle."""

    def run_copy(words, status=0):
        np.save("point.npy", np.ones((1, 1)))
        return run(f"deblur {words} --psf point.npy --method inverse --boundary periodic", status)

    return run_copy


@pytest.fixture
def smooth():
    """Gentle hills from about 50 to 150."""

    def make(*shape, dtype=np.float32):
        hills = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 1.5)
        return (100 + 15 * hills / hills.std()).astype(dtype)

    return make


@pytest.fixture(params=["", "--max-memory 1GB"], ids=["in memory", "streamed"])
def either_way(request):
    return request.param
