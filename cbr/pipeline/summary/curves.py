"""What the charts of a summary draw beyond its figures, thinned to a size that does not grow with the recording."""

import numpy as np

from cbr.pipeline.summary import _standing
from cbr.pipeline.summary._course import Course, Section
from signals.arrays import Floats
from signals.variability import Variability

_MOST_POINTS = 1500


def curves(course: Course, whole: Variability, figures: Section | None = None) -> Section:
    """The data of the summary's charts.

    The Poincaré plot is of normal intervals; where variability is withheld, of all, to show why.
    """
    intervals, spectrum, pulses = course.interpretation.intervals, whole.spectrum, course.pressures
    both = intervals.usable[:-1] & intervals.usable[1:]
    pairs_ms = (
        course.sinus.pairs_ms() if whole.values else (intervals.rr_ms[:-1][both], intervals.rr_ms[1:][both])
    )
    return {
        "spectrum": spectrum
        and [spectrum.frequencies_hz.round(5).tolist(), spectrum.density_ms2_per_hz.tolist()],
        "poincare_ms": [_some(column_ms) for column_ms in pairs_ms],
        "pressure": [
            _some(column) for column in (pulses.starts_s, pulses.systolic_mmhg, pulses.diastolic_mmhg)
        ],
        "ectopic_s": {origin: _spread(times_s, course) for origin, times_s in course.ectopic_s().items()},
        "end_tidal": [_some(column, 2) for column in course.timeline.end_tidal.T[1:]],
        **_of_tests(course, figures or {}),
    }


def _of_tests(course: Course, figures: Section) -> Section:
    """The heart rate and the pressures, beat by beat, through each test."""
    deep = figures.get("deep_breathing")
    return {
        "valsalva": [
            _through(course, one, 15, max(35, min(one["pressure_recovery_s"] or 60, 110) + 10))
            for one in figures.get("valsalva", [])
        ],
        "standing": [_through(course, one, 60, 0) for one in _standing.every(figures.get("standing"))],
        "deep_breathing": deep and _through(course, deep, 10, 10),
    }


def _through(course: Course, test: Section, before_s: float, after_s: float) -> Section:
    span = (test["start_s"] - before_s, test["end_s"] + after_s)
    rates, pulses = course.rates.between(*span), course.pressures.between(*span)
    return {
        "rate": [_some(rates.times_s, 2), _some(rates.bpm)],
        "pressure": [_some(pulses.starts_s, 2), _some(pulses.systolic_mmhg), _some(pulses.diastolic_mmhg)],
    }


def _some(values: Floats, decimals: int = 1) -> list[float]:
    thinned: list[float] = values[:: len(values) // _MOST_POINTS + 1].round(decimals).tolist()
    return thinned


def _spread(times_s: Floats, course: Course) -> list[float]:
    """One time for each small step of the recording that has any, so that a lone beat is never dropped."""
    timeline = course.timeline
    steps = (times_s * _MOST_POINTS / (timeline.end_s - timeline.start_s)).astype(int)
    kept: list[float] = times_s[np.unique(steps, return_index=True)[1]].round(2).tolist()
    return kept
