"""Putting a backup's files into the storage without destroying anything that is there."""

import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO
from zipfile import ZipFile, ZipInfo

from django.core.files import File
from django.core.files.storage import default_storage

from cbr.services.admin.backup import displacing, layout
from cbr.services.base import files
from signals.arrays import Progress


@contextmanager
def unpacked(archive: ZipFile, progress: Progress) -> Iterator[None]:
    """The files that were added go again if the block fails."""
    members = [
        one for one in archive.infolist() if one.filename.startswith(layout.FILES) and not one.is_dir()
    ]
    added = []
    try:
        for place, member in enumerate(members, 1):
            name = member.filename.removeprefix(layout.FILES)
            if not default_storage.exists(name):
                added.append(name)
                _save(archive, member, name)
            elif _is_ours(name) and _differs(name, member):
                _mend(archive, member, name)
            progress(place / len(members))
        yield
    except BaseException:
        for name in added:
            with suppress(OSError):
                default_storage.delete(name)
        raise


def _is_ours(name: str) -> bool:
    """Backups of format 1 took along whatever else lay in the storage."""
    return bool(files.NAME.fullmatch("/".join(name.split("/")[:2])))


def _differs(name: str, member: ZipInfo) -> bool:
    with default_storage.open(name) as file:
        return _checksum(file) != member.CRC


def _mend(archive: ZipFile, member: ZipInfo, name: str) -> None:
    """Our files never change, so the stored one is damaged. It is kept all the same."""
    with archive.open(member) as content:
        _checksum(content)  # raises if it is the backup's copy that is damaged
    aside = displacing.safe_place("damaged-{}-" + name.replace("/", "-").replace("{", "").replace("}", ""))
    with default_storage.open(name) as source, aside.open("wb") as target:
        shutil.copyfileobj(source, target)
    default_storage.delete(name)
    _save(archive, member, name)


def _save(archive: ZipFile, member: ZipInfo, name: str) -> None:
    with archive.open(member) as content:
        default_storage.save(name, File(content))


def _checksum(file: IO[bytes]) -> int:
    checksum = 0
    while block := file.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum
