"""Annotated WFDB records as ECG cases: the beat types are the classes, and the record is the subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cbr.models import Case, Intake
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import cases, intakes, lookup
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.kinds.ecg import BEAT_CLASSES, KIND, annotated_leads
from signals.readers.sources import records_among
from signals.readers.wfdb_annotations import AnnotatedRecord, read_annotated
from signals.segment.ecg.cutting import cut_beats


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
    """Add every annotated beat, all or nothing. `credit` names the public data set, if the records are one."""
    require(actor, Role.CURATOR)
    with intakes.opened(actor, lookup.to_fill(actor, library_name, KIND.name), progress) as intake:
        offered, warnings = stage(actor, intake, headers, progress, credit=credit)
        with intakes.publishing(actor, intake) as case_ids:
            return Imported(case_ids, offered - len(case_ids), warnings)


def stage(
    actor: Actor,
    intake: Intake,
    headers: Sequence[Path],
    progress: Progress = no_progress,
    *,
    credit: str = "",
) -> tuple[int, list[str]]:
    """Store the records' cases unseen, one record at a time. Gives their number, and warnings."""
    offered, warnings = 0, []
    for done, header in enumerate(headers):
        share = part_of(progress, done / len(headers), (done + 1) / len(headers))
        share(0)
        if new_cases := [] if _unannotated(header) else _cases_of(_read(header), credit):
            offered += cases.stage(actor, intake, new_cases, BEAT_CLASSES, share)
        else:
            warnings.append(f"Record {header.stem} has no annotated beats and was left out.")
    if not offered:
        wanted = f"{headers[0].stem}.atr" if len(headers) == 1 else "each .atr file"
        raise InputError(
            f"No annotated beats were found; put {wanted}, with its beat marks, beside its header."
        )
    return offered, warnings


def _unannotated(header: Path) -> bool:
    return header.exists() and not any(
        path.stem == header.stem and path.suffix.lower() == ".atr" for path in header.parent.iterdir()
    )


def _read(header: Path) -> AnnotatedRecord:
    try:
        record = read_annotated(header)
        annotated_leads(record.recording)
    except InputError as error:
        raise InputError(f"{header.name}: {error}") from error
    return record


def _cases_of(record: AnnotatedRecord, credit: str) -> list[cases.NewCase]:
    if not record.symbols:
        return []
    segments = cut_beats(annotated_leads(record.recording), record.beats_s)
    origin = Case.Origin.PUBLIC if credit else Case.Origin.IMPORT
    note = credit or "Reference annotations of a WFDB record"
    return [
        cases.NewCase(symbol, segment, record.name, f"beat {number}", origin, note)
        for number, (symbol, segment) in enumerate(zip(record.symbols, segments, strict=True), 1)
    ]
