"""A recording once artefacts, fibrillation and ectopic beats are told apart, ready to measure any span of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, SupportsFloat

import numpy as np

from cbr.pipeline.interpretation import BEATS, BREATHS, PULSES, Interpretation, Pacing, Vote, pacing_of
from signals.arrays import Floats
from signals.kinds.ecg import ESCAPE
from signals.kinds.rhythm import FIBRILLATION, TACHYARRHYTHMIA
from signals.kinds.strip import FLUTTER, PACED, VF, VT
from signals.recording import Marker
from signals.segment.gaps import crosses_gap, merged, total_s
from signals.segment.types import Gap, Timeline
from signals.variability import (
    STANDARD_SPECTRUM,
    Intervals,
    Person,
    Phase,
    SpectralSettings,
    Variability,
    phases,
    valsalva,
    variability,
)
from signals.variability.measures import MOST_CORRECTED_SHARE, rmssd_ms
from signals.variability.normal import near
from signals.variability.rates import Rates
from signals.variability.reflexes import Pressures

# Under this share, a short episode is left out and the rest of the recording is still measured.
_MOST_FIBRILLATION = 0.05
_NOT_SINUS = (FIBRILLATION, FLUTTER, TACHYARRHYTHMIA, PACED, VT, VF)
_LONGEST_BREATH_S = 20.0
_LONGEST_END_S = 2.0  # a longer time before the first beat or after the last is a gap
_EDGE_S = 0.051  # the edges of a phase are given to a tenth of a second

Section = dict[str, Any]
"""A part of a summary, in plain values that JSON can hold. docs/summary.md lists the keys."""


@dataclass(frozen=True)
class Course:
    """What every topic of a summary measures: an interpretation, with the person, their own phases and the markers."""

    interpretation: Interpretation
    person: Person = field(default_factory=Person)
    phases: Sequence[Phase] = ()
    markers: Sequence[Marker] = ()
    landmarks: valsalva.Moved = ()
    spectral: SpectralSettings = STANDARD_SPECTRUM

    @property
    def timeline(self) -> Timeline:
        return self.interpretation.timeline

    @property
    def length_s(self) -> float:
        return float(self.timeline.end_s - self.timeline.start_s)

    def kept(self, kind_name: str) -> list[Vote]:
        """The segments of a kind that are not marked as artefact."""
        return self.interpretation.of(kind_name).kept

    def share_of_time(self, seconds: SupportsFloat) -> float:
        return min(float(seconds) / (self.length_s or 1.0), 1.0)

    def share_of_intervals(self, seconds: SupportsFloat) -> float:
        """Seconds as a share of the time that intervals could cover.

        In a recording of ten seconds, the ends alone are a tenth.
        """
        timeline = self.timeline
        ends_s = np.diff([timeline.start_s, *timeline.beats_s[:1], *timeline.beats_s[-1:], timeline.end_s])[
            ::2
        ]
        return min(
            float(seconds) / ((self.length_s - float(ends_s[ends_s <= _LONGEST_END_S].sum())) or 1.0), 1.0
        )

    @cached_property
    def pacing(self) -> Pacing:
        return pacing_of(self.interpretation.of(BEATS))

    @cached_property
    def escapes(self) -> list[Vote]:
        """The beats that count as escape beats."""
        ranked, counts = self.interpretation.of(BEATS), self.interpretation.counts(BEATS)
        labels = {
            label for label, _ in self.interpretation.totals(BEATS) if ranked.meaning_of(label) in ESCAPE
        }
        return [one for one, count in zip(ranked.every, counts, strict=True) if count.counted in labels]

    @cached_property
    def _other_rhythms(self) -> tuple[Gap, ...]:
        """The episodes in which the sinus node does not set the rate."""
        return merged(one.as_gap() for one in self.interpretation.rhythm.episodes if one.label in _NOT_SINUS)

    def _mostly_sinus(self, start_s: float, end_s: float) -> bool:
        return total_s(merged(self._other_rhythms, start_s, end_s)) <= _MOST_FIBRILLATION * (end_s - start_s)

    @cached_property
    def sinus(self) -> Intervals:
        """The intervals outside other rhythms. Those beside an ectopic, escape or dropped beat are not normal."""
        intervals = self.interpretation.intervals.outside(self._other_rhythms)
        if (beats := self.interpretation.beats) is None:
            return intervals
        ectopic_s, after_dropped_s = beats.times_of("S", "V", "F", "Q"), beats.times_s[beats.after_dropped]
        escapes_s = [one.measures.get("beat_s", (one.start_s + one.end_s) / 2) for one in self.escapes]
        return intervals.without_beats(np.unique(np.r_[ectopic_s, after_dropped_s, escapes_s]))

    @cached_property
    def rates(self) -> Rates:
        """The readings of the heart rate outside the artefacts.

        A missed beat would pass for a slow heart, so a long interval counts only where an ECG shows it.
        """
        timeline, intervals = self.timeline, self.interpretation.intervals
        if not len(intervals):
            times_s, bpm = timeline.rate_times_s, timeline.rate_bpm
            kept = np.isfinite(bpm) & ~crosses_gap(times_s, times_s, self.interpretation.artefacts)
            spans_s = np.minimum(np.diff(times_s, prepend=timeline.start_s - 1e-3), 10.0)
            return Rates(times_s[kept], bpm[kept], spans_s[kept])
        kept = intervals.usable & ~(
            intervals.long & ~self.interpretation.fibrillating & (timeline.beat_source != "ecg")
        )
        return Rates(intervals.ends_s[kept], 60_000 / intervals.rr_ms[kept], intervals.rr_ms[kept] / 1000)

    @cached_property
    def pressures(self) -> Pressures:
        pulses = [one for one in self.kept(PULSES) if "systolic_mmhg" in one.measures]
        rows = [
            (p.start_s, p.end_s, p.measures["systolic_mmhg"], p.measures["diastolic_mmhg"]) for p in pulses
        ]
        return Pressures(*np.array(rows).reshape(-1, 4).T)

    @cached_property
    def named(self) -> list[Phase]:
        """The user's own phases, or else those of the markers, with the steps of a schedule laid over them."""
        span = (self.timeline.start_s, self.timeline.end_s)
        own = phases.within(self.phases, *span)
        scheduled = [one for one in own if one.source == phases.SCHEDULE]
        given = [one for one in own if one not in scheduled]
        return phases.overlaid(given or phases.from_markers(self.markers, *span), scheduled)

    @cached_property
    def reflex(self) -> Intervals:
        """As `sinus`, for a reflex, in which sinus beats can come as fast or change as abruptly as ectopic ones.

        So with an ECG, a beat is supraventricular only if its vote and its timing agree, or if that is decided.
        """
        intervals = self.interpretation.intervals.outside(self._other_rhythms)
        if (beats := self.interpretation.beats) is None:
            return intervals
        early = near(beats.times_s, intervals.ends_s[intervals.premature])
        atrial = (beats.groups == "S") & (early | self.interpretation.of(BEATS).decided)
        odd_s = beats.times_s[atrial | np.isin(beats.groups, ("V", "F", "Q"))]
        return replace(intervals, normal=intervals.usable & ~intervals.long).without_beats(odd_s)

    def is_reflex(self, start_s: float, end_s: float) -> bool:
        """As `is_sinus`, for a span in a manoeuvre."""
        return self._is_steady(self.reflex, start_s, end_s)

    @cached_property
    def strains(self) -> list[valsalva.Strain]:
        """Those of Valsalva manoeuvres. An arrhythmia or standing up can narrow the pulse as a strain does."""
        suggested = [
            one
            for one in valsalva.suggest(self.pressures)
            if self.is_reflex(one.start_s, one.end_s)
            and not any(other.upright and abs(other.start_s - one.start_s) < 15 for other in self.named)
        ]
        found = valsalva.find_strains(self.named, self.timeline.strains, suggested, self.reflex)
        return valsalva.with_moved(found, self.landmarks)

    @cached_property
    def manoeuvres(self) -> tuple[Gap, ...]:
        """Each strain, from the breath before it until the heart has settled."""
        return merged(Gap(one.start_s - 3, one.end_s + valsalva.AFTER_S, "Valsalva") for one in self.strains)

    @cached_property
    def resting(self) -> Intervals:
        """The `sinus` intervals outside the manoeuvres."""
        return self.sinus.outside(self.manoeuvres)

    @cached_property
    def resting_pressures(self) -> Pressures:
        return self.pressures.outside(self.manoeuvres)

    @cached_property
    def breaths(self) -> list[Vote]:
        """The kept breaths outside the manoeuvres."""
        starts_s, ends_s = self.interpretation.of(BREATHS).spans_s
        outside = ~crosses_gap(starts_s, ends_s, self.manoeuvres)
        return list(compress(self.kept(BREATHS), outside))

    @cached_property
    def counted_breaths(self) -> list[Vote]:
        """Those of `breaths` that count as a class, with that class as their label."""
        every, counts = self.interpretation.of(BREATHS).every, self.interpretation.counts(BREATHS)
        counted = {one.number: count.counted for one, count in zip(every, counts, strict=True)}
        return [one._replace(label=label) for one in self.breaths if (label := counted[one.number])]

    def breath_meanings(self, start_s: float, end_s: float) -> list[str]:
        meaning_of = self.interpretation.of(BREATHS).meaning_of
        inside = (one for one in self.counted_breaths if start_s <= (one.start_s + one.end_s) / 2 < end_s)
        return [meaning_of(one.label) for one in inside]

    @cached_property
    def sinus_breaths(self) -> list[Vote]:
        """The breaths whose swing is sinus arrhythmia: those with no ectopic beat and no fibrillation."""
        breaths = [one for one in self.breaths if "swing_bpm" in one.measures]
        shifts_s = np.array([one.measures.get("shift_s", 0.0) for one in breaths])
        starts_s, ends_s = np.array([(one.start_s, one.end_s) for one in breaths]).reshape(-1, 2).T + shifts_s
        odd_s = self.sinus.ends_s[~self.sinus.normal]
        clean = odd_s.searchsorted(ends_s + 1) == odd_s.searchsorted(starts_s)
        clean &= ~self.interpretation.rhythm.in_fibrillation(starts_s - shifts_s, ends_s - shifts_s)
        return list(compress(breaths, clean))

    def af_share(self, start_s: float, end_s: float) -> float:
        return total_s(merged(self.interpretation.fibrillation, start_s, end_s)) / ((end_s - start_s) or 1.0)

    def is_sinus(self, start_s: float, end_s: float) -> bool:
        """Whether the rhythm of a span lets its changes of rate speak of the autonomic nerves."""
        return self._is_steady(self.resting, start_s, end_s)

    def _is_steady(self, intervals: Intervals, start_s: float, end_s: float) -> bool:
        few_ectopic = intervals.between(start_s, end_s).corrected_share <= MOST_CORRECTED_SHARE
        return few_ectopic and self._mostly_sinus(start_s, end_s) and not self.is_paced(start_s, end_s)

    def is_paced(self, start_s: float, end_s: float) -> bool:
        """Whether a pacemaker bears on more than a little of a span."""
        beats_s = self.interpretation.intervals.between(start_s, end_s).ends_s
        return bool(self.pacing.governs(beats_s).sum() > _MOST_FIBRILLATION * len(beats_s))

    def shows_breathing(self, start_s: float, end_s: float) -> bool:
        """Whether the changes of the heart rate in a span can be put down to breathing, and to no arrhythmia."""
        rhythm = self.interpretation.rhythm
        # A fast rhythm that a rule doubts is exercise, and still sinus rhythm.
        odd = (*rhythm.episodes, *(one for _, one in rhythm.doubtful if one.label != TACHYARRHYTHMIA))
        odd_s = total_s(merged((Gap(one.start_s, one.end_s, "") for one in odd), start_s, end_s))
        return self.is_sinus(start_s, end_s) and odd_s <= _MOST_FIBRILLATION * (end_s - start_s)

    def variability(self, start_s: float, end_s: float) -> Variability:
        if not len(self.interpretation.intervals):
            reason = "the heart rate is sampled, and only beat-to-beat intervals can give it"
        elif self.af_share(start_s, end_s) > _MOST_FIBRILLATION:
            reason = "it has no meaning in fibrillation"
        elif self.is_paced(start_s, end_s):
            reason = "a pacemaker sets the heart rate"
        elif not self._mostly_sinus(start_s, end_s):
            reason = "it has a meaning only in sinus rhythm"
        else:
            return variability(self.resting.between(start_s, end_s), self.spectral)
        return Variability(withheld=(f"Variability is withheld: {reason}.",))

    def rmssd_ms(self, start_s: float, end_s: float, without: Sequence[Gap] = ()) -> float | None:
        sinus = self.is_sinus(start_s, end_s)
        return rmssd_ms(self.resting.between(start_s, end_s).outside(without)) if sinus else None

    def breath_lengths_s(self, start_s: float, end_s: float) -> Floats:
        return self.whole_breaths_s(start_s, end_s)[1]

    def whole_breaths_s(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The starts and lengths of all whole breaths, also those too quick to be ranked.

        An irregular rhythm lets none be estimated.
        """
        timeline = self.timeline
        onsets_s = timeline.breaths_s[
            slice(*timeline.breaths_s.searchsorted((start_s - _EDGE_S, end_s + _EDGE_S)))
        ]
        estimated = timeline.breath_source == "estimated"
        if estimated and not self.shows_breathing(start_s, end_s):
            return np.empty(0), np.empty(0)
        gaps = (*timeline.breath_gaps, *self.interpretation.artefacts, *(timeline.gaps if estimated else ()))
        lengths_s = np.diff(onsets_s)
        whole = ~crosses_gap(onsets_s[:-1], onsets_s[1:], (*gaps, *self.manoeuvres))
        whole &= lengths_s <= _LONGEST_BREATH_S
        return onsets_s[:-1][whole], lengths_s[whole]

    def breaths_between(self, start_s: float, end_s: float) -> list[Vote]:
        if not self.is_sinus(start_s, end_s):
            return []
        return [
            one
            for one in self.sinus_breaths
            if one.start_s >= start_s - _EDGE_S and one.end_s <= end_s + _EDGE_S
        ]

    def ectopic_s(self) -> dict[str, Floats]:
        """The times of the ectopic beats, by what is known of their origin."""
        if beats := self.interpretation.beats:
            return {"ventricular": beats.times_of("V"), "supraventricular": beats.times_of("S")}
        early = self.interpretation.intervals.premature & ~self.interpretation.fibrillating
        return (
            {"premature": self.interpretation.intervals.ends_s[early]}
            if len(self.interpretation.intervals)
            else {}
        )
