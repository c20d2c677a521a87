"""Every preset improves an easy case, with any number of axes and channels."""

import numpy as np
import pytest
from scipy import ndimage

import lqdeconv as lq
from lqdeconv._decide.presets import PRESETS
from oracles import gain, gaussian_psf, observe, random_psf, scene
from scenes import fluorescence

SHAPES = {1: (60,), 2: (36, 44), 3: (12, 18, 20)}


def easy_case(ndim, channels):
    """A mild blur that loses no frequency, and little noise. Each channel has its own scene."""
    seed = 10 * ndim + channels
    psf = random_psf((5, 3, 3)[:ndim], seed)
    psf[tuple(n // 2 for n in psf.shape)] += 0.2
    psf /= psf.sum()
    sharp = np.stack([scene(SHAPES[ndim], seed + 100 * c) for c in range(channels)], axis=-1)
    if ndim == 1:
        sharp = sharp.repeat(5, axis=0)
    sharp = ndimage.gaussian_filter(sharp, 0.7, axes=range(ndim))
    return psf, *observe(sharp, psf, 0.001)


def counted_case(ndim, channels):
    """Spots on a dark ground."""
    shape, psf = (
        ((600,), (48, 56), (12, 24, 28))[ndim - 1],
        gaussian_psf((7,) * ndim, (1.3,) * ndim),
    )
    pairs = [fluorescence(shape, psf, 2000, "spots", 10 * channels + c) for c in range(channels)]
    return psf, *np.stack(pairs, axis=-1)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("ndim", SHAPES)
@pytest.mark.parametrize("preset", PRESETS)
def test_each_channel_improves(preset, ndim, channels):
    psf, truth, y = (counted_case if preset == "counts" else easy_case)(ndim, channels)
    if preset == "photograph" and ndim != 2:
        with pytest.raises(
            ValueError, match=f"'photograph' needs 2 spatial axes, not {ndim}.*fast"
        ):
            lq.deconvolve(y, psf, preset, channel_axis=-1)
        return
    result = lq.deconvolve(y.astype(np.float32), psf, preset, channel_axis=-1)
    assert min(gain(result[..., c], y[..., c], truth[..., c]) for c in range(channels)) > 1
