"""The one interpretation of a recording, which every page, command, route and export reads."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from cbr.pipeline.interpretation import _noise, _spans
from cbr.pipeline.interpretation._beats import Beats, count_beats, usual_class
from cbr.pipeline.interpretation._episodes import Run
from cbr.pipeline.interpretation._pacing import pacing_of
from cbr.pipeline.interpretation._rhythm import Rhythm, Runs, rhythm_of, runs_of, with_fibrillation
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._spread import Spread
from cbr.pipeline.interpretation._strips import SHOWN_BY_INTERVALS, VENTRICULAR, Witnesses
from cbr.pipeline.interpretation._votes import (
    BEATS,
    BREATHS,
    PULSES,
    STRETCHES,
    STRIPS,
    UNFAMILIAR,
    Count,
    Vote,
    Votes,
)
from signals import kinds
from signals.arrays import Bools
from signals.kinds.base import IN_FIBRILLATION
from signals.segment.conditioning import FLAT, MISSING
from signals.segment.gaps import crosses_gap, merged, without
from signals.segment.heart.rate import EXCLUDED
from signals.segment.types import Gap, Timeline
from signals.variability import Intervals, intervals_of

_DECIDED = "A clinician decided on this class."
_ARTEFACT = "A clinician marked it as artefact."
_STRIPS_DECIDED = "A clinician decided otherwise on the strips of this time."
_STRETCH_DECIDED = "A clinician decided otherwise on the stretch of this time."
_IN_EPISODE = "It is part of an episode, whose class is not ruled out here."
_MARKED = "A clinician marked this span by hand."
_IN_FIBRILLATION = "It lies in fibrillation, where the heart rate does not follow the breathing."
_PACED = "A pacemaker sets the heart rate here, which then does not follow the breathing."
_NO_LONGER_IN_FIBRILLATION = (
    "It was ranked as lying in fibrillation, which no longer counts here; analyse again."
)

# A segment, the class that it counts as or None, and the reason.
_Change = tuple[Vote, str | None, str]


@dataclass(frozen=True, eq=False, repr=False)
class Interpretation:
    """What `interpret` gives. Each part is worked out when it is first read.

    Attributes:
        voted: The segments of each kind as the cases ranked them.
        ranked: The same with the decisions in place of the votes, and with the segments that follow them.
        marked: The spans that a clinician has marked by hand, each with its meaning as its reason.
        spreads: For each kind with a decision that spreads, the segments that follow and those held back.
        unspread: The interpretation in which no segment follows a decision, if any does here.
    """

    timeline: Timeline
    voted: Mapping[str, Votes]
    ranked: Mapping[str, Votes]
    rules: Rules
    marked: tuple[Gap, ...] = ()
    spreads: Mapping[str, Spread] = field(default_factory=dict)
    unspread: "Interpretation | None" = None
    _counts: dict[str, list[Count]] = field(default_factory=dict, init=False)
    _sifted: dict[str, Votes] = field(default_factory=dict, init=False)

    def decided(self, kind_name: str) -> Votes:
        """The segments of a kind with the decisions applied; there are none if it was not ranked."""
        return self.ranked.get(kind_name) or Votes()

    def spread(self, kind_name: str) -> Spread:
        """The segments of a kind that follow a decision, and those that are held back from doing so."""
        return self.spreads.get(kind_name) or Spread()

    def of(self, kind_name: str) -> Votes:
        """The same, in which those in noise or ventricular fibrillation are not `kept`."""
        if kind_name not in self._sifted:
            self._sifted[kind_name] = _noise.sifted(self.decided(kind_name), list(self._spoilt(kind_name)))
        return self._sifted[kind_name]

    @cached_property
    def rhythm(self) -> Rhythm:
        """The episodes, their burden, and the pauses that are not left out."""
        pauses = self.timeline.pauses
        spans_s = np.array([(one.start_s, one.end_s) for one in pauses]).reshape(-1, 2).T
        kept = tuple(compress(pauses, ~crosses_gap(spans_s[0], spans_s[1], self.artefacts)))
        rhythm = rhythm_of(self._witnesses, self._runs, kept, self.marked)
        if (stand_in := self.of(STRETCHES).stand_in) is None:
            return rhythm
        seen = replace(self._witnesses, stretches=stand_in)
        return with_fibrillation(
            rhythm, rhythm_of(seen, runs_of(seen, self.timeline.beats_s), kept, self.marked)
        )

    @cached_property
    def artefacts(self) -> tuple[Gap, ...]:
        """The spans whose beats count for nothing: noise, ventricular fibrillation, and what a clinician has marked.

        A spoilt pressure pulse says nothing against an ECG beside it.
        """
        return merged(self._spoiling)

    @cached_property
    def _spoiling(self) -> tuple[Gap, ...]:
        """The `artefacts` before they are merged, each with its own reason."""
        spoiling = [kind for kind in self.ranked if kind != PULSES or self.timeline.beat_source == "pressure"]
        marked = [span for kind in spoiling for span in _noise.artefacts_of(self.ranked[kind])]
        return (*marked, *self._beatless)

    @cached_property
    def unread(self) -> list[Gap]:
        """The spans without beats that count, apart from ventricular arrhythmias, which are no fault of the signal."""
        timeline = self.timeline
        # Merged last, or an artefact beside a longer arrhythmia would take its reason.
        lost = without((*timeline.gaps, *self._spoiling), self._ventricular)
        return list(merged(lost, timeline.start_s, timeline.end_s))

    @cached_property
    def unexplained(self) -> list[Gap]:
        """Those `unread` spans of an ECG that neither a clinician nor a firm vote of the strips accounts for."""
        if self.timeline.beat_source != "ecg":
            return []
        strips, gaps = self.of(STRIPS), self.timeline.gaps
        arrested = any(one.label in VENTRICULAR for one in self.rhythm.episodes)
        harmless = _noise.harmless(strips, arrested)
        dead = [gap for gap in gaps if gap.reason in (FLAT, MISSING)]
        by_hand = [
            one for votes in self.ranked.values() for one in votes.every if one.artefact and not one.follows
        ]
        by_hand += [one for one in harmless if one.decided]
        known = (
            *self.marked,
            *self.timeline.excluded,
            *(gap for gap in gaps if gap.reason == EXCLUDED),
            *_noise.spans_of(by_hand, ""),
        )
        return without(self.unread, (*known, *without(_noise.spans_of(harmless, ""), dead)))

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
            marked = {vote.number: (label, _MARKED) for vote, label in self._as_marked(kind_name)}
            changed |= marked
            changed |= {number: (None, why) for number, why in self._spoilt(kind_name).items() if why}
            outranked = {*marked, *self._in_marked_artefact(kind_name)}
            voted, ranked = self.voted.get(kind_name, Votes()).every, self.decided(kind_name)
            plain = {label: Count(label, label) for label in {vote.label for vote in voted}}
            counts = [plain[vote.label] for vote in voted]
            moved = [one.number for one in ranked.every if one.decided or one.follows or one.artefact]
            for row in ranked.rows_of({*changed, *moved}):
                vote = voted[row]
                now = vote if vote.number in outranked else ranked.every[row]
                counts[row] = _count(vote, now, changed.get(vote.number), kind_name)
            self._counts[kind_name] = counts
        return self._counts[kind_name]

    def totals(self, kind_name: str) -> list[tuple[str, int]]:
        """How many segments of a kind count as each class, the commonest first."""
        return Counter(one.counted for one in self.counts(kind_name) if one.counted is not None).most_common()

    @cached_property
    def _beatless(self) -> tuple[Gap, ...]:
        """The spans that spoil the segments of other kinds."""
        by_cases = _noise.spoiling(self.decided(STRIPS), self.decided(STRETCHES), self.timeline)
        return _spans.beatless(by_cases, self.marked)

    def _spoilt(self, kind_name: str) -> dict[int, str]:
        """Why a segment counts for nothing, by its number."""
        spoilt = kind_name in (STRETCHES, BEATS, BREATHS)
        by_cases = _noise.inside(kind_name, self.decided(kind_name), self._beatless) if spoilt else {}
        return by_cases | dict.fromkeys(self._in_marked_artefact(kind_name), _noise.REASONS[_noise.MARKED])

    def _in_marked_artefact(self, kind_name: str) -> list[int]:
        """The numbers of the segments in spans marked as artefact, which count for nothing even if decided."""
        artefacts = [one for one in self.marked if one.reason == _spans.ARTEFACT and kind_name != PULSES]
        return [one.number for one, _ in _spans.beneath(self.decided(kind_name), artefacts)]

    @cached_property
    def _ventricular(self) -> list[Gap]:
        runs = (*self.rhythm.episodes, *(one for _, one in self.rhythm.doubtful))
        return [one.as_gap() for one in runs if one.label in VENTRICULAR]

    @cached_property
    def _witnesses(self) -> Witnesses:
        length_s = self.timeline.end_s - self.timeline.start_s
        return Witnesses(self.of(STRIPS), self.of(STRETCHES), self.of(BEATS), length_s, self.rules)

    @cached_property
    def _runs(self) -> Runs:
        return runs_of(self._witnesses, self.timeline.beats_s)

    def _changes(self, kind_name: str) -> Iterator[_Change]:
        """The segments of a kind that count otherwise than they were voted, each with the reason.

        An unfamiliar stretch, strip or beat counts by its first class, since it may well be the abnormal one.
        """
        if kind_name == STRETCHES:
            pairs = zip(
                self.voted.get(STRETCHES, Votes()).every,
                self.ranked.get(STRETCHES, Votes()).every,
                strict=True,
            )
            young = Rules.reason("fast_for_a_child")
            yield from (
                (now, now.label, young) for vote, now in pairs if now.label != vote.label and not now.follows
            )
            yield from _changed_in_runs(
                self.of(STRETCHES), self._runs.stretches, Rules.reason("unbroken_episode")
            )
            yield from self._under_decided_strips()
        elif kind_name == STRIPS:
            yield from self._under_decided_stretches()
            yield from _changed_in_runs(
                self.of(STRIPS), [*self._runs.strips, *self._runs.ventricular], _IN_EPISODE
            )
        elif kind_name == BEATS:
            yield from self._changed_beats()
        else:
            yield from ((one, None, UNFAMILIAR) for one in self.of(kind_name).kept if one.unfamiliar)
            if kind_name == BREATHS:
                yield from self._changed_breaths()

    def _as_marked(self, kind_name: str) -> Iterator[tuple[Vote, str | None]]:
        """The strips or stretches in a marked rhythm, each with the class of that meaning if its library has one."""
        votes = self.of(kind_name)
        for one, meaning in _spans.beneath(votes, self.marked) if kind_name in (STRETCHES, STRIPS) else ():
            yield (
                one,
                next(
                    (label for label in (one.label, *votes.labels) if votes.meaning_of(label) == meaning),
                    None,
                ),
            )

    def _under_decided_strips(self) -> Iterator[_Change]:
        stretches, strips = self.of(STRETCHES), self.of(STRIPS)
        for meaning in {run.episode.label for run in self._runs.stretches}:
            against = _noise.overruled(stretches, strips, meaning) & stretches.meaning(meaning)
            yield from ((one, None, _STRIPS_DECIDED) for one in stretches.among(against))

    def _under_decided_stretches(self) -> Iterator[_Change]:
        strips, stretches = self.of(STRIPS), self.of(STRETCHES)
        for meaning in SHOWN_BY_INTERVALS:
            against = _noise.overruled(strips, stretches, meaning)
            yield from (
                (one, None, _STRETCH_DECIDED) for one in strips.among(against & strips.meaning(meaning))
            )

    def _changed_beats(self) -> Iterator[_Change]:
        if self.beats and self.beats.rules:
            usual = usual_class(self.of(BEATS))
            for row, rule in self.beats.rules.items():
                yield self.beats.readings[row], usual, Rules.reason(rule)

    def _changed_breaths(self) -> Iterator[_Change]:
        """The breaths that count otherwise than they were voted.

        Breaths are ranked under the rhythm of that moment, which a later decision can change.
        """
        breaths, presuming = self.of(BREATHS), kinds.get(BREATHS).sinus_classes
        for one, inside in zip(breaths.kept, self.rhythm.in_fibrillation(*breaths.spans_s), strict=True):
            marked = IN_FIBRILLATION in one.measures
            if inside and not marked and breaths.meaning_of(one.label) in presuming:
                yield one, None, _IN_FIBRILLATION
            elif marked and not inside:
                yield one, None, _NO_LONGER_IN_FIBRILLATION
        paced = pacing_of(self.of(BEATS)).governs(breaths.spans_s.mean(axis=0))
        yield from ((one, None, _PACED) for one in compress(breaths.kept, paced))


def _changed_in_runs(votes: Votes, runs: list[Run], joined: str) -> Iterator[_Change]:
    """The segments of these runs that count otherwise than they were voted.

    A run that is no episode does not count. In one that is, segments of another class count with it, as `joined`.
    """
    for run in runs:
        own = [votes.kept[row] for row in run.rows]
        names = (*(one.label for one in own), *votes.labels)
        name = next((label for label in names if votes.meaning_of(label) == run.episode.label), None)
        for one in own:
            inside = votes.meaning_of(one.label) == run.episode.label
            if run.rule and inside:
                yield one, None, Rules.reason(run.rule)
            elif not run.rule and not inside:
                yield one, name, joined


@lru_cache(maxsize=1024)
def _as_following(kind_name: str, source: int, artefact: bool) -> str:
    what = "artefact marked on" if artefact else "decision on"
    return f"It follows the {what} {kinds.get(kind_name).noun} {source}, which it resembles."


def _count(vote: Vote, now: Vote, changed: tuple[str | None, str] | None, kind_name: str) -> Count:
    if now.follows and (now.artefact or not changed):
        changed = None if now.artefact else now.label, _as_following(kind_name, now.follows, now.artefact)
    elif now.artefact:
        return Count(vote.label, None, _ARTEFACT)
    elif now.decided:
        return Count(vote.label, now.label, None if now.label == vote.label else _DECIDED)
    return (
        Count(vote.label, *changed) if changed and changed[0] != vote.label else Count(vote.label, vote.label)
    )
