import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cbr
from cbr.engine import IndexUnusable, Retriever


@pytest.fixture(scope="module")
def fitted(draw_breaths):
    return Retriever().fit(*draw_breaths(120, noise_bpm=4))


@pytest.fixture
def folder(fitted, tmp_path):
    fitted.save(tmp_path)
    return tmp_path


def from_another_version(folder):
    contents = json.loads((folder / "index.json").read_text())
    (folder / "index.json").write_text(json.dumps(contents | {"version": 0}))


def cut_short(path, size):
    path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize(
    "damage",
    [
        from_another_version,
        lambda folder: (folder / "index.json").unlink(),
        lambda folder: (folder / "index.json").write_text("[]"),
        lambda folder: cut_short(folder / "index.json", 50),
        lambda folder: (folder / "cases.ids.npy").unlink(),
        lambda folder: cut_short(folder / "block0.points.npy", 400),
        lambda folder: cut_short(folder / "block0.points.npy", 0),
        lambda folder: np.save(folder / "cases.ids.npy", np.arange(3)),
        lambda folder: np.save(folder / "cases.ids.npy", np.array([{}] * 120)),
    ],
)
def test_a_damaged_index_is_refused(folder, damage):
    damage(folder)
    with pytest.raises(IndexUnusable, match="build it again"):
        Retriever.load(folder)


def test_an_addition_shares_the_mapped_files_and_rewrites_none(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    loaded = Retriever.load(folder)
    points = loaded.updated([[60, 70, 65]], ["new"])._index.blocks[0]["points"]
    assert points is loaded._index.blocks[0]["points"]
    assert isinstance(points.base, np.memmap)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_querying_imports_nothing_heavy(folder):
    script = (
        "import sys; from cbr.engine import Retriever; Retriever.load(sys.argv[1]).retrieve([60, 70, 65]);"
        "print(*{'sklearn', 'scipy.linalg', 'scipy.signal', 'django', 'pandas'} & set(sys.modules))"
    )
    root = Path(cbr.__file__).parent.parent
    assert subprocess.check_output([sys.executable, "-c", script, folder], cwd=root).strip() == b""
