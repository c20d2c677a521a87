"""Kernels trust their arguments, so the bindings must refuse any array that does not fit."""

import numpy as np
import pytest
from binding_calls import CALLS, GRID, LAYOUT, call, ones, plans_for

from lqdeconv import _core as core
from lqdeconv._fourier.layout import aligned


def assert_refused(name, argument, value):
    with pytest.raises((ValueError, TypeError)):
        call(name, **{argument: value})


def spoiled_forms(array, role):
    """`role` has "w" if the array is written, "p" for a user's pixels and "s" if it sets a size."""
    yield from (array.astype(np.int32), array[:0], array.tolist())
    if "s" not in role:
        yield array[..., :-1].copy()
    if "p" not in role:  # those may have any strides
        if array.shape[-1] > 1:
            yield array.repeat(2, axis=-1)[..., ::2]
        if array.itemsize > 1:
            shifted = np.frombuffer(bytearray(array.nbytes + 1), array.dtype, offset=1)
            yield shifted.reshape(array.shape)
    if array.itemsize > 1:
        yield array.astype(array.dtype.newbyteorder())
    if "w" in role:
        yield np.broadcast_to(array, array.shape)


@pytest.mark.parametrize("name", CALLS)
def test_every_array_is_checked(name):
    call(name)
    _, arguments, roles = CALLS[name]()
    for argument, given in arguments.items():
        role = roles.get(argument, "")
        if isinstance(given, np.ndarray):
            for value in spoiled_forms(given, role):
                assert_refused(name, argument, value)
        elif isinstance(given, list) and given and isinstance(given[0], np.ndarray):
            for i, array in enumerate(given):
                for value in spoiled_forms(array, role):
                    assert_refused(name, argument, [*given[:i], value, *given[i + 1 :]])


def crossing(**changes):
    fields = ("axis", "forward", "backward", "psf", "decay", "order")
    usual = dict(zip(fields, CALLS["fill_margin"]()[1]["crossings"][0], strict=True))
    return [tuple((usual | changes).values())]


def places(*corner):
    return np.array([corner], np.int64)


SPECTRUM = LAYOUT.spectrum()
WRONG_SOURCES = [core.stored(x) for x in (ones(2, 4, 7), ones(1, 4, 8), ones(dtype=float))]
WRONG_PENDING = [
    [(SPECTRUM, ones(2, 3, 8))],
    [(SPECTRUM, ones(dtype=float))],
    [(SPECTRUM, np.broadcast_to(ones(), (2, 4, 8)))],
    [(SPECTRUM.copy(), ones())],
    [(SPECTRUM, ones()), (LAYOUT.spectrum(1), ones(1, 4, 8))],
]


