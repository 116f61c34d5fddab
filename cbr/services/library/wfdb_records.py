"""Annotated WFDB records as cases: the annotations are the classes, and the record is the subject."""

import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO

from cbr.models import Case
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import cases, intakes, lookup
from fixtures import rhythm_library, strip_library
from signals import kinds
from signals.arrays import Progress, no_progress
from signals.errors import InputError
from signals.kinds.ecg import BEAT_CLASSES, annotated_leads
from signals.readers.sources import Bundle, records_among
from signals.readers.wfdb_annotations import read_annotated, read_annotations
from signals.segment.ecg.cutting import cut_beats
from signals.segment.types import Segment

SUFFIXES = (".hea", ".dat", ".atr", ".qrs")

_PLAIN_NAME = re.compile(r"\w[\w.+ -]{0,99}", re.ASCII)
_SAME_TAPE = re.compile(r"same[\s#]+analog[\s#]+tape[\s#]+as[\s#]+record[\s#]+(\w+)")


@dataclass
class Imported(cases.Added):
    """What an import of records added. `warnings` names each record that was left out."""

    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Cutter:
    """How a kind's cases come from a record. `cut` gives the label, id and segment of each."""

    marks: str
    classes: cases.ClassNotes
    cut: Callable[[Path], list[tuple[str, str, Segment]]]
    label_of_whole: Callable[[Path], str] = lambda header: ""


def _beats(header: Path) -> list[tuple[str, str, Segment]]:
    record = read_annotated(header)
    leads = annotated_leads(record.recording)
    segments = cut_beats(leads, record.beats_s) if record.symbols else []
    numbered = enumerate(zip(record.symbols, segments, strict=True), 1)
    return [(symbol, f"beat {number}", segment) for number, (symbol, segment) in numbered]


def _stretches(header: Path) -> list[tuple[str, str, Segment]]:
    sampled = rhythm_library.balanced(rhythm_library.labelled_stretches(read_annotations(header)))
    return [(label, f"from {stretch.start_s:.0f} s", stretch) for label, stretch in sampled]


CUTTERS = {
    "ecg": Cutter("beat", BEAT_CLASSES, _beats),
    "rhythm": Cutter("rhythm", rhythm_library.CLASSES, _stretches),
    "strip": Cutter(
        "rhythm", strip_library.CLASSES, strip_library.cases_of, strip_library.whole_record_label
    ),
}


def cutter_of(kind: str) -> Cutter:
    if kind not in CUTTERS:
        raise InputError(
            f"WFDB records are not annotated with classes of {kinds.get(kind).noun}; "
            f"import them into a library of kind {' or '.join(CUTTERS)}."
        )
    return CUTTERS[kind]


def annotated_records(paths: Iterable[str | Path]) -> list[Path]:
    """The WFDB headers among these files and folders, once each. An `.atr` stands for its header."""
    found: list[Path] = []
    for path in map(Path, paths):
        found += records_among([path]).values() if path.is_dir() else [path]
    headers = [path.with_suffix(".hea") if path.suffix == ".atr" else path for path in found]
    return list({path.resolve(): path for path in headers if path.suffix.lower() == ".hea"}.values())


def is_archive(file: IO[bytes]) -> bool:
    """Whether it is a zip file with a WFDB header in it."""
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError), zipfile.ZipFile(file) as archive:
        return any(PurePosixPath(name).suffix.lower() == ".hea" for name in archive.namelist())
    return False


def unpacked(archive: Path, scratch: Path) -> list[Path]:
    """The headers in a zip file, unpacked below the empty folder `scratch` within the readers' limits."""
    folders: dict[PurePosixPath, Path] = {}
    for source in Bundle(scratch).add(archive):
        if _PLAIN_NAME.fullmatch(source.name.name):
            if (inner := source.name.parent) not in folders:
                folders[inner] = _new_folder(scratch / "records", inner, set(folders.values()))
            folder = folders[inner]
            source.path.replace(folder / source.name.name)
        elif source.name.suffix.lower() in SUFFIXES:
            raise InputError(
                f"{source.name.name[:100]!r} cannot name a record; use letters, digits, - and _."
            )
    return annotated_records(folders.values())


