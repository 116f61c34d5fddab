"""Annotated WFDB records as ECG cases: the beat types are the classes, and the record is the subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from django.db import transaction

from cbr.models import Case
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import cases, lookup
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.kinds.ecg import BEAT_CLASSES, KIND, annotated_leads
from signals.readers.sources import records_among
from signals.readers.wfdb_annotations import AnnotatedRecord, read_annotated
from signals.segment.ecg.cutting import cut_beats

_CHECKING_SHARE = 0.1


@dataclass
class Imported(cases.Added):
    """`warnings` names each record that was left out."""

    warnings: list[str] = field(default_factory=list)


def annotated_records(paths: Iterable[str | Path]) -> list[Path]:
    """The WFDB headers among these files and folders, once each. An `.atr` stands for its header."""
    found: list[Path] = []
    for path in map(Path, paths):
        found += records_among([path]).values() if path.is_dir() else [path]
    headers = [path.with_suffix(".hea") if path.suffix == ".atr" else path for path in found]
    return list({path.resolve(): path for path in headers if path.suffix.lower() == ".hea"}.values())


def import_records(
    actor: Actor,
    library_name: str,
    headers: Sequence[Path],
    progress: Progress = no_progress,
    *,
    credit: str = "",
) -> Imported:
    """Add every annotated beat, one record at a time. `credit` names the public data set, if they are one.

    All records are read first, so a damaged one stops the import before anything is added. An interrupted
    import keeps its whole records, and carries on when run again.
    """
    require(actor, Role.CURATOR)
    imported = Imported()
    beat_counts = _beat_counts(headers, imported.warnings, part_of(progress, 0, _CHECKING_SHARE))
    adding, done, total = part_of(progress, _CHECKING_SHARE, 1), 0, sum(beat_counts.values())
    for header, count in beat_counts.items():
        new_cases = _cases_of(_read(header), credit)
        with transaction.atomic():
            library = lookup.get_or_create(actor, library_name, KIND.name)
            added = cases.add(actor, library, new_cases, BEAT_CLASSES)
        imported.case_ids += added.case_ids
        imported.duplicates += added.duplicates
        done += count
        adding(done / total)
    return imported


def _beat_counts(headers: Sequence[Path], warnings: list[str], progress: Progress) -> dict[Path, int]:
    counts = {}
    for number, header in enumerate(headers, 1):
        unannotated = header.exists() and not any(
            path.stem == header.stem and path.suffix.lower() == ".atr" for path in header.parent.iterdir()
        )
        if count := 0 if unannotated else len(_read(header).symbols):
            counts[header] = count
        else:
            warnings.append(f"Record {header.stem} has no annotated beats and was left out.")
        progress(number / len(headers))
    if not counts:
        wanted = f"{headers[0].stem}.atr" if len(headers) == 1 else "each .atr file"
        raise InputError(
            f"No annotated beats were found; put {wanted}, with its beat marks, beside its header."
        )
    return counts


def _read(header: Path) -> AnnotatedRecord:
    try:
        record = read_annotated(header)
        annotated_leads(record.recording)
    except InputError as error:
        raise InputError(f"{header.name}: {error}") from error
    return record


def _cases_of(record: AnnotatedRecord, credit: str) -> list[cases.NewCase]:
    segments = cut_beats(annotated_leads(record.recording), record.beats_s)
    origin = Case.Origin.PUBLIC if credit else Case.Origin.IMPORT
    note = credit or "Reference annotations of a WFDB record"
    return [
        cases.NewCase(symbol, segment, record.name, f"beat {number}", origin, note)
        for number, (symbol, segment) in enumerate(zip(record.symbols, segments, strict=True), 1)
    ]
