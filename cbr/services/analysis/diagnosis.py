"""Retrieve and reuse: from a recording or a segment to a differential. Nothing is stored here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, cast

from cbr.engine.results import Neighbour, Retrieval
from cbr.models import Library
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import snapshots
from signals import kinds
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.recording import Recording
from signals.segment.types import Segment, SegmentOptions, Timeline

NEIGHBOURS_SHOWN = 5
_BATCH = 2000


class RankedClass(TypedDict):
    label: str
    probability: float


class SimilarCase(TypedDict):
    case_id: int
    label: str
    similarity: float
    weight: float


@dataclass(frozen=True, slots=True)
class Finding:
    segment: Segment
    ranking: list[RankedClass]
    neighbours: list[SimilarCase]
    rivals: list[SimilarCase]
    plausible: list[str] | None
    unfamiliar: bool
    calibrated: bool

    def as_json(self) -> dict[str, Any]:
        return {
            "start_s": float(self.segment.start_s),
            "end_s": float(self.segment.end_s),
            "ranking": self.ranking,
            "neighbours": self.neighbours,
            "rivals": self.rivals,
            "plausible": self.plausible,
            "unfamiliar": self.unfamiliar,
            "calibrated": self.calibrated,
            "measures": {name: float(value) for name, value in self.segment.measures.items()},
        }


@dataclass(frozen=True)
class Differential:
    """`findings` is computed as it is read, once, so a long recording needs little memory."""

    library: Library
    revision: int
    method: str
    warnings: list[str]
    findings: Iterator[Finding]
    timeline: Timeline | None = None

    def as_json(self) -> dict[str, Any]:
        return {
            "library": self.library.name,
            "synthetic": self.library.synthetic,
            "revision": self.revision,
            "method": self.method,
            "warnings": self.warnings,
            "segments": [finding.as_json() for finding in self.findings],
        }


def diagnose_segments(
    actor: Actor,
    library: Library,
    segments: Sequence[Segment],
    method: str = "learned",
    *,
    withheld: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Differential:
    require(actor, Role.CLINICIAN, Role.CURATOR)
    snapshot = snapshots.current(library, method, part_of(progress, 0, 0.3))
    findings = _findings(snapshot, segments, withheld, part_of(progress, 0.3, 1))
    return Differential(library, snapshot.revision, method, [], findings)


def diagnose_sequence(
    actor: Actor, library: Library, segment: Segment, method: str = "learned"
) -> Differential:
    """For samples that no reader or cutter has checked."""
    kind = kinds.get(library.kind)
    kind.check(segment)
    if segment.samples.min() == segment.samples.max():
        raise InputError(f"The {kind.noun} is flat, so it has no shape to compare; give unsmoothed samples.")
    return diagnose_segments(actor, library, [segment], method)


def diagnose_recording(
    actor: Actor,
    library: Library,
    recording: Recording,
    options: SegmentOptions | None = None,
    method: str = "learned",
    progress: Progress = no_progress,
) -> Differential:
    require(actor, Role.CLINICIAN, Role.CURATOR)
    snapshots.check_method(method)
    timeline, cut = cut_recording(recording, library.kind, options or SegmentOptions())
    progress(0.2)
    ranked = diagnose_segments(
        actor, library, cut.segments, method, withheld=cut.withheld, progress=part_of(progress, 0.2, 1)
    )
    beside_the_point = () if library.kind == "rsa" else timeline.breath_warnings
    given = dict.fromkeys([*recording.warnings, *timeline.warnings, *cut.warnings])
    warnings = [warning for warning in given if warning not in beside_the_point]
    return Differential(library, ranked.revision, method, warnings, ranked.findings, timeline)


def cut_recording(
    recording: Recording, kind_name: str, options: SegmentOptions
) -> tuple[Timeline, kinds.Cut]:
    from signals.segment import empty_timeline, find_timeline

    kind = kinds.get(kind_name)
    timeline = (empty_timeline if kind_name == "generic" else find_timeline)(recording, options)
    if not kind.allows(recording):
        roles = ", ".join(f"{channel.name} ({channel.role})" for channel in recording.channels)
        raise InputError(f"The channels {roles} cannot give {kind.noun}s; choose a library of another kind.")
    return timeline, kind.cut(recording, timeline)


def _findings(
    snapshot: snapshots.Snapshot, segments: Sequence[Segment], withheld: Sequence[str], progress: Progress
) -> Iterator[Finding]:
    withheld_ids = [class_id for class_id, name in snapshot.class_names.items() if name in withheld]
    for start in range(0, len(segments), _BATCH):
        batch = segments[start : start + _BATCH]
        retrievals = snapshot.retriever.retrieve_many(batch, NEIGHBOURS_SHOWN, withheld=withheld_ids)
        progress((start + len(batch)) / len(segments))
        for segment, retrieval in zip(batch, retrievals, strict=True):
            yield _finding(segment, retrieval, cast(dict[object, str], snapshot.class_names))


def _finding(segment: Segment, retrieval: Retrieval, names: dict[object, str]) -> Finding:
    def similar(neighbour: Neighbour) -> SimilarCase:
        return {
            "case_id": int(neighbour.case_id),
            "label": names[neighbour.label],
            "similarity": round(float(neighbour.similarity), 6),
            "weight": round(float(neighbour.weight), 6),
        }

    # A class merged away since the fit has no cases left, and no name.
    ranking: list[RankedClass] = [
        {"label": names[ranked.label], "probability": float(ranked.probability)}
        for ranked in retrieval.ranking
        if ranked.label in names
    ]
    plausible = retrieval.plausible
    return Finding(
        segment,
        ranking,
        [similar(neighbour) for neighbour in retrieval.neighbours],
        [similar(rival) for rival in retrieval.rivals],
        None if plausible is None else [names[label] for label in plausible if label in names],
        bool(retrieval.unfamiliar),
        bool(retrieval.calibrated),
    )
