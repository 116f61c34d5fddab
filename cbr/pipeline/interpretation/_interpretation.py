"""The one interpretation of a recording, which every page, command, route and export reads."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from cbr.pipeline.interpretation._beats import Beats, count_beats, usual_class
from cbr.pipeline.interpretation._episodes import Run
from cbr.pipeline.interpretation._pacing import pacing_of
from cbr.pipeline.interpretation._rhythm import Rhythm, rhythm_of, runs_of, with_fibrillation
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import BEATS, BREATHS, PULSES, STRETCHES, Count, Verdict, Vote, Votes
from signals import kinds
from signals.arrays import Bools
from signals.kinds.base import IN_FIBRILLATION
from signals.segment.gaps import crosses_gap, merged
from signals.segment.types import Gap, Timeline
from signals.variability import Intervals, intervals_of

_DECIDED = "A clinician decided on this class."
_ARTEFACT = "A clinician marked it as artefact."
_UNFAMILIAR = "It is unlike every case of the library."
_IN_FIBRILLATION = "It lies in fibrillation, where the heart rate does not follow the breathing."
_PACED = "A pacemaker sets the heart rate here, which then does not follow the breathing."
_NO_LONGER_IN_FIBRILLATION = (
    "It was ranked as lying in fibrillation, which no longer counts here; analyse again."
)

# A segment, the class that it counts as or None, and the reason.
_Change = tuple[Vote, str | None, str]


def interpret(
    timeline: Timeline,
    votes: Mapping[str, Votes],
    decisions: Mapping[str, Mapping[int, Verdict]] | None = None,
    rules: Rules | None = None,
) -> "Interpretation":
    """Work out one rhythm, and what each segment counts as. It reads nothing but its arguments.

    Args:
        timeline: The beats, breaths and gaps of the recording.
        votes: The ranked segments, by the name of their kind.
        decisions: The clinician's verdicts, by kind and by the segment's number. They outrank every vote and rule.
        rules: By default, all that no library has switched off.
    """
    rules = rules or Rules.without(name for ranked in votes.values() for name in ranked.rules_off)
    decided = {kind: ranked.after((decisions or {}).get(kind, {})) for kind, ranked in votes.items()}
    return Interpretation(timeline, votes, decided, rules)


@dataclass(frozen=True, eq=False, repr=False)
class Interpretation:
    """What `interpret` gives. Each part is worked out when it is first read.

    Attributes:
        voted: The segments of each kind as the cases ranked them.
        ranked: The same with the decisions in place of the votes.
    """

    timeline: Timeline
    voted: Mapping[str, Votes]
    ranked: Mapping[str, Votes]
    rules: Rules
    _counts: dict[str, list[Count]] = field(default_factory=dict, init=False)

    def of(self, kind_name: str) -> Votes:
        """The segments of a kind with the decisions applied; there are none if it was not ranked."""
        return self.ranked.get(kind_name) or Votes()

    @cached_property
    def rhythm(self) -> Rhythm:
        """The episodes, their burden, and the pauses that are not marked as artefact."""
        pauses = self.timeline.pauses
        spans_s = np.array([(one.start_s, one.end_s) for one in pauses]).reshape(-1, 2).T
        kept = tuple(compress(pauses, ~crosses_gap(spans_s[0], spans_s[1], self.artefacts)))
        rhythm = rhythm_of(self.of(STRETCHES), self._runs, kept)
        if (stand_in := self.of(STRETCHES).stand_in) is None:
            return rhythm
        runs = runs_of(stand_in, self.of(BEATS), self.timeline.beats_s, self.rules)
        return with_fibrillation(rhythm, rhythm_of(stand_in, runs, kept))

    @cached_property
    def artefacts(self) -> tuple[Gap, ...]:
        """The spans that a clinician has marked so. A spoilt pressure pulse says nothing against an ECG beside it."""
        spoiling = [kind for kind in self.ranked if kind != PULSES or self.timeline.beat_source == "pressure"]
        marked = (one for kind in spoiling for one in self.ranked[kind].every if one.artefact)
        return merged(Gap(one.start_s, one.end_s, "marked as artefact") for one in marked)

    @cached_property
    def fibrillation(self) -> tuple[Gap, ...]:
        """The episodes of fibrillation, as spans to leave out."""
        return merged(Gap(one.start_s, one.end_s, one.label) for one in self.rhythm.fibrillation)

    @cached_property
    def intervals(self) -> Intervals:
        """Every beat interval; those that touch an artefact are unusable."""
        return intervals_of(self.timeline).outside(self.artefacts)

    @cached_property
    def fibrillating(self) -> Bools:
        """Which of the `intervals` lie in fibrillation."""
        return crosses_gap(self.intervals.starts_s, self.intervals.ends_s, self.fibrillation)

    @cached_property
    def beats(self) -> Beats | None:
        """The beats of the ECG by the group that they count in, or None without any."""
        ranked = self.of(BEATS)
        return count_beats(ranked, self.intervals, self.fibrillating, self.rules) if ranked.kept else None

    def counts(self, kind_name: str) -> list[Count]:
        """For each segment of a kind, in order: what was voted, what is counted, and why they differ."""
        if kind_name not in self._counts:
            changed = {vote.number: (label, reason) for vote, label, reason in self._changes(kind_name)}
            pairs = zip(self.voted.get(kind_name, Votes()).every, self.of(kind_name).every, strict=True)
            self._counts[kind_name] = [_count(vote, now, changed.get(vote.number)) for vote, now in pairs]
        return self._counts[kind_name]

    def totals(self, kind_name: str) -> list[tuple[str, int]]:
        """How many segments of a kind count as each class, the commonest first."""
        return Counter(one.counted for one in self.counts(kind_name) if one.counted is not None).most_common()

    @cached_property
    def _runs(self) -> list[Run]:
        return runs_of(self.of(STRETCHES), self.of(BEATS), self.timeline.beats_s, self.rules)

    def _changes(self, kind_name: str) -> Iterator[_Change]:
        """An unfamiliar stretch or beat counts by its first class, since it may well be the abnormal one."""
        if kind_name == STRETCHES:
            yield from self._changed_stretches()
        elif kind_name == BEATS:
            yield from self._changed_beats()
        else:
            yield from ((one, None, _UNFAMILIAR) for one in self.of(kind_name).kept if one.unfamiliar)
            if kind_name == BREATHS:
                yield from self._changed_breaths()

    def _changed_stretches(self) -> Iterator[_Change]:
        stretches = self.of(STRETCHES)
        for run in self._runs:
            own = [stretches.kept[row] for row in run.rows]
            for one in own:
                inside = stretches.meaning_of(one.label) == run.episode.label
                if run.rule and inside:
                    yield one, None, Rules.reason(run.rule)
                elif not run.rule and not inside:
                    yield one, own[0].label, Rules.reason("unbroken_episode")

    def _changed_beats(self) -> Iterator[_Change]:
        if self.beats and self.beats.rules:
            usual = usual_class(self.of(BEATS))
            for row, rule in self.beats.rules.items():
                yield self.beats.readings[row], usual, Rules.reason(rule)

    def _changed_breaths(self) -> Iterator[_Change]:
        """Breaths are ranked under the rhythm of that moment, which a later decision can change."""
        breaths, presuming = self.of(BREATHS), kinds.get(BREATHS).sinus_classes
        for one, inside in zip(breaths.kept, self.rhythm.in_fibrillation(*breaths.spans_s), strict=True):
            marked = IN_FIBRILLATION in one.measures
            if inside and not marked and breaths.meaning_of(one.label) in presuming:
                yield one, None, _IN_FIBRILLATION
            elif marked and not inside:
                yield one, None, _NO_LONGER_IN_FIBRILLATION
        paced = pacing_of(self.of(BEATS)).governs(breaths.spans_s.mean(axis=0))
        yield from ((one, None, _PACED) for one in compress(breaths.kept, paced))


def _count(vote: Vote, now: Vote, changed: tuple[str | None, str] | None) -> Count:
    if now.artefact:
        return Count(vote.label, None, _ARTEFACT)
    if now.decided:
        return Count(vote.label, now.label, None if now.label == vote.label else _DECIDED)
    return Count(vote.label, *(changed or (vote.label, None)))
