"""Which intervals run from one normal beat to the next.

The thresholds follow the local spread of the intervals, an idea of Lipponen and Tarvainen (2019), because any
fixed share either removes a young heart's sinus arrhythmia or misses an old heart's premature beats. Unlike
their method this one changes no interval: what is not normal is left out.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from signals.arrays import Bools, Floats
from signals.segment.conditioning import running_percentile
from signals.segment.gaps import crosses_gap
from signals.segment.types import Gap, Timeline

_SPREAD_BEATS = 91
_LEVEL_BEATS = 11
# Each is a multiple of the local spread, then its least and its most, as changes of the logarithm of the
# interval. Chosen on healthy adults of the Autonomic Aging set, with and without planted faults.
_DIP = (5.0, 0.12, 0.36)
_JUMP = (8.0, 0.22, 0.45)
_LONGEST_ODD_RUN = 12
_CLUSTER_BEATS, _WHOLE = 41, 0.08
# No sinus beat comes so much later or earlier than those around it, however variable the heart.
_BEYOND_SINUS = np.log(1.75)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Every interval of a recording, timed by the beat that ends it. `rr_ms` is NaN where it is unusable.

    `premature` intervals end in an early beat. `long` ones hold a missed beat or a pause.
    """

    starts_s: Floats
    ends_s: Floats
    rr_ms: Floats
    normal: Bools
    premature: Bools
    long: Bools

    def __len__(self) -> int:
        return len(self.rr_ms)

    @property
    def usable(self) -> Bools:
        return np.isfinite(self.rr_ms)

    @property
    def normal_s(self) -> float:
        return float(self.rr_ms[self.normal].sum()) / 1000

    @property
    def corrected_share(self) -> float:
        """The share of the usable intervals that is left out as not normal."""
        return 1 - int(self.normal.sum()) / int(self.usable.sum()) if self.usable.any() else 0.0

    def pairs_ms(self) -> tuple[Floats, Floats]:
        """Each normal interval and the one after it, where that is normal too."""
        both = self.normal[:-1] & self.normal[1:]
        return self.rr_ms[:-1][both], self.rr_ms[1:][both]

    def between(self, start_s: float, end_s: float) -> "Intervals":
        rows = slice(self.starts_s.searchsorted(start_s - 1e-6), self.ends_s.searchsorted(end_s + 1e-6))
        return Intervals(*(column[rows] for column in vars(self).values()))

    def outside(self, stretches: Iterable[Gap]) -> "Intervals":
        """The same intervals, of which those that touch a stretch are unusable."""
        kept = ~crosses_gap(self.starts_s, self.ends_s, stretches)
        flags = (self.normal & kept, self.premature & kept, self.long & kept)
        return Intervals(self.starts_s, self.ends_s, np.where(kept, self.rr_ms, np.nan), *flags)

    def without_beats(self, beats_s: Floats) -> "Intervals":
        """The same intervals, of which those on either side of these beats are not normal."""
        before = self.ending_at(beats_s)
        after = self.ending_at(beats_s, self.starts_s)
        return replace(self, normal=self.normal & ~before & ~after)

    def ending_at(self, beats_s: Floats, edges_s: Floats | None = None) -> Bools:
        return near(self.ends_s if edges_s is None else edges_s, beats_s)


def near(times_s: Floats, others_s: Floats, within_s: float = 0.1) -> Bools:
    """For each time, whether one of the ascending `others_s` is the same beat."""
    found: Bools = others_s.searchsorted(times_s + within_s) > others_s.searchsorted(times_s - within_s)
    return found


def intervals_of(timeline: Timeline) -> Intervals:
    """The intervals of a timeline. A sampled heart rate has none."""
    if not len(timeline.beats_s):
        return normal_intervals(np.empty(0))
    return normal_intervals(60_000 / timeline.rate_bpm, timeline.beats_s)