def _new_folder(root: Path, inner: PurePosixPath, taken: set[Path]) -> Path:
    """A folder directly below `root`, named after one of an archive as far as that is safe."""
    name = re.sub(r"[^\w-]+", "-", str(inner)).strip("-")[-80:] or "top"
    clashes = any(folder.name.lower() == name.lower() for folder in taken)
    folder = root / (f"{name}.{len(taken)}" if clashes else name)
    folder.mkdir(parents=True)
    return folder


def _subjects(headers: Sequence[Path], same_subject: Mapping[str, str]) -> dict[Path, str]:
    """A record's name, or that of an earlier record of the same person. Folders tell apart records of one name."""
    folders = defaultdict(set)
    for header in headers:
        folders[header.stem].add(header.parent.resolve())

    def subject(header: Path) -> str:
        own = header.parent.resolve().relative_to(os.path.commonpath(list(folders[header.stem])))
        return (own / (same_subject.get(header.stem) or _same_tape(header) or header.stem)).as_posix()

    return {header: subject(header) for header in headers}


def _same_tape(header: Path) -> str:
    """The record whose tape the header says that this one shares, as that of MIT-BIH 202 does."""
    with suppress(OSError), header.open(encoding="latin-1") as file:
        if said := _SAME_TAPE.search(file.read(2**16)):
            return min(said[1], header.stem)
    return ""


def cases_in(
    headers: Sequence[Path],
    kind: str,
    warnings: list[str],
    progress: Progress = no_progress,
    *,
    origin: str = Case.Origin.IMPORT,
    origin_note: str = "",
    subject_prefix: str = "",
    same_subject: Mapping[str, str] | None = None,
) -> Iterator[cases.NewCase]:
    """Every annotated beat, or a sample of each record's rhythms, with one record in memory at a time.

    Records without such annotations are named in `warnings`. Raises `InputError` for a damaged one.
    """
    cutter, note, any_found = cutter_of(kind), origin_note or "Reference annotations of a WFDB record", False
    for done, (header, subject) in enumerate(_subjects(headers, same_subject or {}).items()):
        progress(done / len(headers))
        try:
            found = [] if _unannotated(header) and not cutter.label_of_whole(header) else cutter.cut(header)
        except InputError as error:
            raise InputError(f"{header.name}: {error}") from error
        if not found:
            warnings.append(f"Record {header.stem} has no annotated {cutter.marks}s and was left out.")
        for label, case_id, segment in found:
            any_found = True
            yield cases.NewCase(
                label, segment, subject_prefix + subject, case_id, origin, note, subject_prefix + header.stem
            )
    if not any_found:
        wanted = f"{headers[0].stem}.atr" if len(headers) == 1 else "each .atr file"
        raise InputError(
            f"No annotated {cutter.marks}s were found; "
            f"put {wanted}, with its {cutter.marks} marks, beside its header."
        )


def import_records(
    actor: Actor,
    library_name: str,
    headers: Sequence[Path],
    progress: Progress = no_progress,
    *,
    credit: str = "",
    kind: str = "ecg",
) -> Imported:
    """Add the records' cases, all or nothing. `credit` names the public data set, if they are one."""
    require(actor, Role.CURATOR)
    warnings: list[str] = []
    origin = Case.Origin.PUBLIC if credit else Case.Origin.IMPORT
    found = cases_in(headers, kind, warnings, progress, origin=origin, origin_note=credit)
    with intakes.opened(actor, lookup.to_fill(actor, library_name, kind), progress) as intake:
        offered = cases.stage(actor, intake, found, cutter_of(kind).classes)
        with intakes.publishing(actor, intake) as case_ids:
            return Imported(case_ids, offered - len(case_ids), warnings)


def _unannotated(header: Path) -> bool:
    return header.exists() and not any(header.with_suffix(suffix).exists() for suffix in (".atr", ".ATR"))
