"""Files and pasted text in, one `Recording` out. The format is recognised by content."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from signals.errors import InputError, raise_if_short
from signals.readers import formats
from signals.readers._subjects.matching import Matching, match_subjects
from signals.readers._subjects.reading import names_in_subject_table, read_subject_table
from signals.readers._subjects.rows import SubjectRow, SubjectTable
from signals.readers.channels import settle
from signals.readers.options import DEFAULTS, ReadOptions
from signals.readers.sources import Bundle, Source, records_among
from signals.readers.table.text import Text
from signals.recording import Recording

__all__ = [
    "Matching",
    "Paths",
    "ReadOptions",
    "SubjectRow",
    "SubjectTable",
    "match_subjects",
    "names_in_subject_table",
    "opened",
    "read",
    "read_subject_table",
    "read_text",
    "records_among",
]

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read(paths: Paths, options: ReadOptions = DEFAULTS) -> Recording:
    """Read a file, a zip, or the several files of one record.

    Args:
        paths: One path, or those of a record's files. The format is told from the content.
        options: What the file does not say itself, such as a sampling rate or a unit.

    Returns:
        The channels on one time axis, with RR intervals in ms and heart rates in bpm, and any warnings.

    Raises:
        AmbiguousInput: An option must settle the reading; the error names it.
        InputError: The file cannot be read; the message says why.

    Example:
        >>> recording = read("rest.csv", ReadOptions(rate_hz=250))  # doctest: +SKIP
    """
    with opened(paths, options, lambda source: formats.can_read(source, options)) as source:
        draft = formats.read_file(source, options)
        if passed_over := source.bundle.passed_over:
            draft.warnings.append(
                f"Other files that hold no readable recording were passed over: {passed_over:,}."
            )
        return settle(draft, options)


def read_text(text: str, options: ReadOptions = DEFAULTS) -> Recording:
    """Read pasted numbers, or anything else that a text file may hold.

    Args:
        text: A list or a table.
        options: As for `read`, whose errors it raises too.

    Example:
        >>> read_text("RR (s)\\n0.81\\n0.79\\n0.84\\n0.86").channels[0].samples.round().tolist()
        [810.0, 790.0, 840.0, 860.0]
    """
    return settle(formats.read_text(Text.from_paste(text), options), options)


@contextmanager
def opened(
    paths: Paths, options: ReadOptions = DEFAULTS, can_read: Callable[[Source], bool] | None = None
) -> Iterator[Source]:
    """The main file among `paths`, unpacked for as long as the block lasts.

    Of several, those that fail `can_read` are not offered.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    # Windows cannot delete a file that is still mapped, and that must not fail a good reading.
    with TemporaryDirectory(prefix="pulsecase-", ignore_cleanup_errors=True) as scratch:
        try:
            bundle = Bundle(Path(scratch), options.encoding)
            for path in map(Path, given):
                if path.is_dir():
                    raise InputError(f"{path.name or path} is a folder; name a file in it.")
                bundle.add(_header_if_record_name(path))
            source = bundle.choose(options.record, can_read)
            if not source.start:
                raise InputError("The file is empty; export the recording again.")
            yield source
        except (OSError, MemoryError) as error:
            raise_if_short(error)
            raise InputError(
                f"The file cannot be read ({getattr(error, 'strerror', '')}); check it and try again."
            ) from error


def _header_if_record_name(path: Path) -> Path:
    """WFDB tools name a record without its extension."""
    header = path.with_name(f"{path.name}.hea")
    return header if not path.exists() and header.exists() else path
