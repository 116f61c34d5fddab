"""Downloading a PhysioNet database, with checksums and resumption."""

import hashlib
import re
import secrets
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import urlsplit

from cbr.services.library import _transfers
from fixtures import strip_library
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.readers import limits

URL = "https://physionet.org/files/mitdb/1.0.0/"
WITH_SIGNALS = (".hea", ".atr", ".dat")

_CHECKSUMS = "SHA256SUMS.txt"
_MOST_OF_A_LABEL = 1000


class _Server(NamedTuple):
    """The address that is downloaded from, and where progress is reported.

    `progress` is told of the file in hand twice a second, and may raise to stop the download.
    """

    url: str
    progress: Progress

    def during(self, start: float, end: float) -> "_Server":
        return self._replace(progress=part_of(self.progress, start, end))


class Packed(NamedTuple):
    """Where a database is published as one zip file, with a table of its records' labels."""

    folder: str
    archive: str
    labels: str


CHALLENGE_2017 = Packed("challenge-2017", "training2017.zip", "REFERENCE-v3.csv")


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


def download_packed(
    packed: Packed, folder: Path, base_url: str, records: Sequence[str] = (), progress: Progress = no_progress
) -> list[Path]:
    """As `download`, for a database that comes as one zip file and a table of its records' labels.

    Of a label with many records, only an even sample is taken. A folder that was filled by hand is used as it is.
    """
    archive, labels = packed.archive, packed.labels
    held = {path.stem for path in folder.glob("*.hea")}
    by_hand = held and (folder / labels).exists() and not (folder / archive).exists()
    if not by_hand:
        _fetch_all([folder / labels, folder / archive], _server(base_url, progress))
    label_of = strip_library.record_labels(folder / labels) if by_hand else _fetched_labels(folder / labels)
    offered = {name: label for name, label in label_of.items() if name in held or not by_hand}
    wanted = _chosen(list(offered), records) if records else _sampled(offered)
    if not wanted:
        raise InputError(f"{labels} names no record in {folder}; choose another folder, or an empty one.")
    if not by_hand:
        _unpack(folder / archive, set(wanted), partial(progress, 1))
    return [folder / f"{name}.hea" for name in wanted]


def at_hand(folder: Path, records: Sequence[str], suffixes: Sequence[str]) -> list[Path]:
    """The headers of the whole records in a folder that no download has filled, or of those named."""
    if (folder / "RECORDS").exists():
        return []
    headers = [path for path in sorted(folder.glob("*.hea")) if not records or path.stem in records]
    return [path for path in headers if all(path.with_suffix(suffix).exists() for suffix in suffixes)]


def _fetched_labels(table: Path) -> dict[str, str]:
    try:
        return strip_library.record_labels(table)
    except InputError as error:
        table.unlink()
        raise InputError(
            f"{table.name} is no table of labels; check the address and any network sign-in."
        ) from error


def _sampled(label_of: Mapping[str, str]) -> list[str]:
    kept = []
    for label in set(label_of.values()):
        names = [name for name, own in label_of.items() if own == label]
        count = min(len(names), _MOST_OF_A_LABEL)
        kept += [names[step * len(names) // count] for step in range(count)]
    return sorted(kept)


def _unpack(archive: Path, records: set[str], keep_going: Callable[[], None]) -> None:
    """Put the files of these records beside the archive, whatever folder they have in it."""
    try:
        with zipfile.ZipFile(archive) as packed:
            for member in packed.infolist():
                path = archive.with_name(PureWindowsPath(member.filename).name or archive.name)
                if path.stem in records and not path.exists():
                    limits.check_unpacked_size(member.file_size, member.compress_size)
                    _keep(path, packed.read(member))
                    keep_going()
    except (zipfile.BadZipFile, zlib.error) as error:
        archive.unlink()
        raise InputError(f"{archive.name} is no whole zip file; try again or use another address.") from error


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
    """The published checksums by file name. A mirror may publish none."""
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
    """Write a downloaded file.

    A file takes its name only when whole, so neither an interruption nor a second download can spoil it.
    """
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
