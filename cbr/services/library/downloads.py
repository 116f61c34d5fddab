"""Downloading a PhysioNet database through wfdb, with checksums and resumption."""

import errno
import hashlib
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from signals.arrays import Progress, no_progress
from signals.errors import InputError

URL = "https://physionet.org/files/mitdb/1.0.0/"
WITH_SIGNALS = (".hea", ".atr", ".dat")

_CHECKSUMS = "SHA256SUMS.txt"
_PATIENCE_S = 300.0  # for one file of at most 2 MB


class _NotOffered(InputError):
    """The server answers, but has no such file."""


class _Server(NamedTuple):
    """`while_waiting` is called twice a second, and may raise to stop the download."""

    url: str
    while_waiting: Callable[[], None]


def download(
    folder: Path,
    base_url: str = URL,
    records: Sequence[str] = (),
    progress: Progress = no_progress,
    *,
    suffixes: Sequence[str] = WITH_SIGNALS,
) -> list[Path]:
    """The headers of all records, or of those named. Files already in `folder` are not fetched again."""
    if urlsplit(base_url).scheme not in ("http", "https"):
        raise InputError(f"{base_url!r} is no web address; give one like {URL}.")
    base_url = base_url.rstrip("/") + "/"
    folder.mkdir(parents=True, exist_ok=True)
    offered = _record_names(folder, _Server(base_url, partial(progress, 0)))
    if unknown := [name for name in records if name not in offered]:
        raise InputError(f"There is no record {unknown[0]!r}; choose among {', '.join(offered)}.")
    wanted = list(dict.fromkeys(records)) or offered
    files = [folder / f"{name}{suffix}" for name in wanted for suffix in suffixes]
    complete = all(path.exists() for path in files)
    unlisted = complete and not (folder / _CHECKSUMS).exists()
    checksums = {} if unlisted else _checksums(folder, _Server(base_url, partial(progress, 0)))
    for done, path in enumerate(files):
        server = _Server(base_url, partial(progress, done / len(files)))
        _fetch_checked(path, server, checksums.get(path.name))
        progress((done + 1) / len(files))
    return [folder / f"{name}.hea" for name in wanted]


def _record_names(folder: Path, server: _Server) -> list[str]:
    listing = _fetch(folder / "RECORDS", server)
    names = listing.read_text("latin-1").split()
    # The names become file names here, so nothing but plain ones will do.
    if not names or not all(re.fullmatch(r"\w[\w-]*", name, re.ASCII) for name in names):
        listing.unlink()
        raise InputError(
            f"{server.url}RECORDS is no list of records; check the address and any network sign-in."
        )
    return names


def _checksums(folder: Path, server: _Server) -> dict[str, str]:
    """By file name. A mirror may publish none."""
    try:
        listing = _fetch(folder / _CHECKSUMS, server)
    except _NotOffered:
        return {}
    if not (lines := re.findall(r"^([0-9a-f]{64})[ *]+(\S+)", listing.read_text("latin-1"), re.MULTILINE)):
        listing.unlink()
        raise InputError(
            f"{server.url}{_CHECKSUMS} holds no checksums; check the address and any network sign-in."
        )
    return {name.removeprefix("./"): digest for digest, name in lines}


def _fetch_checked(path: Path, server: _Server, checksum: str | None) -> None:
    # The second try replaces a file that was damaged on the way or since.
    for _ in range(2):
        if checksum in (None, hashlib.sha256(_fetch(path, server).read_bytes()).hexdigest()):
            return
        path.unlink()
    raise InputError(f"{path.name} does not match its published checksum; try again or use another address.")


def _fetch(path: Path, server: _Server) -> Path:
    """A file takes its name only when whole, so an interrupted download leaves nothing to mistake for one."""
    if path.exists():
        return path
    url, draft = server.url + path.name, path.with_name(path.name + ".part")
    transfer, deadline = _transfer(url, draft), time.monotonic() + _PATIENCE_S
    while wait([transfer], min(0.5, _PATIENCE_S)).not_done and time.monotonic() < deadline:
        server.while_waiting()
    try:
        transfer.result(0)
    except OSError as error:
        if error.filename == str(draft) or error.errno == errno.ENOSPC:
            raise InputError(
                f"{path.name} cannot be kept ({error.strerror}); make room and try again."
            ) from error
        if isinstance(error, FileNotFoundError):
            raise _NotOffered(
                f"{url} was not found; give the address of the folder that holds it."
            ) from error
        raise InputError(
            f"{url} could not be downloaded, so PulseCase or that site may be offline; "
            "check the connection and try again, or name a mirror in PULSECASE_PHYSIONET_URL."
        ) from error
    return draft.replace(path)


def _transfer(url: str, target: Path) -> Future[None]:
    """On a thread that can be abandoned, because wfdb waits on a silent server for ever."""
    # wfdb's dl_database and dl_files always ask physionet.org for the version, even when given a mirror.
    from wfdb.io.download import dl_full_file

    outcome: Future[None] = Future()

    def work() -> None:
        try:
            outcome.set_result(dl_full_file(url, str(target)))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome
