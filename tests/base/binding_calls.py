"""A good call of each binding that takes arrays, for the tests to spoil one argument at a time."""

import numpy as np

from lqdeconv import _core as core
from lqdeconv._decide.lights import LIMITS
from lqdeconv._fourier.layout import aligned, layout_for
from lqdeconv._fourier.plans import _both_ways, grid_for, real_plans
from lqdeconv._methods.photograph import PHOTOGRAPH
from lqdeconv._survey.trained import _network
from trained_oracles import STAGE_WEIGHTS, weights_of

SINGLE = np.dtype(np.float32)
LAYOUT = layout_for((1, 4, 8), 2, SINGLE)
GRID = grid_for(LAYOUT)
RULE = core.lq_rule(core.LqCurve(1), 0.1)
TAPS = core.Taps([(0, 0, 0, 1, 1.0), (1, 0, 1, 0, -1.0)])
# For each name, what makes the function, its arguments in order, and the roles of its arrays.
CALLS = {}


def call(name, **changes):
    function, arguments, _ = CALLS[name]()
    assert changes.keys() <= arguments.keys()
    return function(*(arguments | changes).values())


def add(name, roles, /, function=None, **arguments):
    """An argument that is a function makes the value, so that no call sees another's output."""
    CALLS[name] = lambda: (
        function or getattr(GRID, name, None) or getattr(core, name),
        {key: value() if callable(value) else value for key, value in arguments.items()},
        roles,
    )


def ones(*shape, dtype=SINGLE):
    return np.ones(shape or (2, 4, 8), dtype)


def plane():
    return ones(1, 4, 8)


def pixels():
    return ones(2, 1, 4, 8)


def searched():
    return ones(1, 39, 39)


def matches():
    return np.zeros((5, 5, 4), np.int8)


def state():
    return ones(2, *core.state_shape(4, 8))


def plans_for(rows, columns):
    return real_plans(rows, columns, SINGLE)


def grid_plans():
    """A half row and a line both have four complex values."""
    buffers = [aligned(1, 1, 4, np.dtype(np.complex64))[0] for _ in range(2)]
    return _both_ways(*buffers, (1,)) * 2


SOURCE, SPECTRUM = core.combination([], ones()), LAYOUT.spectrum
MIXING = {"matrix": np.eye(2), "offsets": np.zeros(2)}
CORNER = np.zeros((1, 3), np.int64)

add("threshold", {"out": "w"}, rule=RULE, values=ones, out=ones, threads=1)
add(
    "gradient_step",
    {"x": "s"},
    **{"x": ones, "height": 4, "axis_weights": (0, 1, 1), "channel_weights": [1, 1]},
    **{"grouping": core.Grouping.separate, "rule": RULE},
)
add(
    "filter_step",
    {"next_dual": "w"},
    **{"x": plane, "height": 4, "taps": TAPS, "isotropic": False, "rule": RULE},
    **{"dual": ones, "next_dual": ones, "dual_step": 1},
)
add("bilateral", {"x": "s"}, x=ones, height=4, taps=TAPS, sigma=1)
add(
    "count_step",
    {"x": "w", "next": "w"},
    **dict.fromkeys(("ahead", "correction", "seen", "x", "next"), plane),
    **{"height": 4, "smoothing": (0, 1, 1), "edge": 1, "momentum": 0},
)
add(
    "trained_step",
    {"x": "s", "state": "w"},
    **{"x": ones, "weights": [weights_of("best")[key][0] for key in STAGE_WEIGHTS], "shift": 0},
    **{"gates": ones(2, 96), "before": state, "state": state},
)
STAGE = {"level": plane, "knobs": [1] * 13}
add("count_data", {"dual": "w"}, **STAGE, measured=plane, dual=plane, carries=True)
add("count_sum", {}, **STAGE, x=plane, height=4, carried=plane)
add(
    "count_pull",
    {"dual": "w"},
    **STAGE | {"v": plane, "height": 4, "dual": plane},
    **{"weights": [weights_of("photograph")[key][0] for key in STAGE_WEIGHTS[:4]], "shift": 0},
    gates=ones(1, 32),
)

add("stored", {"planes": "s"}, planes=ones)
add("evaluate", {"out": "w"}, source=SOURCE, out=ones, threads=1)
add("combination", {}, terms=[(1, ones())], like=ones)
add("plus", {}, source=SOURCE, weight=1, planes=ones)
add("channels", {}, each=[core.combination([], plane())] * 2, like=ones)
add(
    "data_step",
    {"dual": "w"},
    **{"measured": ones, "blurred": ones, "outliers": RULE, "ceilings": [1, 1]},
    **{"dual": ones, "dual_step": 1},
)
add("quotient", {}, a=ones, b=ones, floor=0)
add("product", {}, a=ones, b=ones, floor=0)
add("count_misfit", {}, counts=plane, blurred=plane, floor=plane)
add("prominence", {"out": "w"}, x=ones, neighbours=[ones()] * 8, crowded=False, slack=1, out=ones)

