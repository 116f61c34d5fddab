"""The answer of heart rate and pressure to standing up, and the baroreflex by the sequence method."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Bools, Floats
from signals.segment.conditioning import running_percentile
from signals.segment.gaps import runs
from signals.variability.normal import Intervals

# Where healthy people's shortest and longest intervals lie (Ziegler et al., Diabetic Medicine 9:166, 1992).
_FASTEST_BEATS = slice(5, 24)
_SLOWEST_BEATS = slice(20, 39)
_BASELINE_S = 60.0
_INITIAL_S = 30.0
_SUSTAINED_S = 180.0
_FEWEST_PULSES = 10

_LEAST_STEP_MMHG = 1.0
_LEAST_STEP_MS = 4.0
_LEAST_CORRELATION = 0.85
FEWEST_SEQUENCES = 3


@dataclass(frozen=True, eq=False)
class Pressures:
    """The pressures of each clean pulse, in order of time."""

    starts_s: Floats
    ends_s: Floats
    systolic_mmhg: Floats
    diastolic_mmhg: Floats

    def __len__(self) -> int:
        return len(self.starts_s)

    def between(self, start_s: float, end_s: float) -> "Pressures":
        rows = slice(*self.starts_s.searchsorted((start_s, end_s)))
        return Pressures(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Sensitivity:
    """The mean slope of the sequences, None with fewer than `FEWEST_SEQUENCES`."""

    ms_per_mmhg: float | None
    sequences: int


def ratio_30_15(intervals: Intervals, stands_s: float) -> float | None:
    """The longest interval near the 30th beat after standing up over the shortest near the 15th.

    None when a gap spoils the count of the beats, or too few of them are normal.
    """
    after = intervals.between(stands_s, stands_s + 90)
    if len(after) < _SLOWEST_BEATS.stop or not after.usable[: _SLOWEST_BEATS.stop].all():
        return None
    nn_ms = np.where(after.normal, after.rr_ms, np.nan)
    if np.isfinite(nn_ms[: _SLOWEST_BEATS.stop]).mean() < 0.8:
        return None
    fastest = _FASTEST_BEATS.start + int(np.nanargmin(nn_ms[_FASTEST_BEATS]))
    later_ms = nn_ms[max(_SLOWEST_BEATS.start, fastest + 1) : _SLOWEST_BEATS.stop]
    return float(np.nanmax(later_ms) / nn_ms[fastest])


def pressure_falls(pressures: Pressures, stands_s: float, until_s: float) -> dict[str, float]:
    """How far the pressures lie under those of the minute before standing up; a rise is negative.

    The initial fall is to the lowest few pulses of the first 30 s. The sustained fall is to the lowest median
    of 45 pulses, which outlast the pressure's own waves, from then until three minutes.
    What too few pulses show is left out.
    """
    before = pressures.between(stands_s - _BASELINE_S, stands_s)
    spans = {
        "initial": (pressures.between(stands_s, min(stands_s + _INITIAL_S, until_s)), 3),
        "sustained": (pressures.between(stands_s + _INITIAL_S, min(stands_s + _SUSTAINED_S, until_s)), 45),
    }
    return {
        f"{when}_{name}_fall_mmhg": float(
            np.median(getattr(before, f"{name}_mmhg"))
            - running_percentile(getattr(after, f"{name}_mmhg"), 50, width).min()
        )
        for when, (after, width) in spans.items()
        for name in ("systolic", "diastolic")
        if min(len(before), len(after)) >= _FEWEST_PULSES
    }


def sequence_sensitivity(pressures: Pressures, intervals: Intervals) -> Sensitivity:
    """Baroreflex sensitivity from three or more beats in which systolic pressure and interval move together.

    Each step is at least 1 mmHg and 4 ms, and the correlation at least 0.85. A pulse is paired with the
    interval in which it peaks or with the next, whichever gives more sequences: a slow heart answers within
    the beat, a faster one in the next.
    """
    if not len(intervals) or not len(pressures):
        return Sensitivity(None, 0)
    peaks_s = pressures.starts_s + 0.15
    rows = np.minimum(intervals.ends_s.searchsorted(peaks_s), len(intervals) - 1)
    inside = (intervals.starts_s[rows] <= peaks_s) & (peaks_s <= intervals.ends_s[rows])
    systolic_mmhg = np.full(len(intervals), np.nan)
    systolic_mmhg[rows[inside]] = pressures.systolic_mmhg[inside]
    systolic_mmhg[~intervals.normal] = np.nan
    nn_ms = np.where(intervals.normal, intervals.rr_ms, np.nan)
    slopes = max(_slopes(systolic_mmhg, nn_ms), _slopes(systolic_mmhg[:-1], nn_ms[1:]), key=len)
    return Sensitivity(float(np.mean(slopes)) if len(slopes) >= FEWEST_SEQUENCES else None, len(slopes))


def _slopes(systolic_mmhg: Floats, nn_ms: Floats) -> list[float]:
    def together(sign: int) -> Bools:
        rising: Bools = sign * np.diff(systolic_mmhg) >= _LEAST_STEP_MMHG
        return rising & (sign * np.diff(nn_ms) >= _LEAST_STEP_MS)

    slopes = []
    for first, last in np.vstack([runs(together(1)), runs(together(-1))]):
        if last - first >= 2:
            x, y = (part - part.mean() for part in (systolic_mmhg[first : last + 1], nn_ms[first : last + 1]))
            if x @ y >= _LEAST_CORRELATION * np.sqrt((x @ x) * (y @ y)):
                slopes.append(float(x @ y / (x @ x)))
    return slopes
