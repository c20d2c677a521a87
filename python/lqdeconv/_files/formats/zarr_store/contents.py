"""What a zarr store holds besides one image, which is all that an output may replace."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ..table import is_zarr

CREATOR = {"_creator": {"name": "lqdeconv"}}

_BOOKKEEPING = {"zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata", ".DS_Store"}
_CHUNK = re.compile(r"(c|\d+)(\.\d+)*")


def names_ome_zarr(path: Path) -> bool:
    return path.name.lower().endswith(".ome.zarr")


def other_contents(store: Path) -> list[str]:
    """The entries that are neither an array's chunks nor the levels of an OME-Zarr image."""
    description = _json(store / "zarr.json")
    entries = sorted(set(os.listdir(store)) - _BOOKKEEPING)
    if description.get("node_type") == "array" or (store / ".zarray").exists():
        return [name for name in entries if not _CHUNK.fullmatch(name) or is_zarr(store / name)]
    attributes = description.get("attributes") or _json(store / ".zattrs")
    if CREATOR.items() <= attributes.items():  # The positions of an earlier output.
        own = [name for name in entries if name.isdigit()]
    else:
        images = attributes.get("ome", attributes).get("multiscales") or [{}]
        own = [level["path"] for level in images[0].get("datasets", [])]
    return _besides(store, own)


def _besides(folder: Path, own: list[str]) -> list[str]:
    """`own` has the paths of the arrays and images that may go, which may lie in subgroups."""
    others = []
    for name in sorted(set(os.listdir(folder)) - _BOOKKEEPING):
        below = [path.removeprefix(f"{name}/") for path in own if path.startswith(f"{name}/")]
        if name in own and (folder / name).is_dir():
            others += [f"{name}/{inner}" for inner in other_contents(folder / name)]
        elif below and (folder / name).is_dir():
            others += [f"{name}/{inner}" for inner in _besides(folder / name, below)]
        else:
            others.append(name)
    return others


def _json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
