"""Retrieve and reuse: from a recording or a segment to a differential. Nothing is stored here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cbr.models import Case, Library
from cbr.pipeline import Examination, rankers, ranking
from cbr.pipeline.interpretation import BEATS, STRIPS, Count, Rhythm, Span, Votes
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
    """A library's answer. `findings`, which are its `differentials`, are worked out as they are read, once.

    `offered` names the classes that had cases. `examination` is that of the whole recording, if there is one.
    `whole` is the one differential of a visit, which no rule acts on.
    """

    library: Library
    revision: int
    method: str
    warnings: list[str]
    findings: Iterator[ranking.Differential]
    timeline: Timeline | None = None
    rhythm: Rhythm | None = None
    examination: Examination | None = None
    offered: Sequence[str] = ()
    whole: ranking.Differential | None = None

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
        """The answer as `diagnose --json` gives it.

        `form` gives what is kept of each segment. Where that is a dictionary, it gains `counted` and `reason`.
        """
        segments = list(map(form, self.differentials))
        for segment, count in zip(segments, self.counts(), strict=False):
            if isinstance(segment, dict):
                segment |= counted(count)
        rhythm = (
            self.examination.rhythm
            if self.examination and self.library.kind in (BEATS, STRIPS)
            else self.rhythm
        )
        return {
            "library": self.library.name,
            "synthetic": self.library.synthetic,
            "revision": self.revision,
            "method": self.method,
            "warnings": self.warnings,
            "timing": self.timing,
            "rhythm": rhythm and rhythm.as_json(),
            "segments": segments,
        }

    def counts(self) -> list[Count]:
        """What each segment counts as. Read the differentials first, or they are ranked twice."""
        if self.whole:
            return [Count(label := self.whole.ranking[0]["label"], label)]
        return self.examination.counts(kinds.get(self.library.kind)) if self.examination else []


def counted(count: Count) -> dict[str, str | None]:
    """The keys that a segment's count adds to its JSON."""
    return {"counted": count.counted, "reason": count.reason}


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
    """Check and rank samples that no reader or cutter has checked."""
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
    stored: Callable[[str], Votes | None] = lambda kind_name: None,
    age_years: float | None = None,
    spans: Sequence[Span] = (),
) -> Answer:
    """Cut a recording, and rank its segments against a library.

    `stored`, `age_years` and `spans` are what a stored recording adds; see `Examination`.
    """
    require(actor, Role.CLINICIAN, Role.CURATOR)
    snapshots.check_method(method)
    kind = kinds.get(library.kind)
    segmentation.cut(kind)
    progress(0.2)
    snapshot = snapshots.current(library, method, part_of(progress, 0.2, 0.44))

    def ranker_of(name: str) -> ranking.Ranker:
        return snapshot.ranker if name == kind.name else checking_ranker(name)

    examination = Examination(segmentation, ranker_of, stored=stored, age_years=age_years, spans=spans)
    ranked = examination.rank(kind, part_of(progress, 0.44, 1))
    timeline = segmentation.timeline_for(kind)
    return Answer(
        library,
        snapshot.revision,
        method,
        ranked.warnings,
        ranked.differentials,
        timeline,
        ranked.rhythm,
        examination,
        snapshot.ranker.offered,
    )


def checking_ranker(kind_name: str) -> ranking.Ranker:
    """The default library of a kind, for its votes alone.

    Until one is stored, a fit of the same starter serves, and stores nothing.
    """
    ranker = (
        default_ranker(kind_name) if has_library(kind_name) else rankers.from_starter(kind_name, "learned")
    )
    return replace(ranker, votes_only=True)


def has_library(kind_name: str) -> bool:
    """Whether any case of this kind is stored and in use."""
    return Case.objects.active().filter(library__kind=kind_name).exists()


def default_ranker(kind_name: str) -> ranking.Ranker:
    if library := starters.default_for(kind_name):
        return snapshots.current(library).ranker
    raise InputError(f"There is no library of kind {kind_name}; a curator can make one.")


def cut_recording(
    recording: Recording, kind_name: str, options: SegmentOptions
) -> tuple[Timeline, kinds.Cut]:
    segmentation, kind = Segmentation(recording, options), kinds.get(kind_name)
    return segmentation.timeline_for(kind), segmentation.cut(kind)
