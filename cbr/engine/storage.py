"""An index on disk: a flat folder of NumPy arrays and one JSON file that lists them."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cbr.engine.matcher import Arrays

INDEX_VERSION = 7
"""Raise it when the files, or the descriptors behind them, change their meaning."""

_MANIFEST = "index.json"
_PLAIN_NAME = re.compile(r"\w+", re.ASCII)


class IndexUnusable(Exception):
    """The folder holds no index that this version can read. Fit again."""


def write_index(folder: Path, contents: Mapping[str, Any], groups: Mapping[str, Arrays]) -> None:
    """Write an index's arrays and its manifest into a folder.

    The manifest goes first and comes back last, so that a folder half written is never taken for whole.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MANIFEST).unlink(missing_ok=True)
    for group, arrays in groups.items():
        for name, array in arrays.items():
            path = _array_path(folder, group, name)
            # A process that has mapped the old file keeps it; writing into it would crash that process.
            path.unlink(missing_ok=True)
            np.save(path, array, allow_pickle=False)
    layout = {group: {name: _form(one) for name, one in arrays.items()} for group, arrays in groups.items()}
    draft = folder / f"{_MANIFEST}.{os.getpid()}"
    draft.write_text(json.dumps({"version": INDEX_VERSION, "layout": layout, **contents}), encoding="utf-8")
    draft.replace(folder / _MANIFEST)


def read_index(folder: Path) -> tuple[dict[str, Any], dict[str, Arrays]]:
    contents = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
    if contents["version"] != INDEX_VERSION:
        raise ValueError(f"it is of version {contents['version']}, not {INDEX_VERSION}")
    groups: dict[str, Arrays] = {
        group: {name: _mapped(_array_path(folder, group, name), form) for name, form in forms.items()}
        for group, forms in contents["layout"].items()
    }
    return contents, groups


def _form(array: np.ndarray) -> list[Any]:
    return [array.dtype.str, *array.shape]


def _array_path(folder: Path, group: str, name: str) -> Path:
    if not _PLAIN_NAME.fullmatch(group + name):
        raise ValueError(f"{name!r} cannot name an array")
    return folder / f"{group}.{name}.npy"


def _mapped(path: Path, form: list[Any]) -> np.ndarray:
    # As a plain array, because indexing the memmap subclass costs microseconds each time.
    array = np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    if _form(array) != form:
        raise ValueError(f"{path.name} is not the array that was saved")
    return array
