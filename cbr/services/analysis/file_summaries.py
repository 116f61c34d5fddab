"""Summaries of files, which store nothing, and their table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cbr.models import Library
from cbr.pipeline import Examination
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import KINDS, MEASURES, QUESTIONS, Section, figures
from cbr.services.analysis.batches import Outcome
from cbr.services.base.access import Actor, Role, require
from cbr.services.base.spreadsheets import csv_lines
from cbr.services.library import snapshots, starters
from signals.arrays import Progress, no_progress
from signals.errors import InputError
from signals.recording import Recording
from signals.segment.types import SegmentOptions
from signals.variability import Person, Phase

HEADER = ["file", "duration_s", *MEASURES, "attention", "findings", "warnings", "error"]
HEADER += [f"check_{question}" for question in QUESTIONS]


@dataclass(frozen=True)
class Settings:
    """Each of `libraries` takes the place of the default library of its kind."""

    options: SegmentOptions
    person: Person
    phases: Sequence[Phase] = ()
    libraries: Sequence[Library] = ()
    landmarks: Sequence[tuple[str, float]] = ()

    def __post_init__(self) -> None:
        named = [library.kind for library in self.libraries]
        if len(set(named)) < len(named) or not set(named) <= set(KINDS):
            raise InputError(
                f"A summary takes at most one library of each of the kinds {', '.join(KINDS)}; name those."
            )

    def ranker(self, kind_name: str) -> Ranker:
        library = next(
            (one for one in self.libraries if one.kind == kind_name), None
        ) or starters.default_for(kind_name)
        assert library
        return snapshots.current(library).ranker


def summarise_recording(
    actor: Actor, recording: Recording, settings: Settings, progress: Progress = no_progress
) -> Section:
    require(actor, Role.CLINICIAN)
    examination = Examination(Segmentation(recording, settings.options), settings.ranker)
    return examination.summary(settings.person, settings.phases, progress, settings.landmarks)


def as_csv(outcomes: Iterable[Outcome]) -> Iterator[str]:
    """A row for each recording. A figure that it cannot give is empty."""
    return csv_lines(HEADER, ([row.get(name, "") for name in HEADER] for row in map(_row, outcomes)))


def _row(outcome: Outcome) -> dict[str, object]:
    summary = outcome.result
    if summary is None:
        return {"file": outcome.file, "error": outcome.error}
    numbers = {"duration_s": summary["quality"]["end_s"] - summary["quality"]["start_s"], **figures(summary)}
    return {
        "file": outcome.file,
        **{name: round(value, 4) for name, value in numbers.items() if value is not None},
        "attention": any(one["attention"] for one in summary["findings"]),
        "findings": " ".join(one["text"] for one in summary["findings"]),
        "warnings": " ".join(summary["warnings"]),
        **{f"check_{question}": check["state"] for question, check in summary.get("checks", {}).items()},
    }
