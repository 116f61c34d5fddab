"""The Valsalva manoeuvre: where the strains are, the ratio, and the phases of the systolic pressure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from signals.arrays import Floats
from signals.errors import InputError
from signals.segment.conditioning import running_percentile
from signals.segment.gaps import runs
from signals.variability.normal import Intervals
from signals.variability.phases import ASSUMED, GIVEN, HEART_RATE, MARKERS, MOUTH, PRESSURE, Phase
from signals.variability.reflexes import Pressures

LANDMARKS = {
    "start": "Start of the strain",
    "i": "I, the brief rise",
    "ii_early": "Early II, the lowest point",
    "ii_late": "Late II, before release",
    "release": "Release",
    "iii": "III, the dip",
    "recovered": "Back at the baseline",
    "iv": "IV, the overshoot",
}
"""The title of each landmark by its name, in order of time."""

USUAL_S, SHORTEST_S = 15.0, 5.0
AFTER_S = 30.0
HOLE_S = 1.5
LONGEST_FOLLOWED_S = 120.0

_STRAIN_S = (10, 30)
_LONGEST_MARKED_S = 40.0
# A marker is often set while the person is being told what to do.
_EARLY_MARKER_S, _LATE_MARKER_S = 30.0, 10.0
_GRID_HZ = 2
_LEAST_STEP_MMHG = 5.0
_NARROWED, _WIDENED = 0.75, 1.2
_LONGEST_SEARCHED_S = 4 * 3600.0
_BASELINE_S = 30.0
_DIP_S, _FASTEST_S = 5.0, 8.0
_MOST_LOST = 0.25
_NEAR_BASELINE, _NEAR_S = 0.95, 5.0

Moved = Sequence[tuple[str, float]]
"""Landmarks that the user has moved: a name of `LANDMARKS` and a time, for the strain that lies nearest."""


@dataclass(frozen=True)
class Strain:
    """The strain of a Valsalva manoeuvre.

    `source` says how its times are known, and `assumed` that nothing but the signals says that it is one.
    """

    start_s: float
    end_s: float
    source: str
    assumed: bool = False
    mouth_mmhg: float | None = None
    moved_s: Mapping[str, float] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Answer:
    """The systolic pressure through a manoeuvre. `landmarks` has the time and the mmHg of each that it shows.

    `recovery_s` is None if the pressure was not back at its baseline within `followed_s` of the dip.
    `hidden_s` is how much of the time of the dip has no clean pulse.
    """

    baseline_mmhg: float
    landmarks: dict[str, tuple[float, float]]
    recovery_s: float | None
    followed_s: float
    hidden_s: float = 0.0

    def mmhg(self, landmark: str) -> float:
        return self.landmarks[landmark][1]


def checked(moved: Moved, start_s: float, end_s: float) -> list[tuple[str, float]]:
    """The moved landmarks. Raises `InputError` for one with an unknown name, or outside the stretch."""
    if len(moved) > 20 * len(LANDMARKS):
        raise InputError(f"{len(moved)} landmarks are too many; give at most {20 * len(LANDMARKS)}.")
    for name, time_s in moved:
        if name not in LANDMARKS:
            raise InputError(f"There is no landmark {name[:40]!r}; choose from {', '.join(LANDMARKS)}.")
        if not start_s <= time_s <= end_s:
            raise InputError(
                f"The landmark {name!r} must lie between {start_s:.0f} and {end_s:.0f} s; move it."
            )
    return [(name, float(time_s)) for name, time_s in moved]


def find_strains(
    named: Sequence[Phase], mouth: Floats, suggested: Sequence[Strain], intervals: Intervals
) -> list[Strain]:
    """The strains of a recording, in order of time.

    The user's own phases come first, then the mouth pressure, the markers, and what the pressure suggests.
    """
    gauged = [
        Strain(start_s, end_s, MOUTH, mouth_mmhg=mmhg if np.isfinite(mmhg) else None)
        for start_s, end_s, mmhg in mouth.tolist()
    ]
    brief = [one for one in named if one.source == GIVEN and one.end_s - one.start_s <= _LONGEST_MARKED_S]
    # The user turns a suggestion down by giving its phase another name.
    suggested = [one for one in suggested if not any(_meet(one, other) for other in brief)]
    named = [one for one in named if one.valsalva]
    own = [one for one in named if one in brief]
    found = [
        Strain(one.start_s, one.end_s, GIVEN, ASSUMED in one.name, _gauge_in(one, gauged)) for one in own
    ]
    marked = [
        strain for one in named if one not in own for strain in _marked(one, [*gauged, *suggested], intervals)
    ]
    for strain in (*gauged, *marked, *suggested):
        if not any(_meet(strain, other) for other in found):
            found.append(strain)
    return sorted(found, key=lambda one: one.start_s)


def _gauge_in(phase: Phase, gauged: Sequence[Strain]) -> float | None:
    return next((one.mouth_mmhg for one in gauged if _meet(one, phase)), None)


def _meet(one: Strain, other: Strain | Phase) -> bool:
    return one.start_s < other.end_s + _DIP_S and other.start_s < one.end_s + _DIP_S


def _marked(phase: Phase, shown: Sequence[Strain], intervals: Intervals) -> list[Strain]:
    """The strains that a signal shows in a marked phase, or else one from its start."""
    last_s = max(phase.end_s, phase.start_s + _EARLY_MARKER_S)
    if inside := [one for one in shown if phase.start_s - _LATE_MARKER_S <= one.start_s <= last_s]:
        return [replace(one, assumed=False) for one in inside]
    if phase.end_s - phase.start_s <= _STRAIN_S[1]:
        return [Strain(phase.start_s, phase.end_s, MARKERS)]
    end_s = phase.start_s + USUAL_S
    near = intervals.between(phase.start_s, min(end_s + _EARLY_MARKER_S, phase.end_s))
    rr_ms, ends_s = near.rr_ms[near.normal], near.ends_s[near.normal]
    expected = ends_s <= end_s + _FASTEST_S
    if expected.any() and rr_ms.min() < 0.85 * rr_ms[expected].min():
        release_s = float(ends_s[rr_ms.argmin()]) - 2
        return [Strain(release_s - USUAL_S, release_s, HEART_RATE)]
    return [Strain(phase.start_s, end_s, MARKERS)]


def with_moved(strains: Sequence[Strain], moved: Moved) -> list[Strain]:
    """The strains with the landmarks that belong to each. Ends that would leave no strain stay where they were."""
    own: list[dict[str, float]] = [{} for _ in strains]
    for name, time_s in moved:
        if (at := nearest(strains, name, time_s)) is not None:
            own[at][name] = time_s
    found = []
    for strain, moved_s in zip(strains, own, strict=True):
        start_s, end_s = moved_s.get("start", strain.start_s), moved_s.get("release", strain.end_s)
        ends = {"start_s": start_s, "end_s": end_s} if end_s - start_s >= SHORTEST_S else {}
        found.append(replace(strain, moved_s=moved_s, **ends))  # type: ignore[arg-type]
    return found


def nearest(strains: Sequence[Strain], name: str, time_s: float) -> int | None:
    """The place of the strain that a landmark belongs to. Those after release go with the last one before them."""
    after = name in ("recovered", "iv")
    apart_s = [
        np.inf if after and time_s < one.start_s else max(one.start_s - time_s, time_s - one.end_s)
        for one in strains
    ]
    within_s = LONGEST_FOLLOWED_S if after else AFTER_S
    return int(np.argmin(apart_s)) if strains and min(apart_s) <= within_s else None


def suggest(pulses: Pressures) -> list[Strain]:
    """The strains that an arterial pressure shows by itself.

    The pressure in the chest adds to it, so it steps up at the start and down at release, and between the two the
    pulse is narrow because less blood returns to the heart.
    """
    if len(pulses) < 30 or pulses.starts_s[-1] - pulses.starts_s[0] > _LONGEST_SEARCHED_S:
        return []
    grid_s = np.arange(pulses.starts_s[0], pulses.starts_s[-1], 1 / _GRID_HZ)
    systolic, diastolic = (
        np.interp(grid_s, pulses.starts_s, one) for one in (pulses.systolic_mmhg, pulses.diastolic_mmhg)
    )
    rises = np.maximum(_steps_up(systolic), _steps_up(diastolic))
    drops = np.maximum(_steps_up(-systolic), _steps_up(-diastolic))
    hidden = np.minimum(grid_s.searchsorted(_hidden_releases_s(pulses)), len(grid_s) - 1)
    drops[hidden] = np.maximum(drops[hidden], _LEAST_STEP_MMHG)
    starts, ends = (
        scipy.signal.find_peaks(one, _LEAST_STEP_MMHG, distance=3 * _GRID_HZ)[0] for one in (rises, drops)
    )
    scored = [
        (
            rises[first] + drops[last],
            Strain(float(grid_s[first]), float(grid_s[last]), PRESSURE, assumed=True),
        )
        for first in starts
        for last in ends[slice(*ends.searchsorted(first + _GRID_HZ * np.array(_STRAIN_S)))]
        if _narrows(systolic - diastolic, first, last) and _lost(pulses, grid_s[first], grid_s[last]) < 0.4
    ]
    found: list[Strain] = []
    for _, strain in sorted(
        scored, key=lambda pair: abs(pair[1].end_s - pair[1].start_s - USUAL_S) - pair[0]
    ):
        if not any(_meet(strain, other) for other in found):
            found.append(strain)
    return sorted(found, key=lambda one: one.start_s)


def _hidden_releases_s(pulses: Pressures) -> Floats:
    """The starts of brief holes after which the pulse is wider. The pulses of the dip are often too weak to find."""
    holes_s, width_mmhg = (
        pulses.starts_s[1:] - pulses.ends_s[:-1],
        pulses.systolic_mmhg - pulses.diastolic_mmhg,
    )
    brief = (holes_s >= HOLE_S) & (holes_s <= _DIP_S)
    return pulses.ends_s[:-1][brief & (width_mmhg[1:] >= _WIDENED * width_mmhg[:-1])]


def _steps_up(mmhg: Floats) -> Floats:
    """By how much the mean of the next 2 s exceeds that of the last 2 s."""
    width = 2 * _GRID_HZ
    kernel = np.r_[-np.ones(width), 0, np.ones(width)] / width
    steps: Floats = scipy.ndimage.correlate1d(mmhg, kernel, mode="nearest")
    return steps


def _narrows(pulse_mmhg: Floats, first: int, last: int) -> bool:
    def part(at: int, from_s: float, to_s: float) -> Floats:
        return pulse_mmhg[max(at + int(from_s * _GRID_HZ), 0) : max(at + int(to_s * _GRID_HZ), 0)]

    before, after = part(first, -20, -1), part(last, 2, 12)
    if min(len(before), len(after)) < 3 * _GRID_HZ:
        return False
    during, usual = np.median(pulse_mmhg[first + 4 * _GRID_HZ : last]), np.median(before)
    # The step up must come before the narrowing, and the widening after the step down.
    widens = np.percentile(after, 75) >= _WIDENED * max(during, part(last, -4, -1).mean())
    return bool(part(first, -2, 2).mean() > _NARROWED * usual >= during and widens)


def _lost(pulses: Pressures, start_s: float, end_s: float) -> float:
    """The share of a span that has no clean pulse."""
    near = pulses.between(start_s - 3, end_s)
    covered_s = np.clip(near.ends_s, start_s, end_s) - np.clip(near.starts_s, start_s, end_s)
    return 1 - float(covered_s.sum()) / (end_s - start_s)


def spoilt_at_release(pulses: Pressures, strain: Strain) -> bool:
    """Whether too much of the pressure is missing in the seconds that show the dip and the recovery."""
    return _lost(pulses, strain.end_s - 2, strain.end_s + 10) > _MOST_LOST


def extreme_intervals(intervals: Intervals, strain: Strain, until_s: float) -> tuple[int, int] | None:
    """The rows of the shortest interval of the strain and the 8 s after it, and of the longest in 30 s from release.

    None if ectopic beats or gaps could hide either.
    """
    rr_ms = np.nan_to_num(intervals.rr_ms)
    # The reflex slows the heart abruptly, but for more than the one interval that a missed beat makes long.
    beside_ms = np.maximum(np.r_[0, rr_ms[:-1]], np.r_[rr_ms[1:], 0])
    trusted = intervals.normal | (intervals.long & (rr_ms < 1.3 * beside_ms))

    def rows(start_s: float, end_s: float) -> np.ndarray:
        return np.flatnonzero(trusted & (intervals.ends_s > start_s) & (intervals.ends_s <= end_s))

    for start_s, end_s in ((strain.end_s - 5, strain.end_s + _DIP_S), (strain.end_s, strain.end_s + USUAL_S)):
        if rr_ms[rows(start_s, min(end_s, until_s))].sum() / 1000 < 0.65 * (end_s - start_s):
            return None
    fast = rows(strain.start_s, strain.end_s + _FASTEST_S)
    slow = rows(strain.end_s, min(strain.end_s + AFTER_S, until_s))
    return int(fast[rr_ms[fast].argmin()]), int(slow[rr_ms[slow].argmax()])


def answer(pulses: Pressures, strain: Strain, since_s: float, until_s: float) -> Answer | None:
    """The phases of the pressure, or None if too many pulses are missing. Only `since_s` to `until_s` is read."""
    start_s, end_s = strain.start_s, strain.end_s
    before = pulses.between(max(start_s - _BASELINE_S, since_s), start_s - 1)
    only_the_dip = _lost(pulses, end_s + 4, end_s + 12) < 0.1
    spoilt = (spoilt_at_release(pulses, strain) and not only_the_dip) or _lost(pulses, start_s, end_s) > 0.4
    if len(before) < 5 or spoilt or until_s < end_s + _DIP_S:
        return None
    baseline = float(np.median(before.systolic_mmhg))
    shown = pulses.between(start_s - _BASELINE_S, min(end_s + LONGEST_FOLLOWED_S, until_s))
    times_s, mmhg = shown.starts_s, shown.systolic_mmhg
    marks: dict[str, tuple[float, float]] = {}

    def mark(name: str, from_s: float, to_s: float, sign: int) -> float:
        rows = np.flatnonzero((times_s >= from_s) & (times_s <= to_s))
        if name in strain.moved_s or not len(rows):
            row = np.abs(times_s - strain.moved_s.get(name, from_s)).argmin()
        else:
            row = rows[(sign * mmhg[rows]).argmax()]
        marks[name] = (float(times_s[row]), float(mmhg[row]))
        return marks[name][0]

    rise_s = mark("i", start_s - 1, start_s + 4, 1)
    mark("ii_late", max(mark("ii_early", rise_s, end_s - 1.5, -1), end_s - 4), end_s - 0.5, 1)
    hidden_s = _DIP_S * _lost(pulses, end_s - 0.5, end_s - 0.5 + _DIP_S)
    # Where the dip is hidden, the last pulse before it may have to stand in.
    dip_s = mark("iii", end_s - (HOLE_S if hidden_s >= HOLE_S else 0.5), end_s + _DIP_S, -1)
    mark("iv", dip_s, end_s + AFTER_S, 1)
    back_s = strain.moved_s.get(
        "recovered", _back_at(baseline, times_s[times_s >= dip_s], mmhg[times_s >= dip_s])
    )
    if back_s is not None:
        marks["recovered"] = (back_s, baseline)
    recovery_s = None if back_s is None else max(back_s - dip_s, 0.0)
    return Answer(baseline, marks, recovery_s, float(times_s[-1]) - dip_s, hidden_s)


def _back_at(baseline: float, times_s: Floats, mmhg: Floats) -> float | None:
    """When the pressure reaches its baseline, or, if it levels off just under that, comes within 5% of it."""
    # One tall pulse, as after an ectopic beat, is no recovery.
    steady = np.r_[mmhg[0], running_percentile(mmhg, 50, 3)[1:]] if len(mmhg) > 3 else mmhg

    def reaches(level: float) -> float | None:
        if not len(above := runs(steady >= level)):
            return None
        rows = slice(max(above[0, 0] - 1, 0), above[0, 0] + 1)
        return float(np.interp(level, steady[rows], times_s[rows]))

    near_s, back_s = reaches(_NEAR_BASELINE * baseline), reaches(baseline)
    return back_s if near_s is not None and back_s is not None and back_s - near_s <= _NEAR_S else near_s
