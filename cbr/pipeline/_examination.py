"""The one orchestrator: it ranks each kind of a recording once, and hands the votes to the interpretation."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from heapq import merge

import numpy as np

import cbr.pipeline.rankers
from cbr.pipeline.interpretation import (
    BEATS,
    BREATHS,
    KINDS,
    STRETCHES,
    STRIPS,
    Count,
    Interpretation,
    Likeness,
    Rhythm,
    Rules,
    Span,
    Verdict,
    Vote,
    Votes,
    interpret,
    kinds_for,
)
from cbr.pipeline.ranking import Differential, Ranker, Rankers
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary import Section, summary_of
from signals import kinds
from signals.arrays import Progress, no_progress, part_of
from signals.errors import InputError
from signals.kinds import Cut, Kind
from signals.kinds.base import IN_FIBRILLATION
from signals.kinds.rhythm import FIBRILLATION, cut_of
from signals.kinds.strip import PACED
from signals.segment.rhythm.stretches import STRETCH_S
from signals.segment.types import Segment, Timeline
from signals.variability import STANDARD_SPECTRUM, Person, Phase, SpectralSettings, valsalva
from signals.variability.phases import checked

_STARTER_STANDS_IN = (
    f"The library of rhythms has no class {FIBRILLATION} by meaning, or no other class, so rhythm-starter looks for "
    "fibrillation in its place. Fibrillation is not ruled out that way."
)


@dataclass(frozen=True)
class RankedRecording:
    """The ranked segments of one kind, with their warnings.

    `differentials` are worked out as they are read, once. `rhythm` is None for a kind that it does not bear on.
    """

    differentials: Iterator[Differential]
    warnings: list[str]
    rhythm: Rhythm | None = None


class Examination:
    """One recording, cut one way, against one library of each kind. A kind is ranked when it is first needed.

    Args:
        segmentation: The recording and its options.
        rankers: Gives the library of a kind.
        rules: By default, all that no library has switched off.
        stored: Gives the votes of a kind that is ranked elsewhere, as in a stored analysis, or None.
        keep: Keep every differential, so that a kind can be asked for after its votes were needed.
        age_years: The age for which rates are judged.
        spans: What a clinician has marked by hand.
    """

    def __init__(
        self,
        segmentation: Segmentation,
        rankers: Rankers,
        rules: Rules | None = None,
        stored: Callable[[str], Votes | None] = lambda kind_name: None,
        *,
        keep: bool = False,
        age_years: float | None = None,
        spans: Sequence[Span] = (),
    ) -> None:
        self.segmentation, self._rankers, self._rules = segmentation, rankers, rules
        self._stored, self._keep, self._age_years = stored, keep, age_years
        self._spans = spans
        self._decisions: Mapping[str, Mapping[int, Verdict]] = {}
        self._found_timeline: Timeline | None = None
        self._undecided: Examination | None = None
        # No `cached_property` here: in Python 3.11 its lock is the class's, and `stored` may wait for another thread.
        self._interpretations: dict[tuple[frozenset[str], float | None], Interpretation] = {}
        self._votes: dict[str, Votes] = {}
        self._kept: dict[str, list[Differential]] = {}

    def after(self, kind_name: str, number: int, verdict: Verdict) -> "Examination":
        """The same rankings with one more decision. Only an examination that keeps its differentials spreads it."""
        later = copy(self)
        later._undecided, later._interpretations = self._undecided or self, {}
        later._decisions = {
            **self._decisions,
            kind_name: {**self._decisions.get(kind_name, {}), number: verdict},
        }
        return later

    def rank(self, kind: Kind, progress: Progress = no_progress) -> RankedRecording:
        """Rank the segments of a kind. Raises `InputError` if the channels or the libraries cannot give them."""
        differentials, warnings = self._differentials(kind, progress)
        bears = kind.name == STRETCHES or kind.sinus_classes
        return RankedRecording(differentials, warnings, self.rhythm if bears else None)

    @property
    def rhythm(self) -> Rhythm:
        """The one rhythm of the recording."""
        return self._interpreted(self._behind_the_rhythm).rhythm

    def counts(self, kind: Kind) -> list[Count]:
        """What each segment of a kind counts as. Only the kinds that bear on that are ranked."""
        if kind.name not in (STRETCHES, STRIPS, BEATS, BREATHS):
            votes = {kind.name: self._votes_of(kind.name)}
            return interpret(self.segmentation.timeline_for(kind), votes, self._decisions).counts(kind.name)
        return self._interpreted([*self._behind_the_rhythm, kind.name]).counts(kind.name)

    def classes(self, kind_name: str) -> list[str]:
        """The names of the classes of the library that ranks a kind."""
        votes = self._votes_of(kind_name)
        return list(dict.fromkeys([*votes.classes, *votes.labels]))

    def interpretation(
        self, progress: Progress = no_progress, age_years: float | None = None
    ) -> Interpretation:
        """That of every kind that the channels allow. One that gives nothing leaves a warning, and the rest go on.

        `age_years` takes the place of the examination's own.
        """
        wanted = self._wanted
        for done, name in enumerate(wanted):
            self._votes_of(name, part_of(progress, done / len(wanted), (done + 1) / len(wanted)))
        return self._interpreted([STRETCHES, *wanted], age_years)

    def summary(
        self,
        person: Person,
        phases: Sequence[Phase] = (),
        progress: Progress = no_progress,
        landmarks: valsalva.Moved = (),
        spectral: SpectralSettings = STANDARD_SPECTRUM,
    ) -> Section:
        """The summary of the recording.

        Raises `InputError` when the recording has no heart rate at all, or a phase does not fit it.
        """
        recording, timeline = self.segmentation.recording, self._timeline
        phases = checked(phases, timeline.start_s, timeline.end_s)
        landmarks = valsalva.checked(landmarks, timeline.start_s, timeline.end_s)
        interpretation = self.interpretation(progress, person.age_years)
        return summary_of(interpretation, person, phases, recording.markers, landmarks, spectral).summary

    @property
    def _timeline(self) -> Timeline:
        """The timeline, which has no beats if the ECG shows none."""
        self._found_timeline = self._found_timeline or self.segmentation.timeline_for(kinds.get(STRIPS))
        return self._found_timeline

    @property
    def _wanted(self) -> list[str]:
        allowed = [name for name in KINDS if kinds.get(name).allows(self.segmentation.recording)]
        return kinds_for(allowed, self._timeline)

    @property
    def _behind_the_rhythm(self) -> list[str]:
        """The kinds that the rhythm rests on. The beats bear only on seeming fibrillation and on pacing.

        What a decision may spread over depends on the findings of every kind.
        """
        if self._decisions:
            return [STRETCHES, *self._wanted]
        first = [STRETCHES, *[STRIPS] * (STRIPS in self._wanted)]
        found = self._interpreted(first)
        seeming = found.rhythm.fibrillation or found.of(STRIPS).meaning(PACED).any()
        return [*first, BEATS] if seeming and BEATS in self._wanted else first

    def _interpreted(self, kind_names: Sequence[str], age_years: float | None = None) -> Interpretation:
        age_years = self._age_years if age_years is None else age_years
        if (key := (frozenset(kind_names), age_years)) not in self._interpretations:
            votes = {name: self._votes_of(name) for name in kind_names}
            self._interpretations[key] = interpret(
                self._timeline, votes, self._decisions, self._rules, self._spans, age_years
            )
        return self._interpretations[key]

    def _votes_of(self, kind_name: str, progress: Progress = no_progress) -> Votes:
        if kind_name not in self._votes and (stored := self._stored(kind_name)):
            self._votes[kind_name] = stored
        if kind_name not in self._votes:
            try:
                for _ in self._differentials(kinds.get(kind_name), progress)[0]:
                    pass
            except InputError as refusal:
                self._votes[kind_name] = Votes(
                    warnings=self.segmentation.recording.warnings, refusal=str(refusal)
                )
        return self._votes[kind_name]

    def _differentials(self, kind: Kind, progress: Progress) -> tuple[Iterator[Differential], list[str]]:
        if kind.name in self._kept:
            return iter(self._kept[kind.name]), list(self._votes[kind.name].warnings)
        cut, warnings = self.segmentation.cut(kind), self.segmentation.warnings(kind)
        ranker = self._rankers(kind.name)
        if kind.sinus_classes:
            # The votes are shared with the examinations before and after a decision, so none may bear on them.
            rhythm = (self._undecided or self).rhythm
            differentials, remarks = _under_the_rhythm(kind, cut, ranker, rhythm, progress)
            warnings += [*remarks, *_about_the_check(self._votes_of(STRETCHES), rhythm, self._timeline)]
        else:
            differentials = ranker.rank(cut.segments, cut.withheld, progress)
        noted = self._noting(kind, differentials, ranker, warnings)
        if not (self._keep or kind.has_episodes):
            return noted, warnings
        kept = self._kept[kind.name] = list(noted)
        if self._keep:
            likeness = cache(partial(_likeness_of, kind.name, kept))
            self._votes[kind.name] = replace(self._votes[kind.name], likeness=likeness)
        if kind.name == STRETCHES:
            self._votes[kind.name] = backed_up(self._votes[kind.name], self.segmentation.timeline)
        return self._differentials(kind, progress)

    def _noting(
        self, kind: Kind, differentials: Iterable[Differential], ranker: Ranker, warnings: list[str]
    ) -> Iterator[Differential]:
        """Pass the differentials on, and keep their votes once the last has gone by."""
        every = []
        for number, one in enumerate(differentials, 1):
            every.append(vote_of(number, one, kind.has_episodes))
            yield one
        self._votes[kind.name] = votes_by(ranker, every, warnings)


def _likeness_of(kind_name: str, differentials: Sequence[Differential]) -> Likeness:
    return Likeness.of(kind_name, ((one.segment, one.ranking) for one in differentials))


def vote_of(number: int, differential: Differential, with_chances: bool = False) -> Vote:
    """The little of a differential that an interpretation needs."""
    segment, (first, *_) = differential.segment, differential.ranking
    place = (number, float(segment.start_s), float(segment.end_s))
    vote = Vote(*place, first["label"], first["probability"], differential.unfamiliar, segment.measures)
    if not with_chances:
        return vote
    return vote._replace(chances={one["label"]: one["probability"] for one in differential.ranking})


def stretch_votes(timeline: Timeline, rankers: Rankers) -> Votes:
    """Rank the stretches of a timeline whose recording is not at hand."""
    try:
        cut, ranker = cut_of(timeline), rankers(STRETCHES)
    except InputError as refusal:
        return Votes(refusal=str(refusal))
    ranked = ranker.rank(cut.segments, cut.withheld)
    return votes_by(ranker, [vote_of(*one, True) for one in enumerate(ranked, 1)])


def backed_up(stretches: Votes, timeline: Timeline) -> Votes:
    """Where the library cannot tell fibrillation, add the starter's votes and a warning that says so."""
    if not stretches.every or stretches.can_tell(FIBRILLATION):
        return stretches
    warnings = tuple(dict.fromkeys([*stretches.warnings, _STARTER_STANDS_IN]))
    return replace(
        stretches, stand_in=stretch_votes(timeline, cbr.pipeline.rankers.from_starter), warnings=warnings
    )


