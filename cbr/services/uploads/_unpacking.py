"""Sorting an upload's files into recordings, each with copies of its own files."""

import shutil
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from cbr.models.uploads import Upload
from cbr.services.base import files
from cbr.services.uploads import upload_files
from signals.errors import InputError, NoRoom
from signals.readers import limits
from signals.readers.sources import Bundle, Source

_INHERITED = ("owner", "subject", "synthetic", "purpose", "segment_options", "library_name", "method")
_NO_RECORDING = "It is no recording and belongs to none of these; if it is one, bring it by itself."
_NAME_LENGTH = 200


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
        return [
            *(
                _entry(upload, name, sources, "" if sources else _NO_RECORDING)
                for name, sources in contents.items()
            ),
            *(_entry(upload, name, [], problem) for name, problem in refused.items()),
        ]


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
    """Both ends are kept, since either may be what tells it from the others."""
    half = _NAME_LENGTH // 2
    return path if len(path) <= _NAME_LENGTH else f"{path[: half - 1]}…{path[-half:]}"


def _copy(source: Source) -> str:
    with source.path.open("rb") as file:
        return files.write("uploads", "", partial(shutil.copyfileobj, file))
