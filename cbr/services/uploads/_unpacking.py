"""Sorting an upload's files into recordings, each with copies of its own files."""

import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from cbr.models.uploads import SUBJECT_TABLE, Upload
from cbr.services.base import files
from cbr.services.uploads import upload_files
from signals.errors import InputError, NoRoom
from signals.readers import SubjectTable, limits, match_subjects, names_in_subject_table
from signals.readers.sources import Bundle, Source

_INHERITED = ("owner", "subject", "synthetic", "purpose", "segment_options", "library_name", "method")
_NO_RECORDING = "It is no recording and belongs to none of these; if it is one, bring it by itself."
_NAME_LENGTH = 200
_TABLE_WORDS = re.compile(
    rb"file|datei|subj|patient|participant|proband|person|pseudonym|record|cohort|\bp?id\b", re.I
)
_FEW_WORKBOOKS = 5


def entries_of(upload: Upload) -> list[Upload]:
    """An unsaved upload for each recording and each refused file, or none if the files are one recording."""
    with (
        upload_files.under_their_own_names(upload) as paths,
        TemporaryDirectory(prefix="pulsecase-", ignore_cleanup_errors=True) as scratch,
    ):
        bundle = Bundle(Path(scratch))
        refused = {path.name: problem for path in paths if (problem := _add(bundle, path))}
        contents = bundle.contents(paths[0].parent)
        if (count := len(contents) + len(refused)) < 2:
            return []
        if count > limits.MAX_ARCHIVE_FILES:
            raise InputError(
                f"These are {count:,} recordings; bring up to {limits.MAX_ARCHIVE_FILES:,} at a time."
            )
        entries = {
            name: _entry(upload, name, sources, "" if sources else _NO_RECORDING)
            for name, sources in contents.items()
        }
        for name, subjects in {} if upload.purpose else _subject_tables(contents):
            entries[name].purpose, entries[name].details = SUBJECT_TABLE, {"subjects": subjects}
        return [*entries.values(), *(_entry(upload, name, [], problem) for name, problem in refused.items())]


def _subject_tables(contents: dict[str, list[Source]]) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and the subjects of each file whose rows name others among these."""
    alone = {name: sources[0] for name, sources in contents.items() if len(sources) == 1}
    workbooks = [name for name in alone if name.lower().endswith((".xlsx", ".xls", ".ods"))]
    for name, source in alone.items():
        if name in workbooks:  # slow to open, so where the recordings are workbooks the name must tell
            likely = len(workbooks) <= _FEW_WORKBOOKS or _TABLE_WORDS.search(name.encode())
        else:
            likely = _TABLE_WORDS.search(source.start[:2000].replace(b"\0", b""))
        if likely and (table := names_in_subject_table(source.path)):
            # A recording may name its subject on every line.
            distinct = list({row.name: row for row in table.rows}.values())
            others = {other: other for other in contents if other != name}
            if (
                3 * len(distinct) > len(table.rows)
                and match_subjects(SubjectTable(distinct, []), others).rows
            ):
                yield name, [row.subject or PurePosixPath(row.file).stem for row in table.rows]


def _add(bundle: Bundle, path: Path) -> str:
    """Add the file or the archive's files, or else say why not."""
    try:
        return "" if bundle.add(path) else "The archive holds no files; pack the recording again."
    except NoRoom:
        raise
    except InputError as error:
        return str(error)


def _entry(upload: Upload, path: str, sources: list[Source], problem: str) -> Upload:
    whole = str(PurePosixPath(upload.name).parent / path) if upload.batch_id else path
    return Upload(
        **{field: getattr(upload, field) for field in _INHERITED},
        name=_shortened("".join(filter(str.isprintable, whole))),
        read_options=upload.read_options,
        files=[[upload_files.plain_name(source.name.name), _copy(source)] for source in sources],
        size=sum(source.path.stat().st_size for source in sources),
        problem=problem,
    )


def _shortened(path: str) -> str:
    """The path cut to fit a name. Both ends are kept, since either may be what tells it from the others."""
    half = _NAME_LENGTH // 2
    return path if len(path) <= _NAME_LENGTH else f"{path[: half - 1]}…{path[-half:]}"


def _copy(source: Source) -> str:
    with source.path.open("rb") as file:
        return files.write("uploads", "", partial(shutil.copyfileobj, file))
