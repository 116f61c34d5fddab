"""The mean, lowest and highest heart rate of a stretch, and what is usual for an age."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats

ADULT_YEARS = 12

_LEAST_COVERED = 0.8
# Round figures as they are taught: by age in years, the usual range at rest, asleep or awake, and the rate
# that a restless child's sinus node still gives.
_AGES_YEARS = (0, 1, 3, 6, ADULT_YEARS)
_SLOWEST_BPM, _FASTEST_BPM = (90, 85, 70, 60, 50), (180, 160, 135, 120, 100)
_FASTEST_SINUS_BPM = (210, 195, 180, 170, 150)


def resting_bpm(age_years: float | None) -> tuple[float, float]:
    """The usual range of the heart rate at rest. Without an age it is an adult's."""
    age_years = ADULT_YEARS if age_years is None else age_years
    return float(np.interp(age_years, _AGES_YEARS, _SLOWEST_BPM)), float(
        np.interp(age_years, _AGES_YEARS, _FASTEST_BPM)
    )


def fastest_sinus_bpm(age_years: float) -> float:
    """The rate under which a child's steady rhythm is taken for sinus rhythm."""
    return float(np.interp(age_years, _AGES_YEARS, _FASTEST_SINUS_BPM))


@dataclass(frozen=True)
class Extreme:
    bpm: float
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Rates:
    """Readings of the heart rate, each of which stands for the `spans_s` seconds that end at its time."""

    times_s: Floats
    bpm: Floats
    spans_s: Floats

    def between(self, start_s: float, end_s: float) -> "Rates":
        rows = slice(*self.times_s.searchsorted((start_s, end_s), "right"))
        return Rates(self.times_s[rows], self.bpm[rows], self.spans_s[rows])

    @property
    def mean_bpm(self) -> float | None:
        return float(np.average(self.bpm, weights=self.spans_s)) if len(self.bpm) else None

    def extremes(self, window_s: float) -> tuple[Extreme, Extreme] | None:
        """The lowest and the highest mean over a window that the readings mostly cover."""
        firsts = self.times_s.searchsorted(self.times_s - window_s, "right")
        seconds, beats = (np.r_[0, np.cumsum(values)] for values in (self.spans_s, self.spans_s * self.bpm))
        covered_s = seconds[1:] - seconds[firsts]
        rows = np.flatnonzero(covered_s >= _LEAST_COVERED * window_s)
        if not len(rows):
            return None
        means_bpm = (beats[1:] - beats[firsts])[rows] / covered_s[rows]

        def extreme(at: int) -> Extreme:
            end_s = float(self.times_s[rows[at]])
            return Extreme(float(means_bpm[at]), max(end_s - window_s, 0.0), end_s)

        return extreme(int(means_bpm.argmin())), extreme(int(means_bpm.argmax()))
