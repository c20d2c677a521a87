"""Each script in bench/fit takes a step on generated pictures, and moves what it is to fit."""

import dataclasses
import importlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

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