@pytest.mark.parametrize(
    ("name", "argument", "values"),
    [
        ("gradient_step", "height", [0, 3]),
        ("gradient_step", "channel_weights", [[1], [1] * 5]),
        ("filter_step", "dual", [None, ones(3, 4, 8)]),
        ("filter_step", "next_dual", [None, ones(1, 4, 8)]),
        ("bilateral", "height", [-1, 3]),
        ("count_step", "height", [0, 3]),
        ("count_step", "ahead", [ones()]),
        ("count_misfit", "counts", [ones()]),
        ("trained_step", "shift", [-1, 2]),
        ("trained_step", "weights", [[], [ones(36, 36)] * 5]),
        ("trained_step", "x", [ones(5, 4, 8), ones(2, 7, 8), ones(2, 4, 200)]),
        ("prominence", "neighbours", [[ones()] * 7]),
        ("combination", "terms", [[(1, ones(2, 3, 8))], [(1, ones(dtype=float))]]),
        ("combination", "terms", [[(1, ones())] * 5]),
        ("plus", "source", [core.stored(ones()), core.combination([], ones(dtype=float))]),
        ("channels", "each", [[], [core.combination([], ones())] * 2]),
        ("evaluate", "source", [core.stored(ones()), None]),
        ("data_step", "ceilings", [[1], [1] * 5]),
        ("match", "step", [0, 4, 9]),
        ("match", "shift", [-1, 8]),
        ("match", "matches", [np.zeros((5, 5, width), np.int8) for width in (2, 6, 128)]),
        ("patch_step", "sums", [ones(1, 39, 48)[..., :39]]),
        ("wrapped_kernel", "grid", [(0, 4, 8), (1, -4, 8)]),
        ("Grid", "shape", [(0, 4, 8), (2, 4, 8), (1, 4, 9), (1, 5, 8)]),
        ("Grid", "radices", [(0, 1), (3, 1), (1, 3), (1, 14)]),
        ("Grid", "untangling", [None]),
        ("Grid", "plans", [(), plans_for(4, 8) * 2]),
        ("Grid", "strip_rows", [0, 4, -8]),
        ("finish", "pending", [[], *WRONG_PENDING]),
        ("forward", "pending", WRONG_PENDING),
        ("forward", "source", [*WRONG_SOURCES, None]),
        ("forward", "spectrum", [SPECTRUM.copy(), LAYOUT.spectrum(5), SPECTRUM[0], ones()[0, 0]]),
        ("forward", "spectrum", [aligned(2, 5, 9, LAYOUT.dtype, least_pitch=True)[..., 1:]]),
        ("convolve", "source", WRONG_SOURCES),
        ("write", "pixels", [ones(2, 2, 4, 8), ones(2, 1, 5, 8), ones(2, 1, 4, 9), ones()]),
        ("solve", "pull", WRONG_SOURCES),
        ("solve", "rho", [[1]]),
        ("trusting solve", "penalty", [None]),
        ("trusting solve", "outer", [np.full(5, at, np.float32) for at in (-1, 9, np.nan)]),
        ("trusting solve", "inner", [np.full(4, at, np.float32) for at in (-1, 16, np.nan)]),
        ("read_frame", "pixels", [ones(2, 2, 4, 8), ones(2, 1, 4, 9), ones(5, 1, 4, 8), ones()]),
        ("retouches", "low", [2, np.nan]),
        ("rim", "depths", [(0, 1), (3, 1), (1, 7)]),
        ("retouches", "pixels", [ones(2, 2, 4, 8), ones(2, 1, 5, 8)]),
        ("fill_margin", "known", [(1, 0, 8), (1, 4, 8), (1, 2, 9)]),
        ("fill_margin", "crossings", [crossing(axis=axis) for axis in (-1, 0, 2, 3)]),
        ("fill_margin", "crossings", [crossing(order=order) for order in (0, 3)]),
        ("fill_margin", "crossings", [crossing(forward=plan) for plan in (None, *plans_for(1, 6))]),
        ("fill_margin", "crossings", [crossing(psf=ones(1, 3, 8)), crossing(decay=ones(10))]),
        ("pairs", "places", [places(1, 0, 0), places(0, 3, 0), places(0, 0, 7), places(0, -1, 0)]),
        ("pairs", "down", [-1, 4]),
        ("measure_spectra", "blocks", [places(0, 7, 0), places(0, 0, 7), places(-1, 0, 0)]),
        ("measure_spectra", "tiles", [places(0, 1, 0)]),
        ("measure_spectra", "window", [(0, 22), (22, 23), (129, 22)]),
        ("measure_spectra", "tile_plan", [plans_for(16, 16)[0], plans_for(128, 128)[1], None]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sizes_and_ranges_are_checked(name, argument, values):
    for value in values:
        assert_refused(name, argument, value)


def test_only_a_pyfftw_plan_is_taken_apart():
    for impostor in (None, ones(), GRID):
        with pytest.raises(ValueError, match=r"pyfftw\.FFTW"):
            core.FftwPlan(impostor, True)


def test_a_source_keeps_its_arrays_alive():
    size = (1, 300, 400)  # large enough that freeing it would unmap it
    total = core.plus(core.combination([(2, ones(*size))], ones(*size)), 3, ones(*size))
    source, out = core.channels([total], ones(*size)), ones(*size)
    del total
    litter = [np.full(size, np.nan, np.float32) for _ in range(4)]
    core.evaluate(source, out, 1)
    assert (out == 5).all()
    assert np.isnan(litter).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_each_calls_once_for_every_index_and_passes_an_error_on(threads):
    seen = []
    core.each(seen.append, 20, threads)
    assert sorted(seen) == list(range(20))
    with pytest.raises(ZeroDivisionError):
        core.each(lambda index: 1 / (index - 3), 20, threads)
