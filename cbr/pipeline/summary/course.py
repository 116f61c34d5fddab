"""A recording once artefacts, fibrillation and ectopic beats are told apart, ready to measure any stretch of."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbr.pipeline.summary import beats
from cbr.pipeline.summary.material import BEATS, BREATHS, PULSES, Material, Reading
from signals.arrays import Bools, Floats
from signals.segment.gaps import crosses_gap, merged, total_s
from signals.segment.types import Gap
from signals.variability import Intervals, Variability, intervals_of, variability
from signals.variability.measures import MOST_CORRECTED_SHARE, rmssd_ms
from signals.variability.rates import Rates
from signals.variability.reflexes import Pressures

# Under this share, a short episode is left out and the rest of the recording is still measured.
_MOST_FIBRILLATION = 0.05
_LONGEST_BREATH_S = 20.0


@dataclass(frozen=True)
class Course:
    material: Material

    @cached_property
    def fibrillation(self) -> tuple[Gap, ...]:
        return merged(Gap(one.start_s, one.end_s, one.label) for one in self.material.rhythm.fibrillation)

    @cached_property
    def intervals(self) -> Intervals:
        return intervals_of(self.material.timeline).outside(self.material.artefacts)

    @cached_property
    def fibrillating(self) -> Bools:
        return crosses_gap(self.intervals.starts_s, self.intervals.ends_s, self.fibrillation)

    @cached_property
    def beats(self) -> beats.Beats | None:
        if not self.material.kept(BEATS):
            return None
        return beats.grouped(self.material.ranked[BEATS], self.intervals, self.fibrillating)

    @cached_property
    def sinus(self) -> Intervals:
        """The intervals outside fibrillation, where those beside an ectopic or dropped beat are not normal."""
        intervals = self.intervals.outside(self.fibrillation)
        if self.beats is None:
            return intervals
        ectopic_s, after_dropped_s = (
            self.beats.times_of("S", "V", "F", "Q"),
            self.beats.times_s[self.beats.after_dropped],
        )
        return intervals.without_beats(np.union1d(ectopic_s, after_dropped_s))

    @cached_property
    def rates(self) -> Rates:
        """A missed beat would pass for a slow heart, so a long interval counts only where an ECG shows it."""
        timeline, intervals = self.material.timeline, self.intervals
        if not len(intervals):
            times_s, bpm = timeline.rate_times_s, timeline.rate_bpm
            kept = np.isfinite(bpm) & ~crosses_gap(times_s, times_s, self.material.artefacts)
            spans_s = np.minimum(np.diff(times_s, prepend=timeline.start_s - 1e-3), 10.0)
            return Rates(times_s[kept], bpm[kept], spans_s[kept])
        kept = intervals.usable & ~(intervals.long & ~self.fibrillating & (timeline.beat_source != "ecg"))
        return Rates(intervals.ends_s[kept], 60_000 / intervals.rr_ms[kept], intervals.rr_ms[kept] / 1000)

    @cached_property
    def pressures(self) -> Pressures:
        pulses = [one for one in self.material.kept(PULSES) if "systolic_mmhg" in one.measures]
        rows = [
            (p.start_s, p.end_s, p.measures["systolic_mmhg"], p.measures["diastolic_mmhg"]) for p in pulses
        ]
        return Pressures(*np.array(rows).reshape(-1, 4).T)

    @cached_property
    def sinus_breaths(self) -> list[Reading]:
        """The breaths whose swing is sinus arrhythmia: those with no ectopic beat and no fibrillation."""
        breaths = [one for one in self.material.kept(BREATHS) if "swing_bpm" in one.measures]
        shifts_s = np.array([one.measures.get("shift_s", 0.0) for one in breaths])
        starts_s, ends_s = np.array([(one.start_s, one.end_s) for one in breaths]).reshape(-1, 2).T + shifts_s
        odd_s = self.sinus.ends_s[~self.sinus.normal]
        clean = odd_s.searchsorted(ends_s + 1) == odd_s.searchsorted(starts_s)
        return [one for one, kept in zip(breaths, clean, strict=True) if kept]

    def af_share(self, start_s: float, end_s: float) -> float:
        return total_s(merged(self.fibrillation, start_s, end_s)) / ((end_s - start_s) or 1.0)

    def is_sinus(self, start_s: float, end_s: float) -> bool:
        """Whether the rhythm of a stretch lets its changes of rate speak of the autonomic nerves."""
        few_ectopic = self.sinus.between(start_s, end_s).corrected_share <= MOST_CORRECTED_SHARE
        return few_ectopic and self.af_share(start_s, end_s) <= _MOST_FIBRILLATION

    def variability(self, start_s: float, end_s: float) -> Variability:
        if not len(self.intervals):
            reason = "the heart rate is sampled, and only beat-to-beat intervals can give it"
        elif self.af_share(start_s, end_s) > _MOST_FIBRILLATION:
            reason = "it has no meaning in fibrillation"
        else:
            return variability(self.sinus.between(start_s, end_s))
        return Variability(withheld=(f"Variability is withheld: {reason}.",))

    def rmssd_ms(self, start_s: float, end_s: float, without: Sequence[Gap] = ()) -> float | None:
        sinus = self.is_sinus(start_s, end_s)
        return rmssd_ms(self.sinus.between(start_s, end_s).outside(without)) if sinus else None

    def breath_lengths_s(self, start_s: float, end_s: float) -> Floats:
        """All whole breaths, also those too quick to be ranked. An irregular rhythm lets none be estimated."""
        timeline = self.material.timeline
        onsets_s = timeline.breaths_s[slice(*timeline.breaths_s.searchsorted((start_s - 1e-6, end_s + 1e-6)))]
        estimated = timeline.breath_source == "estimated"
        if estimated and not self.is_sinus(start_s, end_s):
            return np.empty(0)
        gaps = (*timeline.breath_gaps, *self.material.artefacts, *(timeline.gaps if estimated else ()))
        lengths_s = np.diff(onsets_s)[~crosses_gap(onsets_s[:-1], onsets_s[1:], gaps)]
        return lengths_s[lengths_s <= _LONGEST_BREATH_S]

    def breaths_between(self, start_s: float, end_s: float) -> list[Reading]:
        if not self.is_sinus(start_s, end_s):
            return []
        return [
            one for one in self.sinus_breaths if one.start_s >= start_s - 1e-6 and one.end_s <= end_s + 1e-6
        ]

    def ectopic_s(self) -> dict[str, Floats]:
        """The times of the ectopic beats, by what is known of their origin."""
        if self.beats:
            return {"ventricular": self.beats.times_of("V"), "supraventricular": self.beats.times_of("S")}
        early = self.intervals.premature & ~self.fibrillating
        return {"premature": self.intervals.ends_s[early]} if len(self.intervals) else {}
