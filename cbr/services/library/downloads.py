"""Downloading a PhysioNet database, with checksums and resumption."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from cbr.services.library import _transfers
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError

URL = "https://physionet.org/files/mitdb/1.0.0/"
WITH_SIGNALS = (".hea", ".atr", ".dat")

_CHECKSUMS = "SHA256SUMS.txt"


class _Server(NamedTuple):
    """`progress` is told of the file in hand twice a second, and may raise to stop the download."""

    url: str
    progress: Progress

    def during(self, start: float, end: float) -> "_Server":
        return self._replace(progress=part_of(self.progress, start, end))


def download(
    folder: Path,
    base_url: str = URL,
    records: Sequence[str] = (),
    progress: Progress = no_progress,
    *,
    suffixes: Sequence[str] = WITH_SIGNALS,
) -> list[Path]:
    """The headers of all records, or of those named. Files already in `folder` are not fetched again."""
    server = _server(base_url, progress)
    wanted = _chosen(_record_names(folder, server.during(0, 0)), records)
    _fetch_all([folder / f"{name}{suffix}" for name in wanted for suffix in suffixes], server)
    return [folder / f"{name}.hea" for name in wanted]


def _server(base_url: str, progress: Progress) -> _Server:
    if urlsplit(base_url).scheme not in ("http", "https"):
        raise InputError(f"{base_url!r} is no web address; give one like {URL}.")
    return _Server(base_url.rstrip("/") + "/", progress)


def _chosen(offered: list[str], records: Sequence[str]) -> list[str]:
    if unknown := [name for name in records if name not in offered]:
        listed = ", ".join(offered[:100]) + " and more" * (len(offered) > 100)
        raise InputError(f"There is no record {unknown[0]!r}; choose among {listed}.")
    return list(dict.fromkeys(records)) or offered


def _fetch_all(files: Sequence[Path], server: _Server) -> None:
    folder = files[0].parent
    unlisted = all(path.exists() for path in files) and not (folder / _CHECKSUMS).exists()
    checksums = {} if unlisted else _checksums(folder, server.during(0, 0))
    for done, path in enumerate(files):
        _fetch_checked(
            path, server.during(done / len(files), (done + 1) / len(files)), checksums.get(path.name)
        )
        server.progress((done + 1) / len(files))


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
    except _transfers.NotOffered:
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
        path.unlink(missing_ok=True)
    raise InputError(f"{path.name} does not match its published checksum; try again or use another address.")


def _fetch(path: Path, server: _Server) -> Path:
    if not path.exists():
        _keep(path, _transfers.get(server.url + path.name, server.progress))
    return path


def _keep(path: Path, content: bytes) -> None:
    """A file takes its name only when whole, so neither an interruption nor a second download can spoil it."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(
            f"{path.name} cannot be kept ({error.strerror}); make room, or choose a folder that can be written."
        ) from error
