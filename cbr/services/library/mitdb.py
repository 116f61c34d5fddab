"""Downloading the MIT-BIH Arrhythmia Database through wfdb."""

import hashlib
import re
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from pathlib import Path
from urllib.parse import urlsplit

from signals.arrays import Progress, no_progress
from signals.errors import InputError

URL = "https://physionet.org/files/mitdb/1.0.0/"
CREDIT = "MIT-BIH Arrhythmia Database (Moody and Mark, 2001; PhysioNet), labelled by two cardiologists"

_SUFFIXES = (".hea", ".atr", ".dat")
_CHECKSUMS = "SHA256SUMS.txt"
_PATIENCE_S = 300.0  # for one file of at most 2 MB


class _NotOffered(InputError):
    """The server answers, but has no such file."""


def download(
    folder: Path, base_url: str = URL, records: Sequence[str] = (), progress: Progress = no_progress
) -> list[Path]:
    """The headers of all records, or of those named. Files already in `folder` are not fetched again."""
    if urlsplit(base_url).scheme not in ("http", "https"):
        raise InputError(f"{base_url!r} is no web address; give one like {URL}.")
    base_url = base_url.rstrip("/") + "/"
    folder.mkdir(parents=True, exist_ok=True)
    offered = _record_names(folder, base_url)
    if unknown := [name for name in records if name not in offered]:
        raise InputError(f"There is no record {unknown[0]!r}; choose among {', '.join(offered)}.")
    wanted = list(dict.fromkeys(records)) or offered
    files = [folder / f"{name}{suffix}" for name in wanted for suffix in _SUFFIXES]
    complete = all(path.exists() for path in files)
    checksums = {} if complete and not (folder / _CHECKSUMS).exists() else _checksums(folder, base_url)
    for number, path in enumerate(files, 1):
        _fetch_checked(path, base_url, checksums.get(path.name))
        progress(number / len(files))
    return [folder / f"{name}.hea" for name in wanted]


def _record_names(folder: Path, base_url: str) -> list[str]:
    listing = _fetch(folder / "RECORDS", base_url)
    names = listing.read_text("latin-1").split()
    # The names become file names here, so nothing but plain ones will do.
    if not names or not all(re.fullmatch(r"\w[\w-]*", name, re.ASCII) for name in names):
        listing.unlink()
        raise InputError(
            f"{base_url}RECORDS is no list of records; check the address and any network sign-in."
        )
    return names


def _checksums(folder: Path, base_url: str) -> dict[str, str]:
    """By file name. A mirror may publish none."""
    try:
        text = _fetch(folder / _CHECKSUMS, base_url).read_text("latin-1")
    except _NotOffered:
        return {}
    return {name: digest for digest, name in re.findall(r"^([0-9a-f]{64})[ *]+(\S+)", text, re.MULTILINE)}


def _fetch_checked(path: Path, base_url: str, checksum: str | None) -> None:
    # The second try replaces a file that was damaged on the way or since.
    for _ in range(2):
        if checksum in (None, hashlib.sha256(_fetch(path, base_url).read_bytes()).hexdigest()):
            return
        path.unlink()
    raise InputError(f"{path.name} does not match its published checksum; try again or use another address.")


def _fetch(path: Path, base_url: str) -> Path:
    """A file takes its name only when whole, so an interrupted download leaves nothing to mistake for one."""
    if path.exists():
        return path
    url, partial = base_url + path.name, path.with_name(path.name + ".part")
    try:
        _transfer(url, partial).result(_PATIENCE_S)
    except OSError as error:
        if error.filename == str(partial):
            raise
        if isinstance(error, FileNotFoundError):
            raise _NotOffered(
                f"{url} was not found; give the address of the folder that holds it."
            ) from error
        raise InputError(
            f"{url} could not be downloaded; check the connection, then run the command again to carry on."
        ) from error
    return partial.replace(path)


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
