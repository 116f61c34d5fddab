"""The phases of a recording: which they are, and the figures of each."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from cbr.pipeline.summary import _breathing, _co2, _pressure, _valsalva
from cbr.pipeline.summary._course import Course, Section
from signals.segment.gaps import merged
from signals.variability import Phase, measures, phases

_REST_S = (50.0, 3600.0)


def slow_blocks(course: Course) -> list[Phase]:
    """The blocks of slow breathing. An irregular rhythm lets none be estimated from the heart rate."""
    estimated = course.timeline.breath_source == "estimated"
    blocks = phases.slow_blocks(course.timeline)
    if estimated:
        blocks = [one for one in blocks if course.is_sinus(one.start_s, one.end_s)]
        blocks = [one for one in blocks if not merged(course.manoeuvres, one.start_s, one.end_s)]
    return _as_shown(course, blocks)


def find_phases(course: Course, blocks: Sequence[Phase], steps: Sequence[Phase] = ()) -> list[Phase]:
    """The user's own, or else the file's markers, or else what the signals show; and the steps and strains."""
    span = (course.timeline.start_s, course.timeline.end_s)
    if any(one.source == phases.GIVEN for one in course.named):
        return course.named
    marked = [one for one in course.named if one.source == phases.MARKERS]
    tests = [*(one for one in course.named if one not in marked), *_valsalva.as_phases(course)]
    tests += [one for one in steps if one.source == phases.BREATHING]
    if marked:
        around = [one for one in marked if not one.valsalva]
    else:
        # Without a pressure channel a recording is seldom a test of standing, and a rise has many other causes.
        around = phases.around_rise(course.resting, *span) if len(course.pressures) else []
        around = around or phases.around_blocks(steps or blocks, *span)
    return _as_shown(course, phases.overlaid(around, tests))


def at_rest(course: Course, found: Sequence[Phase]) -> Section | None:
    """The `rest` of a summary: the first phase so named, or else what comes before any test or marker."""
    start_s, end_s = course.timeline.start_s, course.timeline.end_s
    first_s = min((one.start_s for one in found if one.name not in phases.OPENINGS), default=end_s)
    if course.timeline.breath_source == "paced":
        first_s = min([first_s, *course.timeline.breaths_s[:1].tolist()])
    spans = [*(one for one in found if one.at_rest), Phase("Rest", start_s, first_s, "opening")]
    fitting = (one for one in spans if _REST_S[0] <= one.end_s - one.start_s <= _REST_S[1])
    return next((figures(course, one) for one in fitting), None)


def _as_shown(course: Course, found: Sequence[Phase]) -> list[Phase]:
    """The phases with their times rounded as the form shows them, so that one saved untouched keeps its figures."""
    rounded = [replace(one, start_s=round(one.start_s, 1), end_s=round(one.end_s, 1)) for one in found]
    return phases.within(rounded, course.timeline.start_s, course.timeline.end_s)


def figures(course: Course, one: Phase) -> Section:
    """One of the `phases` of a summary."""
    span = (one.start_s, one.end_s)
    variability, ectopic_s = course.variability(*span), course.ectopic_s()
    pressure = _pressure.between(course, *span)
    # A list of intervals ends on a beat, which belongs to the span that reaches the end.
    edges_s = (one.start_s, one.end_s if one.end_s < course.timeline.end_s else np.inf)
    ectopic = sum(int(np.diff(times_s.searchsorted(edges_s))[0]) for times_s in ectopic_s.values())
    return {
        **asdict(one),
        "mean_bpm": course.rates.between(*span).mean_bpm,
        **_breathing.between(course, *span),
        **{name: variability.values.get(name) for name in measures.NAMES},
        **{name: pressure[name] for name in ("systolic_mmhg", "diastolic_mmhg", "baroreflex_ms_per_mmhg")},
        "co2": _co2.between(course, *span),
        "end_tidal": _co2.end_tidal(course, *span),
        "ectopic_beats": ectopic if ectopic_s else None,
    }
