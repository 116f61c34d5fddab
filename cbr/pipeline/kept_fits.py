"""Fitted starters, kept on this machine for the next process. They hold nothing of any user."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np

from cbr import VERSION
from cbr.engine import INDEX_VERSION, IndexUnusable, Retriever
from cbr.pipeline import _shipped_fits
from cbr.pipeline._waiting import announce_starter


def kept(name: str, fit: Callable[[], Retriever]) -> Retriever:
    """What this version fitted earlier under `name` or was shipped with, or else a new fit."""
    folder = _cache() / name / _version()
    with suppress(IndexUnusable):
        return Retriever.load(folder)
    if unpacked := shipped(name):
        return unpacked
    announce_starter(name)
    retriever = fit()
    _keep(folder, retriever.save)
    return retriever


def shipped(name: str) -> Retriever | None:
    """The fit that came with the package for the starter of this name, if one did and it can be kept."""
    if not (archive := _shipped_fits.archive_of(name)).is_file():
        return None
    folder = _cache() / name / _version()
    with suppress(IndexUnusable):
        return Retriever.load(folder)
    _keep(folder, partial(_shipped_fits.unpack, archive))
    with suppress(IndexUnusable):
        return Retriever.load(folder)
    return None


def _keep(folder: Path, write: Callable[[Path], None]) -> None:
    # Where it cannot be kept, or another process is keeping it, the next process only has to fit again.
    with suppress(OSError):
        shutil.rmtree(folder.parent, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        write(draft)
        draft.rename(folder)


def _cache() -> Path:
    if home := os.environ.get("PULSECASE_HOME"):
        return Path(home).expanduser() / "index-cache"
    from platformdirs import user_cache_path

    return user_cache_path("pulsecase")


def _version() -> str:
    """It changes with any edit of a generator or a shipped fit, and with NumPy, whose random numbers are drawn."""
    digest = hashlib.blake2b(np.__version__.encode(), digest_size=8)
    for source in sorted(files("fixtures").iterdir(), key=lambda source: source.name):
        if source.is_file():
            digest.update(source.read_bytes())
    for kind in _shipped_fits.KINDS:
        with suppress(OSError):
            digest.update(b"%d" % _shipped_fits.archive_of(f"{kind}-starter").stat().st_size)
    return f"{VERSION}-{INDEX_VERSION}-{digest.hexdigest()}"
