"""Retrieve and reuse: from a recording or a segment to a differential. Nothing is stored here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cbr.models import Case, Library
from cbr.pipeline import guard, rankers, ranking
from cbr.pipeline.rhythm import Rhythm
from cbr.pipeline.segmentation import Segmentation
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import snapshots, starters
from signals import kinds
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.recording import Recording
from signals.segment.types import Segment, SegmentOptions, Timeline


@dataclass(frozen=True)
class Answer:
    """A library's answer. `findings`, which are its `differentials`, are worked out as they are read, once."""

    library: Library
    revision: int
    method: str
    warnings: list[str]
    findings: Iterator[ranking.Differential]
    timeline: Timeline | None = None
    rhythm: Rhythm | None = None

    @property
    def differentials(self) -> Iterator[ranking.Differential]:
        return self.findings

    @property
    def timing(self) -> dict[str, Any] | None:
        timing = self.timeline and kinds.get(self.library.kind).timing(self.timeline)
        return timing.as_json() if timing else None

    def as_json(
        self, form: Callable[[ranking.Differential], object] = ranking.Differential.as_json
    ) -> dict[str, Any]:
        """`form` gives what is kept of each segment."""
        return {
            "library": self.library.name,
            "synthetic": self.library.synthetic,
            "revision": self.revision,
            "method": self.method,
            "warnings": self.warnings,
            "timing": self.timing,
            "rhythm": self.rhythm and self.rhythm.as_json(),
            "segments": list(map(form, self.differentials)),
        }


def diagnose_segments(
    actor: Actor,
    library: Library,
    segments: Sequence[Segment],
    method: str = "learned",
    *,
    withheld: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Answer:
    require(actor, Role.CLINICIAN, Role.CURATOR)
    snapshot = snapshots.current(library, method, part_of(progress, 0, 0.3))
    differentials = snapshot.ranker.rank(segments, withheld, part_of(progress, 0.3, 1))
    return Answer(library, snapshot.revision, method, [], differentials)


def diagnose_sequence(actor: Actor, library: Library, segment: Segment, method: str = "learned") -> Answer:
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
) -> Answer:
    return diagnose(actor, library, Segmentation(recording, options), method, progress)


def diagnose(
    actor: Actor,
    library: Library,
    segmentation: Segmentation,
    method: str = "learned",
    progress: Progress = no_progress,
) -> Answer:
    require(actor, Role.CLINICIAN, Role.CURATOR)
    snapshots.check_method(method)
    kind = kinds.get(library.kind)
    segmentation.cut(kind)
    progress(0.2)
    snapshot = snapshots.current(library, method, part_of(progress, 0.2, 0.44))

    def ranker_of(name: str) -> ranking.Ranker:
        return snapshot.ranker if name == kind.name else _checking_ranker(name)

    ranked = guard.rank_recording(segmentation, kind, ranker_of, part_of(progress, 0.44, 1))
    timeline = segmentation.timeline_for(kind)
    return Answer(
        library, snapshot.revision, method, ranked.warnings, ranked.differentials, timeline, ranked.rhythm
    )


def _checking_ranker(kind_name: str) -> ranking.Ranker:
    """A check on the way to another answer makes no library: until there is one, a fit of the starter serves."""
    stored = Case.objects.active().filter(library__kind=kind_name).exists()
    return default_ranker(kind_name) if stored else rankers.from_starter(kind_name, "learned")


def default_ranker(kind_name: str) -> ranking.Ranker:
    if library := starters.default_for(kind_name):
        return snapshots.current(library).ranker
    raise InputError(f"There is no library of kind {kind_name}; a curator can make one.")


def cut_recording(
    recording: Recording, kind_name: str, options: SegmentOptions
) -> tuple[Timeline, kinds.Cut]:
    segmentation, kind = Segmentation(recording, options), kinds.get(kind_name)
    return segmentation.timeline_for(kind), segmentation.cut(kind)
