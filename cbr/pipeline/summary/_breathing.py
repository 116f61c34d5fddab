"""Breathing: its rate, the swing of the heart rate with it, and the test of deep breathing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from operator import itemgetter
from statistics import fmean, median

import numpy as np

from cbr.pipeline.interpretation import BREATHS, Vote
from cbr.pipeline.summary import _breath_runs
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import clock, share
from signals.segment.breathing.cutting import heart_rate_at
from signals.segment.breathing.timing_words import lasting_shift
from signals.segment.types import Timeline
from signals.variability import Phase, lowest_ei_ratio, phases
from signals.variability.reference import ABNORMAL, EWING_SWING_BPM, NORMAL
from signals.variability.resonance import regular, to_half

_TYPICAL_POINTS = 25
_MOST_TYPICAL_BREATHS = 2000
SIX_A_MINUTE = (5.5, 6.5)
_FEWEST_DEEP_BREATHS = 3
# The usual test is a minute at six breaths.
_DEEP_BREATHS = 6
_MOSTLY = 0.6


def figures(course: Course) -> Section | None:
    """The `breathing` of a summary."""
    timeline, breaths = course.timeline, course.breaths
    whole = (timeline.start_s, timeline.end_s)
    means = between(course, *whole)
    if not breaths and means["rate_per_min"] is None:
        return None
    totals = Counter(one.label for one in course.counted_breaths).most_common()
    return {
        "source": timeline.breath_source,
        "count": len(breaths),
        **means,
        "shares": {label: count / len(breaths) for label, count in totals},
        "unfamiliar_share": sum(one.unfamiliar for one in breaths) / len(breaths) if breaths else None,
        "typical": typical_breath(timeline, course.breaths_between(*whole)),
        "runs": _breath_runs.figures(course),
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


def typical_breath(timeline: Timeline, breaths: list[Vote]) -> Section | None:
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


def deep_breathing(
    course: Course, candidates: Sequence[Phase], steps: Sequence[Phase] = ()
) -> Section | None:
    """The best run of the slow phases. One that is meant as the test goes first, and then one at six a minute.

    The `steps` of a resonance test are not breathed deeply, so they are used last and held against no limit.
    """
    others = [one for one in candidates if one.deep or not any(map(one.overlaps, steps))]
    tests = [test for one in others if (test := _deep_test(course, one, in_steps=False))]
    tests = tests or [test for one in steps if (test := _deep_test(course, one, in_steps=True))]
    order = itemgetter("intended", "at_six_a_minute", "breaths", "swing_bpm")
    return max(tests, key=order, default=None)


def _deep_test(course: Course, phase: Phase, *, in_steps: bool) -> Section | None:
    lengths_s = course.breath_lengths_s(phase.start_s, phase.end_s)
    if not len(lengths_s) or np.median(lengths_s) < phases.SLOW_BREATH_S:
        return None
    if not (run := _best_run(course.breaths_between(phase.start_s, phase.end_s))):
        return None
    rate = 60 * len(run) / sum(one.end_s - one.start_s for one in run)
    means = {name: fmean(one.measures[name] for one in run) for name in ("swing_bpm", "ei_ratio")}
    at_six, age_years, source = at_six_a_minute(rate), course.person.age_years, course.timeline.breath_source
    limit = lowest_ei_ratio(age_years) if at_six and not in_steps and age_years is not None else None
    # A recording that is mostly steady breathing at six a minute was made for that, with or without a marker.
    mostly = at_six and source != "estimated" and phase.end_s - phase.start_s >= _MOSTLY * course.length_s
    intended = not in_steps and (source == "paced" or mostly or phase.paced)
    verdict = EWING_SWING_BPM.verdict(means["swing_bpm"]) if intended and at_six else None
    return {
        "start_s": run[0].start_s,
        "end_s": run[-1].end_s,
        "breaths": len(run),
        "rate_per_min": rate,
        **means,
        "at_six_a_minute": at_six,
        "lowest_normal_ei_ratio": limit,
        "intended": intended,
        "in_steps": in_steps,
        # The limit for the age, where there is one, outranks Ewing's, which makes no allowance for age.
        "verdict": verdict if limit is None else ABNORMAL if round(means["ei_ratio"], 2) < limit else NORMAL,
    }


def _best_run(breaths: list[Vote]) -> list[Vote]:
    """The six regular breaths in a row with the largest swing, or fewer where no six follow each other."""
    steady = list(compress(breaths, regular(np.array([one.end_s - one.start_s for one in breaths]))))
    for length in range(_DEEP_BREATHS, _FEWEST_DEEP_BREATHS - 1, -1):
        windows = (steady[at : at + length] for at in range(len(steady) - length + 1))
        unbroken = [run for run in windows if all(b.start_s - a.end_s < 0.01 for a, b in pairwise(run))]
        if unbroken:
            return max(unbroken, key=lambda run: sum(one.measures["swing_bpm"] for one in run))
    return []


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
            (one for one in course.counted_breaths if one.label == label), key=lambda one: one.probability
        )
        place = (surest.start_s, surest.end_s)
    yield Finding("breathing", f"{text}.", False, place, BREATHS)


def deep_findings(test: Section) -> Iterator[Finding]:
    """The sentence on the E:I ratio of deep breathing."""
    if test["in_steps"]:
        return
    limit, low = test["lowest_normal_ei_ratio"], test["verdict"] == ABNORMAL
    text = (
        f"In {'deep' if test['intended'] else 'slow'} breathing at {to_half(test['rate_per_min']):g} a minute, over "
        f"the best {test['breaths']} breaths from {clock(test['start_s'])}, the heart rate swings by "
        f"{test['swing_bpm']:.0f} bpm and the E:I ratio is {test['ei_ratio']:.2f}"
    )
    if limit is not None and low:
        text += f", under the lowest normal value for the age ({limit:.2f}), if the breaths were deep"
    elif limit is not None:
        text += f", which is normal for the age ({limit:.2f} or more)"
    elif test["verdict"]:
        text += (
            f"; the swing is {test['verdict']} by Ewing's limits, which ignore age ({EWING_SWING_BPM} bpm)"
        )
    yield Finding("deep_breathing", f"{text}.", low, place_of(test), BREATHS)


def timing_findings(course: Course) -> Iterator[Finding]:
    """The sentence on a lasting shift between the heart rate and the breathing."""
    timing = course.timeline.timing
    if timing and timing.out_of_step and (shift := lasting_shift(timing)):
        yield Finding("timing", f"{shift.split('. ')[0]}. A sensor's lag alone can cause that.")