def votes_by(ranker: Ranker, every: list[Vote], warnings: Sequence[str] = ()) -> Votes:
    """The votes with what is known of the library that gave them."""
    about = (ranker.library, ranker.classes, ranker.meanings, ranker.offered, ranker.rules_off)
    return Votes(every, *about, tuple(warnings))


def _under_the_rhythm(
    kind: Kind, cut: Cut, ranker: Ranker, rhythm: Rhythm, progress: Progress
) -> tuple[Iterator[Differential], list[str]]:
    """Rank segments that presume sinus rhythm. Those in fibrillation are marked, and denied the classes that do."""
    clear, marked = _parted(cut.segments, rhythm)
    withheld = (*cut.withheld, *kind.sinus_classes)
    # A library with no other class has to answer all the same; the mark remains.
    if not set(map(ranker.meaning_of, ranker.offered)) - set(withheld):
        withheld = cut.withheld
    mostly_clear = len(clear) >= len(marked)
    in_order = merge(
        ranker.rank(clear, cut.withheld, progress if mostly_clear else no_progress),
        ranker.rank(marked, withheld, no_progress if mostly_clear else progress),
        key=lambda one: one.segment.start_s,
    )
    return in_order, _about_fibrillation(kind, len(marked), len(cut.segments))


def _parted(segments: Sequence[Segment], rhythm: Rhythm) -> tuple[list[Segment], list[Segment]]:
    """Those outside fibrillation, and those inside it with their mark."""
    spans_s = np.array([(one.start_s, one.end_s) for one in segments]).T
    clear, marked = [], []
    for segment, inside, share in zip(
        segments, rhythm.in_fibrillation(*spans_s), rhythm.fibrillation_shares(*spans_s), strict=True
    ):
        if inside:
            marked.append(replace(segment, measures={**segment.measures, IN_FIBRILLATION: round(share, 3)}))
        else:
            clear.append(segment)
    return clear, marked


def _about_fibrillation(kind: Kind, marked: int, total: int) -> list[str]:
    if not marked:
        return []
    return [
        f"{marked:,} of {total:,} {kind.nouns} {'lies' if marked == 1 else 'lie'} in a rhythm that resembles "
        "atrial fibrillation. There the heart rate does not follow the breathing, so they are not ranked "
        f"{' or '.join(kind.sinus_classes)}, and do not count in the swing or the E:I ratio."
    ]


def _about_the_check(stretches: Votes, rhythm: Rhythm, timeline: Timeline) -> list[str]:
    """Warn if the starter looked for fibrillation, or if nothing did in more than a breath or two."""
    if rhythm.refusal and timeline.end_s - timeline.start_s >= STRETCH_S:
        return [f"Fibrillation could not be ruled out. {rhythm.refusal}"]
    return [_STARTER_STANDS_IN] if stretches.stand_in else []
