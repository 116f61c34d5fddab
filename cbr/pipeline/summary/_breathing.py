"""Breathing: its rate, the swing of the heart rate with it, and the test of deep breathing."""

from collections.abc import Iterator, Sequence
from statistics import fmean, median

import numpy as np

from cbr.pipeline.interpretation import BREATHS, Vote
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import clock, share
from signals.segment.breathing.cutting import heart_rate_at
from signals.segment.breathing.timing_words import lasting_shift
from signals.segment.types import Timeline
from signals.variability import Phase, lowest_ei_ratio, phases

_TYPICAL_POINTS = 25
_MOST_TYPICAL_BREATHS = 2000
SIX_A_MINUTE = (5.5, 6.5)
_FEWEST_DEEP_BREATHS = 3


def figures(course: Course) -> Section | None:
    """The `breathing` of a summary."""
    timeline, breaths = course.timeline, course.kept(BREATHS)
    whole = (timeline.start_s, timeline.end_s)
    means = between(course, *whole)
    if not breaths and means["rate_per_min"] is None:
        return None
    totals = course.interpretation.totals(BREATHS)
    return {
        "source": timeline.breath_source,
        "count": len(breaths),
        **means,
        "shares": {label: count / len(breaths) for label, count in totals},
        "unfamiliar_share": sum(one.unfamiliar for one in breaths) / len(breaths) if breaths else None,
        "typical": _typical_breath(timeline, course.breaths_between(*whole)),
    }


def between(course: Course, start_s: float, end_s: float) -> Section:
    """The rate of breathing in a span, and the number, the mean swing and the mean E:I ratio of its sinus breaths."""
    lengths_s, breaths = course.breath_lengths_s(start_s, end_s), course.breaths_between(start_s, end_s)
    return {
        "breaths": len(breaths),
        "rate_per_min": 60 / float(np.median(lengths_s)) if len(lengths_s) else None,
        **{
            name: fmean(one.measures[name] for one in breaths) if breaths else None
            for name in ("swing_bpm", "ei_ratio")
        },
    }


def _typical_breath(timeline: Timeline, breaths: list[Vote]) -> Section | None:
    """The quartiles of the heart rate about each breath's own mean, from one start of inspiration to the next."""
    if len(breaths) < 5:
        return None
    chosen = breaths[:: -(-len(breaths) // _MOST_TYPICAL_BREATHS)]
    shares = np.linspace(0, 1, _TYPICAL_POINTS)
    times_s = np.array(
        [
            one.start_s + one.measures.get("shift_s", 0.0) + shares * (one.end_s - one.start_s)
            for one in chosen
        ]
    )
    order = np.argsort(times_s, axis=None)
    rates_bpm = np.empty(times_s.shape)
    rates_bpm.flat[order] = heart_rate_at(timeline, times_s.flat[order])
    quartiles = np.percentile(rates_bpm - rates_bpm.mean(axis=1, keepdims=True), (25, 50, 75), axis=0)
    return {
        "breaths": len(breaths),
        "duration_s": median(one.end_s - one.start_s for one in breaths),
        **dict(zip(("lower_bpm", "median_bpm", "upper_bpm"), quartiles.round(2).tolist(), strict=True)),
    }


def at_six_a_minute(rate_per_min: float) -> bool:
    """Whether the published limits of the E:I ratio hold at this rate."""
    return SIX_A_MINUTE[0] <= round(rate_per_min, 1) <= SIX_A_MINUTE[1]


def deep_breathing(course: Course, candidates: Sequence[Phase]) -> Section | None:
    """The slow phase with the most breaths; one at six a minute, where the limit for age holds, goes first."""
    age_years = course.person.age_years
    tests = []
    for one in candidates:
        means = between(course, one.start_s, one.end_s)
        if (
            means["breaths"] >= _FEWEST_DEEP_BREATHS
            and (means["rate_per_min"] or 60) <= 60 / phases.SLOW_BREATH_S
        ):
            at_six = at_six_a_minute(means["rate_per_min"])
            limit = lowest_ei_ratio(age_years) if at_six and age_years is not None else None
            place = {"start_s": one.start_s, "end_s": one.end_s}
            tests.append(place | means | {"at_six_a_minute": at_six, "lowest_normal_ei_ratio": limit})
    return max(tests, key=lambda test: (test["at_six_a_minute"], test["breaths"]), default=None)


def findings(course: Course, found: Section) -> Iterator[Finding]:
    """The sentence on the rate, the swing and the commonest shape."""
    if found["rate_per_min"] is None:
        return
    estimated = ", as estimated from the heart rate," * (found["source"] == "estimated")
    text = f"Breathing{estimated} is at {found['rate_per_min']:.0f} a minute"
    if found["swing_bpm"] is None:
        yield Finding("breathing", f"{text}.")
        return
    text += f", and the heart rate swings by {found['swing_bpm']:.1f} bpm with a breath"
    place = None
    for label, part in list(found["shares"].items())[:1]:
        text += f"; the commonest shape is “{label}” ({share(part)})"
        surest = max(
            (one for one in course.kept(BREATHS) if one.label == label), key=lambda one: one.probability
        )
        place = (surest.start_s, surest.end_s)
    yield Finding("breathing", f"{text}.", False, place, BREATHS)


def deep_findings(test: Section) -> Iterator[Finding]:
    """The sentence on the E:I ratio of deep breathing."""
    ratio, limit = round(test["ei_ratio"], 2), test["lowest_normal_ei_ratio"]
    text = (
        f"In slow breathing at {test['rate_per_min']:.0f} a minute from {clock(test['start_s'])}, the heart rate "
        f"swings by {test['swing_bpm']:.0f} bpm and the E:I ratio is {ratio:.2f}"
    )
    low = limit is not None and ratio < limit
    if low:
        text += f", under the lowest normal value for the age ({limit:.2f}), if the breaths were deep"
    elif limit is not None:
        text += f", which is normal for the age ({limit:.2f} or more)"
    yield Finding("deep_breathing", f"{text}.", low, place_of(test), BREATHS)


def timing_findings(course: Course) -> Iterator[Finding]:
    """The sentence on a lasting shift between the heart rate and the breathing."""
    timing = course.timeline.timing
    if timing and timing.out_of_step and (shift := lasting_shift(timing)):
        yield Finding("timing", f"{shift.split('. ')[0]}. A sensor's lag alone can cause that.")
