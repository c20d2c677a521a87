"""Kernels trust their arguments, so the bindings must refuse any array that does not fit."""

import numpy as np
import pytest

from lqdeconv import _core as core

RULE = core.lq_rule(core.LqCurve(1), 0.1)
TAPS = core.Taps([(0, 0, 0, 1, 1.0), (1, 0, 1, 0, -1.0)])


def ones(*shape, dtype=np.float32):
    return np.ones(shape or (2, 4, 8), dtype)


def calls():
    """Good arguments for each function, and the places of the arrays that it writes."""
    grid, matches = (1, 39, 39), np.zeros((5, 5, 4), np.int8)
    mixing = (np.eye(2), np.zeros(2))
    one = (1, 4, 8)
    return {
        "threshold": ([RULE, ones(), ones(), 1], [2]),
        "gradient_step": (
            [ones(), 4, (0, 1, 1), [1, 1], core.Grouping.separate, RULE, 0, ones()],
            [7],
        ),
        "filter_step": (
            [ones(*one), 4, TAPS, False, RULE, ones(), ones(), 1, 0, ones(*one)],
            [6, 9],
        ),
        "bilateral": ([ones(), 4, TAPS, 1, 0, ones()], [5]),
        "split": ([ones(), ones(), 2, ones(8)], [1]),
        "merge": ([ones(), ones(), 2, ones(8)], [1]),
        "scatter": ([ones(), ones(2, 5, 8), 2, ones(8)], [1]),
        "gather": ([ones(2, 5, 8), ones(), 2, ones(8)], [1]),
        "solve": (
            [ones(), ones(), ones(), ones(4), ones(), 1, [1, 1], 0, 1, ones(), ones()],
            [9, 10],
        ),
        "multiply": ([ones(), ones(), False, 1, ones()], [4]),
        "extrapolate": ([ones(*one), ones(*one), ones(*one), np.full(8, 0.5), 1, ones(*one)], [5]),
        "data_step": ([ones(), ones(), RULE, [1, 1], ones(), 1, ones()], [4, 6]),
        "prominence": ([ones(), [ones()] * 8, False, 1, ones()], [4]),
        "quotient": ([ones(), ones(), 0, ones()], [3]),
        "product": ([ones(), ones(), 0, ones()], [3]),
        "read_pixels": ([ones(), *mixing, ones()], [3]),
        "write_pixels": ([ones(), *mixing, ones()], [3]),
        "match": ([ones(*grid), 8, 0, 0, 5, matches, 1], [5]),
        "patch_step": (
            [
                ones(*grid),
                ones(*grid),
                8,
                0,
                0,
                5,
                matches,
                ones(128),
                RULE,
                ones(8),
                ones(*grid),
                ones(*grid),
                1,
            ],
            [10, 11],
        ),
        "patch_average": ([ones(), ones(), ones(8), 0, ones()], [4]),
    }


def assert_refused(name, place, value):
    arguments = calls()[name][0]
    arguments[place] = value
    with pytest.raises((ValueError, TypeError)):
        getattr(core, name)(*arguments)


@pytest.mark.parametrize("name", calls())
def test_every_array_is_checked(name):
    arguments, written = calls()[name]
    getattr(core, name)(*arguments)
    for place, array in enumerate(arguments):
        if not isinstance(array, np.ndarray):
            continue
        spoiled = [array.astype(np.int32), array[..., :-1].copy(), array[:0], array.tolist()]
        # A user's pixels may have any strides.
        if (name, place) not in (("read_pixels", 0), ("write_pixels", 3)):
            spoiled.append(array.repeat(2, axis=-1)[..., ::2])
            if array.itemsize > 1:
                shifted = np.frombuffer(bytearray(array.nbytes + 1), array.dtype, offset=1)
                spoiled.append(shifted.reshape(array.shape))
        if array.itemsize > 1:
            spoiled.append(array.astype(array.dtype.newbyteorder()))
        if place in written:
            spoiled.append(np.broadcast_to(array, array.shape))
        for value in spoiled:
            assert_refused(name, place, value)


@pytest.mark.parametrize(
    ("name", "place", "values"),
    [
        ("gradient_step", 1, [0, 3]),
        ("gradient_step", 3, [[1], [1] * 5]),
        ("gradient_step", 6, [-1, 1]),
        ("filter_step", 5, [None, ones(3, 4, 8)]),
        ("filter_step", 6, [None, ones(1, 4, 8)]),
        ("bilateral", 4, [-1, 1]),
        ("prominence", 1, [[ones()] * 7, [ones(2, 4, 7)] * 8]),
        ("split", 2, [0, 3, 14]),
        ("scatter", 1, [ones()]),
        ("solve", 6, [[1]]),
        ("match", 1, [0, 4, 9]),
        ("match", 2, [-1, 8]),
        ("match", 4, [-1, 6]),
        ("match", 5, [np.zeros((5, 5, width), np.int8) for width in (2, 6, 128)]),
        ("patch_step", 10, [ones(1, 39, 48)[..., :39]]),
        ("patch_average", 3, [-1, 1]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sizes_and_ranges_are_checked(name, place, values):
    for value in values:
        assert_refused(name, place, value)


def test_combine_checks_each_term():
    for term in (ones(2, 4, 7), ones(2, 3, 8), ones(dtype=float)):
        with pytest.raises(ValueError, match="array"):
            core.combine([(1, ones()), (1, term)], ones())