add("match", {"matches": "w"}, guide=searched, step=8, shift=0, matches=matches, threads=1)
add(
    "patch_step",
    {"sums": "w", "weights": "w"},
    **{"x": searched, "step": 8, "shift": 0, "matches": matches, "scales": ones(128)},
    **{"rule": RULE, "window": ones(8), "sums": searched, "weights": searched, "threads": 1},
)
add("patch_average", {}, sums=ones, weights=ones, window=ones(8))

add("wrapped_kernel", {"kernel": "s"}, kernel=ones, grid=(1, 4, 8))
add("multiply", {"out": "w"}, spectrum=ones, transfer=ones, conjugate=False, scale=1, out=ones)
add(
    "Grid",
    {},
    **{"shape": (1, 4, 8), "radices": (1, 1), "row_twiddles": ones(8), "column_twiddles": ones(8)},
    **{"untangling": ones(8), "plans": grid_plans, "strip_rows": 8},
)
add("finish", {}, pending=lambda: [(SPECTRUM(), ones())], skip_from=0, skip_to=0, threads=1)
add(
    "forward",
    {"spectrum": "w"},
    **{"pending": [], "source": SOURCE, "spectrum": SPECTRUM, "whole": True, "threads": 1},
)
add("invert_lines", {"spectrum": "w"}, spectrum=SPECTRUM, threads=1)
add("write", {"pixels": "wps"}, spectrum=SPECTRUM, **MIXING, pixels=pixels, threads=1)
add(
    "convolve",
    {"work": "w"},
    **{"pending": [], "source": SOURCE, "work": SPECTRUM, "transfer": SPECTRUM},
    **{"adjoint": False, "threads": 1},
)
SOLVE = {
    **{"pending": [], "pull": SOURCE, "work": SPECTRUM, "data": SPECTRUM, "half_done": True},
    **{"transfer": SPECTRUM, "outer": ones(5), "inner": ones(1, 1, 8), "power": 1, "rho": [1, 1]},
    **{"cutoff": 0, "doubt": None, "penalty": None, "axial": None},
    **{"x": True, "blurred": True, "threads": 1},
}
KNOTS = {"inner": ones(4), "doubt": ones(2, 16, 9), "penalty": ones(2, 16, 9), "axial": ones(5)}
add("solve", {"work": "w", "data": "w"}, **SOLVE)
add("trusting solve", {"work": "w", "data": "w"}, function=GRID.solve, **SOLVE | KNOTS)

add(
    "read_frame",
    {"pixels": "ps", "volume": "w"},
    **{"pixels": pixels, **MIXING, "volume": pixels, "threads": 1},
)
add("write_frame", {"pixels": "wps"}, pixels=pixels, **MIXING, volume=pixels, threads=1)
add("extremes", {"pixels": "ps"}, pixels=pixels, threads=1)
add("PointImage", {"psf": "s"}, psf=np.ones((3, 3)))
add(
    "retouches",
    {"pixels": "ps"},
    **{"pixels": pixels, "rows": np.ones((4, 2)), "low": 0, "high": 1},
    **{"image": lambda: call("PointImage"), "limits": LIMITS, "leaves_lights": False},
    threads=1,
)
add("rim", {"pixels": "ps"}, pixels=pixels, depths=(1, 1), samples=4)
add(
    "fill_margin",
    {"volume": "w"},
    **{"volume": pixels, "known": (1, 2, 8)},
    crossings=[(1, *plans_for(1, 8), ones(1, 3, 10), np.full(10, 0.5), 2)],
    **{"ridges": np.ones(2), "threads": 1},
)

add("pairs", {"pixels": "ps"}, pixels=pixels, places=CORNER, down=1, across=1, low=0, spread=1)
add("mean_sizes", {"differences": "s"}, basis=np.eye(2), differences=np.ones((2, 5)))
add("BlurCells", {}, gain=ones(128, 65), log_energy=0, log_variance=0)
for name in ("split_frame", "merge_frame"):
    add(
        name,
        {"pixels": "p"},
        **{"pixels": ones(2, 1, 17, 16), **MIXING, "fine": ones(1, 17, 16)},
        **{"coarse": ones(1, 9, 8), "threads": 1},
    )
add(
    "band_powers",
    {"pixels": "ps"},
    **{"pixels": pixels, "rows": np.zeros(4, int), "columns": np.zeros(6, int)},
    **{"down": np.ones((2, 4)), "across": np.ones((2, 6)), "groups": np.zeros(16, np.uint8)},
    plan=real_plans(4, 6, np.dtype(float))[0],
)
add(
    "follow_detail",
    {"pixels": "p"},
    **{"pixels": ones(2, 1, 24, 24), **MIXING, "blocks": CORNER, "tiles": CORNER},
    window=(22, 22),
)
add(
    "measure_spectra",
    {"pixels": "p"},
    **{"pixels": ones(2, 1, 24, 24), **MIXING, "blocks": CORNER, "tiles": CORNER},
    **{"window": (22, 22), "block_plan": plans_for(16, 16)[0], "tile_plan": plans_for(128, 128)[0]},
    **{"blur": lambda: call("BlurCells"), "scarcity": 1, "threads": 1, "floor": (0, 0)},
)
add(
    "advise",
    {},
    **{"network": _network(PHOTOGRAPH.path), "features": ones(2, 24, 144), "contrasts": np.ones(2)},
    **{"noise": -1, "least": 0},
)
