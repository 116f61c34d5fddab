"""End-tidal CO₂, and its fall during paced breathing."""

from collections.abc import Iterator, Sequence

import numpy as np

from cbr.pipeline.interpretation import BREATHS
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import clock
from signals.arrays import Floats
from signals.segment.gaps import crosses_gap
from signals.variability import Phase

_FEWEST_BREATHS = 3
_BASELINE_S = 180.0
# At a usual 40 mmHg these are falls of 4 and 6.
_NOTABLE_FALL, _LARGE_FALL = 0.1, 0.15


def _values(course: Course, start_s: float, end_s: float) -> Floats:
    starts_s, ends_s, values = course.timeline.end_tidal.T
    inside = ((starts_s + ends_s) / 2 >= start_s) & ((starts_s + ends_s) / 2 < end_s)
    kept: Floats = values[inside & ~crosses_gap(starts_s, ends_s, course.manoeuvres)]
    return kept


def _calibrated(course: Course, values: Floats) -> float | None:
    return float(np.median(values)) if len(values) and course.timeline.end_tidal_unit is not None else None


def end_tidal(course: Course, start_s: float, end_s: float) -> float | None:
    """The median over the breaths of a span, or None without any or without calibration."""
    return _calibrated(course, _values(course, start_s, end_s))


def between(course: Course, start_s: float, end_s: float) -> Section | None:
    """The `co2` of a phase. `change_share` is its change from the recording's first three minutes."""
    if not len(values := _values(course, start_s, end_s)):
        return None
    first_s = float(course.timeline.end_tidal[0, 0])
    opening = _values(course, first_s, first_s + _BASELINE_S)
    return {
        "end_tidal": _calibrated(course, values),
        "unit": course.timeline.end_tidal_unit,
        "breaths": len(values),
        "change_share": _change(opening, values),
    }


def _change(before: Floats, after: Floats) -> float | None:
    level = float(np.median(before)) if len(before) else 0.0
    return float(np.median(after)) / level - 1 if level > 0 else None


def figures(course: Course, paced: Sequence[Phase]) -> Section | None:
    """The `co2` of a summary. `pacing` is about the span of slow or paced breathing in which it falls most."""
    if (whole := between(course, course.timeline.start_s, course.timeline.end_s)) is None:
        return None
    pacing = _in_pacing(course, paced) if paced else None
    return whole | {"pacing": pacing, "change_share": pacing and pacing["change_share"]}


def _in_pacing(course: Course, paced: Sequence[Phase]) -> Section | None:
    first_s = min(one.start_s for one in paced)
    before = _values(course, first_s - _BASELINE_S, first_s)
    if len(before) < _FEWEST_BREATHS:
        before = _values(course, first_s, np.inf)[:_FEWEST_BREATHS]
    # The level takes a minute or so to follow the breathing, so the later half of a span counts.
    ends = [
        (one, _values(course, max((one.start_s + one.end_s) / 2, one.end_s - 120), one.end_s))
        for one in paced
    ]
    ends = [(one, values) for one, values in ends if len(values) >= _FEWEST_BREATHS]
    if not ends:
        return None
    lowest, values = min(ends, key=lambda pair: float(np.median(pair[1])))
    return {
        "start_s": lowest.start_s,
        "end_s": lowest.end_s,
        "before": _calibrated(course, before),
        "lowest": _calibrated(course, values),
        "change_share": _change(before, values),
    }


def level(value: float, unit: str) -> str:
    """A level of CO₂ with the decimals and the unit that suit it."""
    return f"{value:.{0 if value >= 15 else 1}f}{' ' * (unit not in ('', '%'))}{unit}"


def findings(found: Section, *, in_a_test: bool) -> Iterator[Finding]:
    """The sentence on the level, or on its fall. Only in a test of pacing does a large fall ask for attention."""
    pacing, unit, fall = found["pacing"], found["unit"], -(found["change_share"] or 0.0)
    unitless = " (the file states no unit)" * (unit == "")
    if fall >= _NOTABLE_FALL:
        how = f"by {fall:.0%} (the signal is not calibrated)"
        if unit is not None:
            how = f"by {fall:.0%}, from {level(pacing['before'], '')} to {level(pacing['lowest'], unit)}{unitless},"
        text = (
            f"End-tidal CO₂ falls {how} during the {'paced' if in_a_test else 'slow'} breathing from "
            f"{clock(pacing['start_s'])}, which suggests overbreathing."
        )
        yield Finding("co2", text, in_a_test and fall >= _LARGE_FALL, place_of(pacing), BREATHS)
        return
    holds = (
        f"falls by less than {_NOTABLE_FALL:.0%} in slow breathing"
        if fall > 0.02
        else "does not fall in slow breathing"
    )
    if unit is not None:
        text = (
            f"End-tidal CO₂ is {level(found['end_tidal'], unit)}{unitless}{f', and {holds}' * bool(pacing)}."
        )
        yield Finding("co2", text)
    elif pacing:
        yield Finding("co2", f"End-tidal CO₂ is not calibrated, and {holds}.")
