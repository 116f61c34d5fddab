"""This machine's copies of the indexes in a storage without paths, which cannot be mapped into memory.

The processes of one data folder share the copies. Each downloads into a folder of its own and renames it.
"""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage

from cbr.engine import IndexUnusable, Retriever
from cbr.models import Library, SearchIndex

_DRAFT = "draft-"
_DRAFT_IS_DEAD_AFTER_S = 24 * 3600
_ATTEMPTS = 3


def open_copy(index: SearchIndex) -> Retriever:
    """Raises `IndexUnusable` only if the stored index is at fault, and `OSError` for trouble on this machine."""
    copies = Path(settings.PULSECASE_HOME, "index-cache", f"{index.library_id}-{index.method}")
    local = copies / Path(index.folder).name
    for _ in range(_ATTEMPTS):
        with suppress(IndexUnusable):
            return Retriever.load(local)
        _download(index, local)
        _remove_outdated(index, copies)
    raise OSError(f"No copy of the search index can be kept in {copies}.")


def drop(library: Library) -> None:
    for copies in Path(settings.PULSECASE_HOME, "index-cache").glob(f"{library.pk}-*"):
        shutil.rmtree(copies, ignore_errors=True)


def _download(index: SearchIndex, local: Path) -> None:
    local.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=local.parent))
    try:
        _fetch(index.folder, draft)
        if not _usable(local):
            shutil.rmtree(local, ignore_errors=True)
            with suppress(OSError):  # another process was quicker
                draft.rename(local)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _fetch(folder: str, draft: Path) -> None:
    names: list[str] = []
    with suppress(FileNotFoundError):
        names = default_storage.listdir(folder)[1]
    for name in names:
        with (
            suppress(FileNotFoundError),
            default_storage.open(f"{folder}/{name}") as source,
            (draft / name).open("wb") as target,
        ):
            shutil.copyfileobj(source, target)
    # A draft that an erasure has removed says nothing of the stored index.
    if not _usable(draft) and draft.exists():
        raise IndexUnusable(f"The stored index {folder} is missing, damaged or outdated.")


def _usable(folder: Path) -> bool:
    with suppress(IndexUnusable):
        Retriever.load(folder)
        return True
    return False


def _remove_outdated(index: SearchIndex, copies: Path) -> None:
    """The database is asked last, so that a newer copy, which another process made meanwhile, is kept."""
    present = list(copies.glob("*"))
    current = SearchIndex.objects.filter(library=index.library_id, method=index.method)
    kept = {Path(folder).name for folder in (index.folder, *current.values_list("folder", flat=True))}
    for folder in present:
        with suppress(OSError):
            age_s = time.time() - folder.stat().st_mtime
            if folder.name not in kept and (
                not folder.name.startswith(_DRAFT) or age_s > _DRAFT_IS_DEAD_AFTER_S
            ):
                shutil.rmtree(folder)
