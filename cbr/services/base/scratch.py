"""A folder for each process's temporary files, which also tells whether the process is alive.

A process holds a lock beside its folder for as long as it lives. Whatever a process without its lock has left
behind can be deleted at once, however young it is.
"""

import atexit
import os
import re
import secrets
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings

_NOTE = ".elsewhere"
_DRAFT = ".pulsecase-draft-"


@dataclass
class Presence:
    """`unsettled` holds, by thread, the stored files that may have no row yet."""

    token: str
    folder: Path
    lock: sqlite3.Connection
    unsettled: dict[int, list[str]] = field(default_factory=dict)


_by_process: dict[int, Presence] = {}  # a forked worker must not take its parent's for its own
_arriving = threading.Lock()


def presence() -> Presence:
    with _arriving:
        if os.getpid() not in _by_process:
            _by_process[os.getpid()] = _arrive()
        return _by_process[os.getpid()]


def take_unsettled() -> list[str]:
    own = _by_process.get(os.getpid())
    return own.unsettled.pop(threading.get_ident(), []) if own else []


def hold_temporary_files() -> None:
    """Send this process's temporary files to its folder. On a disk too full for that they stay where they are."""
    with suppress(OSError, sqlite3.Error):
        tempfile.tempdir = str(presence().folder)


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """A private file on the disk of `path`, to be renamed to it. It is swept like the process's own folder."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=_DRAFT) as folder:
        with suppress(OSError, sqlite3.Error):  # a full data disk must not prevent a backup to another
            note = presence().folder / f"{Path(folder).name}{_NOTE}"
            note.write_bytes(os.fsencode(Path(folder).resolve()))
        draft = Path(folder, "draft")
        draft.touch(mode=0o600)
        yield draft


def dead() -> set[str]:
    """The tokens of the processes that used this data folder and ended without clearing up."""
    own = _by_process.get(os.getpid())
    tokens = {folder.name for folder in _root().glob("*/") if re.fullmatch("[0-9a-f]{8}", folder.name)}
    return {token for token in tokens if not (own and token == own.token) and not _is_locked(token)}


def clear(token: str) -> None:
    """Delete what a dead process left. Raises `OSError` if some of it stays."""
    for note in (_root() / token).glob(f"*{_NOTE}"):
        draft = Path(os.fsdecode(note.read_bytes()))
        if draft.name.startswith(_DRAFT):
            remove_folder(draft)
    remove_folder(_root() / token)
    _lock_file(token).unlink(missing_ok=True)


def remove_folder(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)


def _arrive() -> Presence:
    token = secrets.token_hex(4)
    _root().mkdir(exist_ok=True)
    lock = _locked(token)  # before the folder exists, or a sweep could take it for a dead one's
    own = Presence(token, _root() / token, lock)
    own.folder.mkdir()
    atexit.register(_leave, own)
    return own


def _leave(own: Presence) -> None:
    if _by_process.get(os.getpid()) is own and not own.unsettled:
        own.lock.close()
        with suppress(OSError):
            clear(own.token)


def _locked(token: str) -> sqlite3.Connection:
    """SQLite's file lock works alike on every system, and ends with its process."""
    lock = sqlite3.connect(_lock_file(token), timeout=0, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode=OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise
    return lock


def _is_locked(token: str) -> bool:
    try:
        with closing(_locked(token)):
            return False
    except sqlite3.Error:
        return True


def _root() -> Path:
    return Path(settings.PULSECASE_HOME, "scratch")


def _lock_file(token: str) -> Path:
    return _root() / f"{token}.lock"
