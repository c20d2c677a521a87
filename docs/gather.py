"""Gather the manual in one folder for MkDocs: `python docs/gather.py FOLDER`.

The pages keep their places, so the same links work on the site and in a checkout. Only the
examples' pictures and the API reference are added.
"""

import importlib
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("README.md", "CONTRIBUTING.md", "CHANGELOG.md", "CITATION.cff", "LICENSE")
MODULES = ("lqdeconv", "lqdeconv.psf", "lqdeconv.reference")


def copy_pages(folder: Path) -> None:
    if (folder / "api").is_dir():  # An earlier run's pages would hide a link to a deleted one.
        shutil.rmtree(folder)
    (folder / "api").mkdir(parents=True)
    shutil.copytree(ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("*.py", "__*"))
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("__*"))
    for name in FILES:
        shutil.copy(ROOT / name, folder)


def add_gallery(examples: Path) -> None:
    """Run each script that the page links to, and append its picture and its text."""
    page = (examples / "README.md").read_text("utf-8")
    for name in dict.fromkeys(re.findall(r"\]\((\w+)\.py\)", page)):
        subprocess.run([sys.executable, "-B", f"{name}.py"], cwd=examples, check=True)
        code = (examples / f"{name}.py").read_text("utf-8")
        page += f"\n## {name}.py\n\n![Before and after]({name}.png)\n\n```python\n{code}```\n"
    (examples / "README.md").write_text(page, "utf-8")


def api_page(name: str) -> str:
    """Every public name of a module: its functions, then its classes."""
    module = importlib.import_module(name)
    page = f"# {name}\n\n{inspect.getdoc(module)}\n"
    for title, is_kind in {"Functions": inspect.isfunction, "Classes": inspect.isclass}.items():
        if members := [each for each in module.__all__ if is_kind(getattr(module, each))]:
            page += f"\n## {title}\n"
            page += "".join(f"\n::: {name}.{member}\n" for member in members)
    return page


def main(folder: Path) -> None:
    copy_pages(folder)
    add_gallery(folder / "examples")
    for name in MODULES:
        (folder / "api" / f"{name}.md").write_text(api_page(name), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
