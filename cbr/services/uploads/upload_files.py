"""An upload's files: their names, their size, and a folder in which a reader finds them."""

import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO

from django.core.files.storage import default_storage

from cbr.models.uploads import Upload
from signals.errors import InputError
from signals.readers import limits
from signals.readers.sources import link


def named_files(given: Sequence[tuple[str, IO[bytes]]] | str) -> list[tuple[str, IO[bytes]]]:
    if isinstance(given, str):
        return [("paste", BytesIO(given.encode(errors="replace")))]
    if not 0 < len(given) <= limits.MAX_ARCHIVE_FILES:
        raise InputError(f"Choose between 1 and {limits.MAX_ARCHIVE_FILES:,} files.")
    named = [(plain_name(name), file) for name, file in given]
    if len({name.casefold() for name, _ in named}) < len(named):
        raise InputError("Two of the files have the same name; rename one, or zip them in their folders.")
    return named


def plain_name(name: str) -> str:
    """The last part of the name, fit to be a file's name on any system."""
    printable = "".join(c for c in PureWindowsPath(name).name if c.isprintable() and c != ":")
    plain = printable.encode()[-200:].decode(errors="ignore").strip(". ") or "recording"
    return _fit_for_windows(plain) if sys.platform == "win32" else plain


def _fit_for_windows(name: str) -> str:
    """The name without what Windows forbids: some characters, and names of devices such as `aux.csv`."""
    allowed = re.sub(r'[<>"|?*]', "_", name)
    return re.sub(r"(?i)^(?=(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$))", "_", allowed)


def record_name(names: list[str]) -> str:
    main = [name for name in names if not name.lower().endswith((".dat", ".atr", ".json"))]
    return min(main or names, key=len)


def checked_size(opened: list[IO[bytes]]) -> int:
    size = sum(file.seek(0, 2) or file.tell() for file in opened)
    for file in opened:
        file.seek(0)
    limits.check_file_size(size)
    return size


@contextmanager
def under_their_own_names(upload: Upload) -> Iterator[list[Path]]:
    """Put the upload's files into a temporary folder under their own names.

    A header refers to its files by name. The folder holds nothing else, so nothing else can be read.
    """
    with TemporaryDirectory(prefix="pulsecase-", ignore_cleanup_errors=True) as folder:
        for name, stored in upload.files:
            _fetch(stored, Path(folder, name))
        yield [Path(folder, name) for name, _ in upload.files]


def _fetch(stored: str, target: Path) -> None:
    try:
        link(Path(default_storage.path(stored)), target)
    except NotImplementedError:  # An object store has no paths.
        with default_storage.open(stored) as source, target.open("wb") as file:
            shutil.copyfileobj(source, file)
