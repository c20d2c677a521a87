"""Each example runs, gains what it says, and draws it."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

pytest.importorskip("skimage")

EXAMPLES = Path(__file__).parents[2] / "examples"
# In the units that each prints: dB, but per cent of a star's light for the star field.
LEAST_GAINS = {"unknown_blur": 2, "video": 4, "fluorescence": 3, "star_field": 25, "paper": 6}


def test_the_gallery_lists_every_example():
    listed = re.findall(r"\]\((\w+)\.py\)", (EXAMPLES / "README.md").read_text("utf-8"))
    assert set(listed) == set(LEAST_GAINS) == {path.stem for path in EXAMPLES.glob("[!_]*.py")}


@pytest.mark.parametrize("name", LEAST_GAINS)
def test_an_example_draws_a_sharper_picture(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    scores = re.findall(r"([\d.]+)\D+ before, ([\d.]+)", capsys.readouterr().out)
    gains = [float(after) - float(before) for before, after in scores]
    assert min(gains) > LEAST_GAINS[name]
    assert np.ptp(gains) < 0.15  # The paper's two sides agree.
    with Image.open(f"{name}.png") as sheet:
        assert sheet.width > 1.5 * sheet.height
        assert np.asarray(sheet.convert("L"))[30:].std() > 10
