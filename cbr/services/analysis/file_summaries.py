"""Summaries of files, which store nothing, and their table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cbr.models import Library
from cbr.pipeline import Examination
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import KINDS, MEASURES, QUESTIONS, Section, figures, phase_figures
from cbr.services.analysis import diagnosis
from cbr.services.analysis.batches import Outcome
from cbr.services.base.access import Actor, Role, require
from cbr.services.base.spreadsheets import csv_lines
from cbr.services.library import snapshots
from signals.arrays import Progress, no_progress
from signals.errors import InputError
from signals.readers import SubjectRow
from signals.recording import Recording
from signals.segment.types import SegmentOptions
from signals.variability import STANDARD_SPECTRUM, Person, Phase, SpectralSettings

HEADER = ["file", "duration_s", *MEASURES, "attention", "findings", "warnings", "error"]
HEADER += [f"check_{question}" for question in QUESTIONS]
_SPECTRAL = ["lf_low_hz", "lf_high_hz", "hf_low_hz", "hf_high_hz", "detrend", "smoothing"]
HEADER += _SPECTRAL
_TIDY = [*HEADER, "subject", "label", "age", "sex", "date", "phase", "start_s", "end_s"]
_WHOLE = "whole"


@dataclass(frozen=True)
class Settings:
    """How files are summarised. Each of `libraries` takes the place of the default library of its kind."""

    options: SegmentOptions
    person: Person
    phases: Sequence[Phase] = ()
    libraries: Sequence[Library] = ()
    landmarks: Sequence[tuple[str, float]] = ()
    spectral: SpectralSettings = STANDARD_SPECTRUM

    def __post_init__(self) -> None:
        named = [library.kind for library in self.libraries]
        if len(set(named)) < len(named) or not set(named) <= set(KINDS):
            raise InputError(
                f"A summary takes at most one library of each of the kinds {', '.join(KINDS)}; name those."
            )

    def with_row(self, row: SubjectRow | None) -> "Settings":
        """Return these settings with the age and sex of a subject table's row, where it has them."""
        if row is None:
            return self
        age_years = self.person.age_years if row.age_years is None else row.age_years
        return replace(self, person=Person(age_years, row.sex or self.person.sex))

    def ranker(self, kind_name: str) -> Ranker:
        if library := next((one for one in self.libraries if one.kind == kind_name), None):
            return replace(snapshots.current(library).ranker, votes_only=True)
        return diagnosis.checking_ranker(kind_name)


def summarise_recording(
    actor: Actor, recording: Recording, settings: Settings, progress: Progress = no_progress
) -> Section:
    require(actor, Role.CLINICIAN)
    examination = Examination(Segmentation(recording, settings.options), settings.ranker)
    return examination.summary(
        settings.person, settings.phases, progress, settings.landmarks, settings.spectral
    )


def as_csv(outcomes: Iterable[Outcome]) -> Iterator[str]:
    """A row for each recording. A figure that it cannot give is empty."""
    return csv_lines(HEADER, ([row.get(name, "") for name in HEADER] for row in map(_row, outcomes)))


def as_tidy_csv(
    outcomes: Iterable[tuple[Outcome, SubjectRow | None]], field_names: Sequence[str]
) -> Iterator[str]:
    """A row for each whole recording and for each of its phases, with the subject table's columns.

    A column of the table that has the name of one of ours gets "table_" before it.
    """
    taken = {*_TIDY, *field_names}
    header = [*_TIDY, *(_free_name(name, taken) if name in _TIDY else name for name in field_names)]
    lines = (
        [
            *(part.get(name, "") for name in _TIDY),
            *((row.fields if row else {}).get(name, "") for name in field_names),
        ]
        for outcome, row in outcomes
        for part in _tidy_rows(outcome, row)
    )
    return csv_lines(header, lines)


def about(row: SubjectRow | None) -> dict[str, object]:
    """Return what a subject table says of a recording beside its age and sex, for JSON."""
    if row is None:
        return dict.fromkeys(("subject", "label", "date")) | {"fields": {}}
    date = row.date and row.date.isoformat()
    return {"subject": row.subject, "label": row.label or None, "date": date, "fields": row.fields}


def _free_name(name: str, taken: set[str]) -> str:
    return _free_name(f"table_{name}", taken) if name in taken else name


def _tidy_rows(outcome: Outcome, row: SubjectRow | None) -> Iterator[dict[str, object]]:
    summary, whole = outcome.result, _row(outcome)
    person = summary["person"] if summary else vars(row) if row else {}
    shared = (
        about(row)
        | {"file": outcome.file, "sex": person.get("sex")}
        | _rounded({"age": person.get("age_years")})
    )
    yield whole | shared | {"phase": _WHOLE} | (_span(summary["quality"]) if summary else {})
    for phase in summary["phases"] if summary else ():
        own = _span(phase) | _rounded(phase_figures(summary or {}, phase))
        yield shared | own | {"phase": phase["name"]} | {name: whole[name] for name in _SPECTRAL}


def _span(part: Section) -> dict[str, object]:
    return _rounded(
        {"start_s": part["start_s"], "end_s": part["end_s"], "duration_s": part["end_s"] - part["start_s"]}
    )


def _rounded(numbers: Mapping[str, float | None]) -> dict[str, object]:
    return {name: round(value, 4) for name, value in numbers.items() if value is not None}


def _row(outcome: Outcome) -> dict[str, object]:
    summary = outcome.result
    if summary is None:
        return {"file": outcome.file, "error": outcome.error}
    lf_hz, hf_hz, *detrending = SpectralSettings.from_dict(summary["hrv"].get("spectral")).as_dict().values()
    return {
        "file": outcome.file,
        **_span(summary["quality"]),
        **_rounded(figures(summary)),
        **dict(zip(_SPECTRAL, [*lf_hz, *hf_hz, *detrending], strict=True)),
        "attention": any(one["attention"] for one in summary["findings"]),
        "findings": " ".join(one["text"] for one in summary["findings"]),
        "warnings": " ".join(summary["warnings"]),
        **{f"check_{question}": check["state"] for question, check in summary.get("checks", {}).items()},
    }
