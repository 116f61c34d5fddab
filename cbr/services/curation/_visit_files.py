"""A subject table and its recordings, kept as one zip file until they are imported."""

import shutil
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp
from typing import IO, Any

from cbr.services.uploads.upload_files import plain_name
from signals.errors import InputError
from signals.readers import SubjectTable, read_subject_table
from signals.readers.sources import Bundle, link

Named = tuple[str, IO[bytes]]
_TABLE, _RECORDINGS = "table", "recordings"


def pack(target: IO[bytes], table: Named, recordings: Sequence[Named]) -> None:
    """Write the zip file. The table may be among the recordings too, as when a whole folder is chosen."""
    table_name = plain_name(table[0])
    members = [
        (f"{_RECORDINGS}/{plain}", file)
        for name, file in recordings
        if (plain := plain_name(name)) != table_name
    ]
    if len(dict(members)) < len(members):
        raise InputError(
            "Two of the files have one name; zip them in their folders, and choose the zip file."
        )
    with zipfile.ZipFile(target, "w") as archive:
        for name, file in [(f"{_TABLE}/{table_name}", table[1]), *members]:
            file.seek(0)
            with archive.open(name, "w", force_zip64=True) as member:
                shutil.copyfileobj(file, member)


def unpacked(
    packed: Path, scratch: Path, options: Mapping[str, Any]
) -> tuple[SubjectTable, dict[str, list[Path]]]:
    """The table, and the files of each recording by its name, which lie below `scratch`."""
    with zipfile.ZipFile(packed) as archive:
        archive.extractall(root := Path(mkdtemp(dir=scratch)))
    (table_path,) = (root / _TABLE).iterdir()
    table = read_subject_table(
        table_path, **{name: options.get(name) for name in ("date_order", "sheet", "encoding")}
    )
    bundle, recordings = Bundle(Path(mkdtemp(dir=scratch))), {}
    for path in sorted((root / _RECORDINGS).glob("*")):
        bundle.add(path)
    for name, sources in bundle.contents(root / _RECORDINGS).items():
        if sources and PurePosixPath(name).name != table_path.name:
            folder = Path(mkdtemp(dir=scratch))
            paths = {folder / plain_name(source.name.name): source.path for source in sources}
            for path, target in paths.items():
                link(target, path)
            recordings[name] = list(paths)
    if bundle.sources and not recordings:
        raise InputError("There is no recording among these files; add the files that hold the signals.")
    return table, recordings
