"""Finding and deleting the files that have outlived their rows, and no others."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from cbr.models.duties import Deletion
from cbr.services.base import file_references, files, scratch

# No writer takes this long to commit, and no database keeps a waiting upload or import for longer.
_SURELY_LEFT_AFTER = timedelta(days=1)
_SHORT_LIVED = ("uploads", "imports")
# What release 0.1.0 left in the data folder when it was killed while reading a table or saving an index.
_OLD_SCRATCH, _OLD_CONTENT = re.compile(r"tmp\w{8}"), re.compile(r"table(\.\w+)?|\w+\.npy|\w+\.json")


@dataclass
class Sweep:
    """`unclaimed` files have no row here, and may have one in another database that shares the storage."""

    orphans: list[str] = field(default_factory=list)
    unclaimed: list[str] = field(default_factory=list)
    stuck_folders: list[str] = field(default_factory=list)


def sweep(*, unclaimed_too: bool = False) -> Sweep:
    """Delete the orphans and what dead processes left, and try again each deletion that is still owed."""
    # In this order, a writer that is found dead has committed all it ever will before the rows are read.
    dead = scratch.dead()
    stored = list(_stored())
    known = file_references.everything() | set(Deletion.objects.values_list("name", flat=True))
    mark, found = files.mark(), Sweep()
    for name in (name for name in stored if name[0] not in known):
        if _is_orphan(name, mark, dead) or (unclaimed_too and name["mark"] != mark):
            found.orphans.append(name[0])
        elif name["mark"] != mark:
            found.unclaimed.append(name[0])
    Deletion.objects.bulk_create(Deletion(name=name) for name in found.orphans)
    files.carry_out(Deletion.objects.order_by("pk"))
    found.stuck_folders = _clear_folders(dead)
    return found


def _stored() -> Iterator[re.Match[str]]:
    for folder in files.FOLDERS:
        with suppress(FileNotFoundError):
            folders, names = default_storage.listdir(folder)
            yield from filter(None, (files.NAME.fullmatch(f"{folder}/{name}") for name in (*folders, *names)))


def _is_orphan(name: re.Match[str], mark: str, dead: set[str]) -> bool:
    if name["folder"] == files.PROBES or (name["mark"] == mark and name["writer"] in dead):
        return True
    return (name["mark"] == mark or name["folder"] in _SHORT_LIVED) and _is_old(name[0])


def _is_old(name: str) -> bool:
    try:
        written = max(map(default_storage.get_modified_time, files.members(name)))
    except (OSError, NotImplementedError):
        return False
    return written < timezone.now() - _SURELY_LEFT_AFTER


def _clear_folders(dead: set[str]) -> list[str]:
    """Returns those that cannot be deleted."""
    stuck = []
    for token in dead:
        try:
            scratch.clear(token)
        except OSError:
            stuck.append(f"scratch/{token}")
    for folder in Path(settings.PULSECASE_HOME).glob("tmp*/"):
        try:
            inside = [path.name for path in folder.iterdir()] if _OLD_SCRATCH.fullmatch(folder.name) else []
            if inside and all(map(_OLD_CONTENT.fullmatch, inside)):
                scratch.remove_folder(folder)
        except OSError:
            stuck.append(folder.name)
    return stuck
