"""The answer of heart rate and pressure to standing up, and the baroreflex by the sequence method."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from signals.arrays import Bools, Floats
from signals.segment.conditioning import running_percentile
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Gap
from signals.variability.normal import Intervals

# Where healthy people's shortest and longest intervals lie (Ziegler et al., Diabetic Medicine 9:166, 1992).
_FASTEST_BEATS = slice(5, 24)
_SLOWEST_BEATS = slice(20, 39)
_BASELINE_S = 60.0
_INITIAL_S = 30.0
SUSTAINED_S = 180.0
LARGE_FALL_MMHG = 30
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

    def outside(self, spans: Iterable[Gap]) -> "Pressures":
        kept = ~crosses_gap(self.starts_s, self.ends_s, spans)
        return Pressures(*(column[kept] for column in vars(self).values()))

    def levels_mmhg(self, percentile: float = 50) -> tuple[float, float]:
        systolic, diastolic = np.percentile([self.systolic_mmhg, self.diastolic_mmhg], percentile, axis=1)
        return float(systolic), float(diastolic)


@dataclass(frozen=True)
class Fall:
    """The systolic and diastolic pressure before a fall, and in its lowest half minute."""

    start_s: float
    end_s: float
    from_mmhg: tuple[float, float]
    to_mmhg: tuple[float, float]

    @property
    def mmhg(self) -> float:
        return self.from_mmhg[0] - self.to_mmhg[0]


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


def ewing_30_15(intervals: Intervals, stands_s: float) -> float | None:
    """The interval at the 30th beat after standing up over that at the 15th, for which Ewing's limits were made."""
    after = intervals.between(stands_s, stands_s + 90)
    if len(after) < 30 or not after.usable[:30].all() or not after.normal[[14, 29]].all():
        return None
    return float(after.rr_ms[29] / after.rr_ms[14])


def pressure_falls(pressures: Pressures, stands_s: float, until_s: float) -> dict[str, float]:
    """How far the pressures lie under those of the minute before standing up; a rise is negative.

    The initial fall is to the lowest few pulses of the first 30 s. The sustained fall is to the lowest median
    of 45 pulses, which outlast the pressure's own waves, from then until three minutes.
    What too few pulses show is left out.
    """
    return {
        f"{when}_{name}_fall_mmhg": float(falls_mmhg.max())
        for when, (_, *falls) in fall_courses(pressures, stands_s, until_s).items()
        for name, falls_mmhg in zip(("systolic", "diastolic"), falls, strict=True)
        if when != "delayed"
    }


def fall_courses(
    pressures: Pressures, stands_s: float, until_s: float
) -> dict[str, tuple[Floats, Floats, Floats]]:
    """The times and the systolic and diastolic falls behind `pressure_falls`, and as `delayed` those after 3 min."""
    before = pressures.between(stands_s - _BASELINE_S, stands_s)
    spans = {
        "initial": (0.0, _INITIAL_S, 3),
        "sustained": (_INITIAL_S, SUSTAINED_S, 45),
        "delayed": (SUSTAINED_S, np.inf, 45),
    }
    found: dict[str, tuple[Floats, Floats, Floats]] = {}
    for when, (from_s, to_s, width) in spans.items():
        after = pressures.between(stands_s + from_s, min(stands_s + to_s, until_s))
        if min(len(before), len(after)) >= _FEWEST_PULSES:
            found[when] = (
                after.starts_s,
                np.median(before.systolic_mmhg) - running_percentile(after.systolic_mmhg, 50, width),
                np.median(before.diastolic_mmhg) - running_percentile(after.diastolic_mmhg, 50, width),
            )
    return found


def lasting_fall(pressures: Pressures) -> Fall | None:
    """The deepest systolic fall that holds for most of half a minute, if it is `LARGE_FALL_MMHG` or more.

    It is measured from the median of the five minutes before, or, within the first hour, of the first two.
    """
    if len(pressures) < 3 * _FEWEST_PULSES:
        return None
    first_s, deepest = float(pressures.starts_s[0]), None
    for start_s in np.arange(first_s + 20, pressures.starts_s[-1] - 20, 10.0).tolist():
        low = pressures.between(start_s, start_s + 30)
        earlier = [pressures.between(start_s - 300, start_s)]
        earlier += [pressures.between(first_s, min(first_s + 120, start_s))] * (start_s < first_s + 3600)
        levels = [one.levels_mmhg() for one in earlier if len(one) >= 1.5 * _FEWEST_PULSES]
        if levels and len(low) >= 1.5 * _FEWEST_PULSES:
            fall = Fall(start_s, start_s + 30, max(levels), low.levels_mmhg(80))
            deepest = fall if deepest is None or fall.mmhg > deepest.mmhg else deepest
    return deepest if deepest and deepest.mmhg >= LARGE_FALL_MMHG else None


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
