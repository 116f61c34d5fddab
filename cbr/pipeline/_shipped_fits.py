"""The fits of the starters that take longest, which ship with the package so that a first recording need not wait.

`python -m fixtures.choices` makes them from the generators. Each is a zip archive of a saved retriever, with the
numbers in an order that compresses well. A change in the last decimal of one case grows other trees, so a fit that is
made again differs as one with another seed does. A shipped fit gives the same answers on every processor.
"""

import io
import json
import zipfile
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cbr.engine import Retriever

KINDS = ("strip", "ecg")

_MANIFEST = "index.json"
_ASCENDING = ("children", "leaves", "leaf_starts")  # their steps are small numbers


def archive_of(name: str) -> Path:
    return Path(str(files("fixtures") / "fitted" / f"{name}.zip"))


def pack(retriever: Retriever, path: Path) -> None:
    with TemporaryDirectory() as saved, zipfile.ZipFile(path, "w") as archive:
        retriever.save(saved)
        for file in sorted(Path(saved).iterdir()):
            content = file.read_bytes() if file.name == _MANIFEST else _by_planes(file.stem, np.load(file))
            archive.writestr(zipfile.ZipInfo(file.name), content, zipfile.ZIP_LZMA)


def unpack(path: Path, folder: Path) -> None:
    """Write what `Retriever.load` opens."""
    with zipfile.ZipFile(path) as archive:
        manifest = archive.read(_MANIFEST)
        for group, forms in json.loads(manifest)["layout"].items():
            for name, (dtype, *shape) in forms.items():
                planes = np.load(io.BytesIO(archive.read(f"{group}.{name}.npy")), allow_pickle=False)
                values = np.frombuffer(planes.T.tobytes(), dtype)
                values = values.cumsum(dtype=dtype) if name.endswith(_ASCENDING) else values
                np.save(folder / f"{group}.{name}.npy", values.reshape(shape))
    (folder / _MANIFEST).write_bytes(manifest)


def _by_planes(name: str, array: np.ndarray) -> bytes:
    """All the first bytes of its numbers, then all the second, and so on."""
    values = array.ravel()
    values = np.diff(values, prepend=values.dtype.type(0)) if name.endswith(_ASCENDING) else values
    np.save(content := io.BytesIO(), values.view(np.uint8).reshape(-1, values.itemsize).T.copy())
    return content.getvalue()
