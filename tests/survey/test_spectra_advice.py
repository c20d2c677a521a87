"""The survey's network against its plain form, on random weights."""

import numpy as np
import pytest

from lqdeconv._base.native import core
from lqdeconv.reference import _trained
from trained_oracles import SIZES, random_weights

LAYERS = ("first", "second", "whole", "joined", "context", "third", "rings", "cells", "levels")
CONTRASTS = np.array([0.2, 0.03, 0.01])


def network_of(weights):
    stages, _, cells = weights["bands"].shape
    matrices = {name: weights[name] for name in (*LAYERS, "gates")}
    return core.Network(matrices | {"bands": weights["bands"].reshape(-1, cells)}, stages, 1)


def random_features(channels):
    """(channel, feature, cell)"""
    return np.random.default_rng(0).normal(-1, 1.5, (channels, 24, 144)).astype(np.float32)


def plain_advice(weights, features, louder=1.0, least=0):
    return _trained.advise(weights, features.transpose(0, 2, 1).astype(float), louder, least)


def assert_same_advice(found, expected):
    noises, _, roots, gates, *_ = found
    assert len(noises) == len(expected)
    for c, (advice, contrast) in enumerate(zip(expected, CONTRASTS, strict=False)):
        np.testing.assert_allclose(noises[c], advice.noise * contrast, rtol=1e-4)
        np.testing.assert_allclose(roots[:, c], [advice.doubt, *advice.penalties], rtol=1e-4)
        # The filters' scales come in the frame's units, and the biases have none.
        filters = 16 if gates.shape[-1] == 32 else 36
        units = np.where(np.arange(gates.shape[-1]) < filters, contrast, 1)
        np.testing.assert_allclose(gates[:, c] * units, advice.gates, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("channels", [1, 3])
def test_matches_the_reference(name, channels, simd_level):
    weights, features = random_weights(name), random_features(channels)
    found = core.advise(network_of(weights), features, CONTRASTS[:channels], -1, 0)
    assert_same_advice(found, plain_advice(weights, features))


@pytest.mark.parametrize(("asked", "heeded"), [(0.3, 0.3), (1, 1), (3, 3**0.4)])
def test_a_given_noise_lowers_the_level_and_raises_it_gently(asked, heeded):
    weights, features = random_weights("photograph"), random_features(3)
    seeming = np.array([each.noise for each in plain_advice(weights, features)]) * CONTRASTS
    given = asked * np.sqrt(np.mean(seeming**2))
    found = core.advise(network_of(weights), features, CONTRASTS, given, 0)
    assert_same_advice(found, plain_advice(weights, features, heeded))


def test_no_noise_is_left_below_the_least():
    weights, features = random_weights("photograph"), random_features(1)
    found = core.advise(network_of(weights), features, CONTRASTS[:1], 0, 0.05)
    assert_same_advice(found, plain_advice(weights, features, 0, 0.05))


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("noise", [-1, 0, 1e30])
def test_outputs_far_out_of_range_give_finite_advice(name, noise, simd_level):
    weights = {key: 8 * values for key, values in random_weights(name).items()}
    noises, ridges, roots, gates, *powers = core.advise(
        network_of(weights), random_features(3), CONTRASTS, noise, 0
    )
    for values in (noises, ridges, roots[2:], gates[..., :16]):
        assert (values > 0).all()
    for values in (noises, ridges, roots**2, gates, *powers):
        assert np.isfinite(values).all()


@pytest.mark.parametrize("layer", [*LAYERS, "gates"])
def test_weights_that_do_not_fit_together_are_refused(layer):
    weights = random_weights("photograph")
    for spoiled in (weights[layer][:-1], weights[layer][:, :-1].copy(), weights[layer][0]):
        with pytest.raises(ValueError, match=r"fit together|2 axes"):
            network_of(weights | {layer: spoiled})
