"""Diagnosing many files in one go. A file that fails is reported and the rest carry on."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cbr.models import Library
from cbr.services.analysis import diagnosis
from cbr.services.base.access import Actor, Role, require
from cbr.services.base.spreadsheets import csv_lines
from cbr.services.library import snapshots
from signals import kinds
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.readers import ReadOptions, read
from signals.recording import Recording
from signals.segment.types import SegmentOptions

_PLACES = 3


@dataclass(frozen=True)
class Outcome:
    """What came of one file of a folder. `result` is what `Answer.as_json` gives, or None with an `error`."""

    file: str
    result: dict[str, Any] | None = None
    error: str = ""


def diagnose_files(
    actor: Actor,
    library: Library,
    files: Mapping[str, Path],
    method: str,
    read_options: ReadOptions,
    segment_options: SegmentOptions,
    progress: Progress = no_progress,
) -> Iterator[Outcome]:
    require(actor, Role.CLINICIAN)
    snapshots.current(library, method)  # A fault of the library is not one of each file.

    def diagnose(recording: Recording, share: Progress) -> dict[str, Any]:
        return diagnosis.diagnose_recording(
            actor, library, recording, segment_options, method, share
        ).as_json()

    yield from each_file(files, read_options, diagnose, progress)


def each_file(
    files: Mapping[str, Path],
    read_options: ReadOptions,
    work: Callable[[Recording, Progress], dict[str, Any]],
    progress: Progress = no_progress,
) -> Iterator[Outcome]:
    for done, (name, path) in enumerate(files.items()):
        share = part_of(progress, done / len(files), (done + 1) / len(files))
        try:
            outcome = Outcome(name, work(read(path, read_options), share))
        except InputError as error:
            outcome = Outcome(name, error=str(error))
        except Exception as error:
            outcome = Outcome(
                name, error=f"The analysis failed ({type(error).__name__}); try this file alone."
            )
        share(1)
        yield outcome


def as_csv(library: Library, outcomes: Iterable[Outcome]) -> Iterator[str]:
    """A row for each segment, and one for each file that failed. A file's warnings are on its first row."""
    measures = list(kinds.get(library.kind).measures)
    ranks = [f"{name}_{place}" for place in range(1, _PLACES + 1) for name in ("label", "probability")]
    header = ["file", "segment", "start_s", "end_s", *ranks, "unfamiliar", *measures]
    header += ["library", "revision", "method", "warnings", "error", "counted", "reason"]
    rows = (row for outcome in outcomes for row in _rows(outcome))
    return csv_lines(header, ([row.get(name, "") for name in header] for row in rows))


def _rows(outcome: Outcome) -> Iterator[dict[str, object]]:
    if outcome.result is None:
        yield {"file": outcome.file, "error": outcome.error}
        return
    shared = {name: outcome.result[name] for name in ("library", "revision", "method")}
    for number, segment in enumerate(outcome.result["segments"], 1):
        row = {"file": outcome.file, "segment": number, "unfamiliar": segment["unfamiliar"], **shared}
        row |= {name: segment.get(name) or "" for name in ("counted", "reason")}
        numbers = {"start_s": segment["start_s"], "end_s": segment["end_s"], **segment["measures"]}
        for place, ranked in enumerate(segment["ranking"][:_PLACES], 1):
            row[f"label_{place}"], numbers[f"probability_{place}"] = ranked["label"], ranked["probability"]
        row["warnings"] = " ".join(outcome.result["warnings"]) if number == 1 else ""
        yield row | {name: round(value, 4) for name, value in numbers.items()}
