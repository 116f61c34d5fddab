"""The phases of a recording: which they are, and the figures of each."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from cbr.pipeline.summary import _breathing, _pressure
from cbr.pipeline.summary._course import Course, Section
from signals.variability import Phase, phases

_VARIABILITY = ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2")


def slow_blocks(course: Course) -> list[Phase]:
    """The blocks of slow breathing. An irregular rhythm lets none be estimated from the heart rate."""
    estimated = course.timeline.breath_source == "estimated"
    blocks = phases.slow_blocks(course.timeline)
    return _as_shown(
        course, [one for one in blocks if not estimated or course.is_sinus(one.start_s, one.end_s)]
    )


def find_phases(course: Course, blocks: Sequence[Phase]) -> list[Phase]:
    """The user's own, or else the file's markers, or else what the signals show."""
    span = (course.timeline.start_s, course.timeline.end_s)
    # Without a pressure channel a recording is seldom a test of standing, and a rise has many other causes.
    return phases.within(course.phases, *span) or _as_shown(
        course,
        phases.from_markers(course.markers, *span)
        or (phases.around_rise(course.sinus, *span) if len(course.pressures) else [])
        or phases.around_blocks(blocks, *span),
    )


def _as_shown(course: Course, found: Sequence[Phase]) -> list[Phase]:
    """To the tenth of a second that the form shows, so that a phase saved untouched keeps its figures."""
    rounded = [replace(one, start_s=round(one.start_s, 1), end_s=round(one.end_s, 1)) for one in found]
    return phases.within(rounded, course.timeline.start_s, course.timeline.end_s)


def figures(course: Course, one: Phase) -> Section:
    """One of the `phases` of a summary."""
    span = (one.start_s, one.end_s)
    variability, ectopic_s = course.variability(*span), course.ectopic_s()
    pressure = _pressure.between(course, *span)
    ectopic = sum(int(np.diff(times_s.searchsorted(span))[0]) for times_s in ectopic_s.values())
    return {
        **asdict(one),
        "mean_bpm": course.rates.between(*span).mean_bpm,
        **_breathing.between(course, *span),
        **{name: variability.values.get(name) for name in _VARIABILITY},
        **{name: pressure[name] for name in ("systolic_mmhg", "diastolic_mmhg", "baroreflex_ms_per_mmhg")},
        "ectopic_beats": ectopic if ectopic_s else None,
    }
