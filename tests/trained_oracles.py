"""Random weights in the trained ones' shapes, and the reference's survey of a whole frame."""

import numpy as np

from lqdeconv._base.weights import weights_in
from lqdeconv._methods.photograph import BEST, PHOTOGRAPH
from lqdeconv._survey.places import BLOCK
from lqdeconv.reference import _spectra

SIZES = ["photograph", "best"]
# In the order that the extension takes them.
STAGE_WEIGHTS = ("analysis", "synthesis", "down", "guide", "around", "up", "own", "carry")


def weights_of(name):
    return weights_in((BEST if name == "best" else PHOTOGRAPH).path)


def random_weights(name):
    """Every layer keeps its input's size, so that no unit is always off or always saturated."""
    rng, weights = np.random.default_rng(3), {}
    for key, trained in sorted(weights_of(name).items()):
        if key == "floor":
            continue
        terms = trained[0, 0].size if key == "around" else trained.shape[-1]
        values = rng.normal(0, terms**-0.5, trained.shape)
        if key in ("bands", "rings"):  # these are averages
            values = np.abs(values) / np.abs(values).sum(-1, keepdims=True)
        weights[key] = values.astype(np.float32)
    weights["shifts"] = np.arange(len(weights["shifts"])) % 2
    return weights


def measured(planes, psf, places, least=0):
    """The features, as (channel, row, column, feature), and contrasts of (channel, y, x) planes."""
    blur = _spectra.blur_cells(psf, places.window)

    def pieces(plane, corners, height, width):
        stack = plane.reshape(-1, *plane.shape[-2:])
        return np.array([stack[z, y : y + height + 2, x : x + width + 2] for z, y, x in corners])

    features, contrasts = [], []
    for plane in planes:
        blocks = pieces(plane, places.blocks, BLOCK, BLOCK)
        tiles = pieces(plane, places.tiles, *places.window)
        contrast = _spectra.contrast_of(blocks) + 1e-6
        weakness = -1
        if contrasts:
            contrast = max(contrast, 0.01 * contrasts[0])
            weakness = max(np.log(contrasts[0] / contrast), 0)
        features.append(
            _spectra.features(
                blocks / contrast, tiles / contrast, blur, places.scarcity, weakness, least
            )
        )
        contrasts.append(contrast)
    return np.array(features), np.array(contrasts)