def normal_intervals(rr_ms: Floats, beats_s: Floats | None = None) -> Intervals:
    """Tell the normal intervals from those of premature, missed and extra beats.

    `rr_ms` holds consecutive intervals in milliseconds, NaN where one is unusable. `beats_s` has one more
    entry, the times of the beats in seconds; without it the intervals are laid end to end from 0.

    >>> normal_intervals(np.array([800, 810, 790, 560, 1040, 800, 805])).normal.tolist()
    [True, True, True, False, False, True, True]
    """
    # Rounded, so that a difference of exactly 50 ms stays one after the way through heart rates.
    rr_ms = np.round(np.asarray(rr_ms, dtype=float), 6)
    if beats_s is None:
        beats_s = np.r_[0, np.nancumsum(rr_ms)] / 1000
    usable = np.isfinite(rr_ms)
    premature, long = np.zeros((2, len(rr_ms)), dtype=bool)
    if usable.sum() >= 3:
        logs, missed = _without_missed(np.log(rr_ms[usable]))
        premature[usable], long[usable] = _odd(logs)
        long[usable] |= missed
    after_premature = np.r_[False, premature][:-1]
    normal = usable & ~premature & ~after_premature & ~long
    return Intervals(beats_s[:-1], beats_s[1:], rr_ms, normal, premature, long & ~after_premature)


def _without_missed(logs: Floats) -> tuple[Floats, Bools]:
    """The intervals with one cycle in place of each that holds several of a steady rhythm, and which those are.

    Missed beats come in clusters, among which the true intervals would pass for premature.
    """
    low, level = (running_percentile(logs, percent, _CLUSTER_BEATS) for percent in (15, 40))
    cycles = np.exp(logs - level)
    missed = (cycles > 1.5) & (np.abs(cycles / np.rint(cycles).clip(1) - 1) < _WHOLE) & (level - low < _WHOLE)
    return np.where(missed, level, logs), missed


def _odd(logs: Floats) -> tuple[Bools, Bools]:
    """Which intervals are too short, and which too long, for a sinus rhythm."""
    steps = np.diff(logs)
    spread = running_percentile(np.abs(np.r_[steps[0], steps]), 50, _SPREAD_BEATS)
    # The mean of two neighbours is the sinus interval even in bigeminy.
    pairs = np.logaddexp(logs, np.r_[logs[1:], logs[-2]]) - np.log(2)
    departure = logs - running_percentile(pairs, 50, _LEVEL_BEATS)
    jump = _threshold(spread, *_JUMP)
    short, long = _set_apart(logs, jump)
    short |= _dips(logs, departure, _threshold(spread, *_DIP)) | (departure < -_BEYOND_SINUS)
    return short, (long & (departure > jump)) | (departure > _BEYOND_SINUS)


def _threshold(spread: Floats, multiple: float, least: float, most: float) -> Floats:
    return np.clip(multiple * spread, least, most)


def _dips(logs: Floats, departure: Floats, threshold: Floats) -> Bools:
    """Single intervals well under both of their neighbours."""
    around = np.pad(logs, (1, 2), mode="reflect")
    fall, rise, back = around[:-3] - logs, around[2:-1] - logs, around[2:-1] - around[3:]
    deep = (fall + rise > 2 * threshold) & (np.minimum(fall, rise) > threshold / 2)
    # A pause that makes up for the early beat, and then ends at once, shows a shallower dip for what it is.
    made_up = (rise > threshold) & (np.minimum(fall, back) > np.maximum(rise / 4, threshold / 3))
    found: Bools = (deep & (departure < -threshold / 2)) | (made_up & (departure < -threshold / 4))
    return found


def _set_apart(logs: Floats, jump: Floats) -> tuple[Bools, Bools]:
    """Short runs that begin and end with a jump: those below their surroundings, and those above."""
    steps = np.diff(logs)
    firsts = np.r_[0, np.flatnonzero(np.abs(steps) > jump[1:]) + 1]
    lengths = np.diff(np.r_[firsts, len(logs)])
    if len(firsts) == 1:
        return np.zeros(len(logs), dtype=bool), np.zeros(len(logs), dtype=bool)
    signs = np.sign(steps[firsts[1:] - 1])
    entered, left = np.r_[-signs[0], signs], np.r_[signs, -signs[-1]]
    # Sinus beats between two pauses are below their surroundings too, but not below the usual interval.
    usual = running_percentile(logs, 50, _SPREAD_BEATS)
    below = np.repeat((entered < 0) & (left > 0) & (lengths <= _LONGEST_ODD_RUN), lengths)
    above = np.repeat((entered > 0) & (left < 0) & (lengths <= 3), lengths)
    return below & (logs < usual - jump / 2), above
