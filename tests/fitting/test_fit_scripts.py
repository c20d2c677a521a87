"""Each script in bench/fit takes a step on generated pictures, and moves what it is to fit."""

import dataclasses
import importlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import fft, ndimage

from lqdeconv._methods.robust.highlights import Search
from lqdeconv._survey import tuning
from lqdeconv._tasks.upscale.enlarging import EDGES, PATCHES

pytest.importorskip("skimage")

SHIPPED = json.loads(Path(tuning.PATH).read_text())
COUNTED = ("counts", "counted-lucy")


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("photos"), np.random.default_rng(0)
    hills = ndimage.gaussian_filter(rng.normal(size=(300, 300, 3)), (5, 5, 0.7))
    picture = 60 + 110 * (hills > 0) + 15 * hills / hills.std() + rng.normal(0, 4, (300, 300, 1))
    Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(folder / "hills.png")
    return folder


@pytest.fixture
def fit(monkeypatch, tmp_path):
    """Runs a script on a copy of the tables, and gives the names of those that it changed."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    copy = Path(shutil.copy(tuning.PATH, tmp_path))
    monkeypatch.setattr(tuning, "PATH", str(copy))
    tuning.table.cache_clear()

    def run(script, *words):
        monkeypatch.setattr(sys, "argv", [script, "--steps", "1", *map(str, words)])
        importlib.import_module(f"bench.fit.{script}").main()
        tables = json.loads(copy.read_text())
        assert tables.keys() == SHIPPED.keys()
        for name, rows in tables.items():
            assert list(rows) == list(SHIPPED[name])
            assert np.isfinite(list(rows.values())).all()
        return {name for name in tables if tables[name] != SHIPPED[name]}

    yield run
    tuning.table.cache_clear()


def test_presets_fits_its_tables(fit, photos):
    assert fit("presets", photos, "--size", 48) == SHIPPED.keys() - {*COUNTED, "mismatch"}


def test_presets_fits_the_mismatch(fit, photos):
    # Few cases are flawed enough to consult it.
    assert fit("presets", photos, "mismatch", "--steps", 4) == {"mismatch"}


@pytest.mark.parametrize("flags", ["--ndim 1", "--ndim 3", "--flawed --steps 4"])
def test_presets_fits_the_other_features(fit, photos, flags):
    assert fit("presets", photos, "tikhonov", *flags.split()) == {"tikhonov"}


def test_presets_prints_the_concatenated_prior(fit, photos, capsys):
    assert not fit("presets", photos, "concatenated")
    assert capsys.readouterr().out.startswith("Concatenated: slope")


@pytest.mark.parametrize(
    ("table", "ndim"), [("counts", 1), ("counts", 2), ("counts", 3), ("counted-lucy", 2)]
)
def test_counts(fit, table, ndim):
    assert fit("counts", "--table", table, "--ndim", ndim) == {table}


@pytest.mark.parametrize(
    ("line", "start"),
    [("robust", Search()), ("upscale edges", EDGES), ("upscale patches", PATCHES)],
)
def test_constants_are_printed_as_source(fit, photos, capsys, line, start):
    script, *words = line.split()
    assert not fit(script, photos, *words)
    fitted = eval(capsys.readouterr().out, {type(start).__name__: type(start)})
    assert fitted != start
    np.testing.assert_allclose(dataclasses.astuple(fitted), dataclasses.astuple(start), rtol=0.1)


@pytest.fixture
def scenes(monkeypatch, photos, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    with Image.open(photos / "hills.png") as picture:
        tifffile.imwrite(tmp_path / "cells.tif", np.asarray(picture)[..., 0])
    return importlib.import_module("bench.fit.steps.scenes").Scenes([photos], tmp_path)


@pytest.mark.parametrize(
    ("kind", "option"), [("", False), ("", True), ("counted", 2), ("counted", 3)]
)
def test_a_training_case_is_its_truth_under_its_blur(scenes, kind, option):
    """Most of them: some are given a wrong PSF, or a tone curve."""
    module = importlib.import_module(f"bench.fit.steps.{kind}{'_' * bool(kind)}cases")
    draw, nearer = module.draw_counted_case if kind else module.draw_case, []
    for seed in range(3 if option == 3 else 8):
        case = draw(scenes, seed, option)
        assert all(np.isfinite(case[name]).all() for name in case.keys() - {"ceiling"})
        truth, observed = case["truth"][0, 0], case["observed"][0, 0]
        blurred = fft.irfftn(fft.rfftn(truth) * case["transfer"][0])
        seen = case["seen"][0, 0] if kind else 1
        nearer.append(
            np.std((blurred - observed) * seen) < 1.01 * np.std((truth - observed) * seen)
        )
    assert np.mean(nearer) > 0.6


def test_the_rule_for_routes_learns_which_way_gained(scenes):
    routes = importlib.import_module("bench.fit.routes")
    found = [each for seed in range(8) if (each := routes.outcome(scenes, seed)) is not None]
    assert np.shape(found)[1] == len(np.load(routes.glow.WEIGHTS)["least"]) + 3
    features = np.random.default_rng(0).normal(size=(300, 4))
    outcomes = np.column_stack([features, np.zeros(300), 2 * features[:, :2]])
    assert routes.regret(routes.fit(outcomes[:200]), outcomes[200:]).mean() < 0.05
