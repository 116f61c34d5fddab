"""Looks for bytes in every file below a folder, inside archives too."""

import io
import zipfile
from pathlib import Path


def unpacked(content):
    yield content
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield from map(archive.read, archive.namelist())


def files_holding(folder, needles):
    """Names count as content. Empty files are not opened: closing a lock file would let go of the lock."""
    found = []
    for path in sorted(Path(folder).rglob("*")):
        filled = path.is_file() and path.stat().st_size and not path.name.endswith("-shm")
        parts = [path.name.encode(), *(unpacked(path.read_bytes()) if filled else ())]
        if any(needle in part for part in parts for needle in needles):
            found.append(path.relative_to(folder).as_posix())
    return found
