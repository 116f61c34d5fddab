"""The heart rate: its mean, its extremes and its hours."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from cbr.pipeline.interpretation import STRETCHES
from cbr.pipeline.summary import _day_and_night
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import LONG_S, clock, clock_start_s
from signals.variability.rates import ADULT_YEARS, resting_bpm

_HOUR_S = 3600.0
# Outside the usual range a mean rate is remarked on, and by this share beyond it, it asks for attention.
_ALARMING = 0.1


def figures(course: Course) -> Section:
    """The `heart_rate` of a summary."""
    long = course.length_s >= LONG_S
    window_s = 60.0 if long else 10.0
    lowest, highest = course.rates.extremes(window_s) or (None, None)
    return {
        "mean_bpm": course.rates.mean_bpm,
        "window_s": window_s,
        "lowest": lowest and asdict(lowest),
        "highest": highest and asdict(highest),
        "hours": _hours(course) if long else [],
        "time_of_day_s": clock_start_s(course.timeline),
        **_day_and_night.figures(course),
    }


def _hours(course: Course) -> list[Section]:
    """The hours of the clock, or without one those since the start of the recording."""
    timeline, ectopic_s = course.timeline, course.ectopic_s()
    judged = course.interpretation.rhythm.af_burden is not None
    rows = []
    first_s = timeline.start_s - (timeline.start_s + (clock_start_s(timeline) or 0.0)) % _HOUR_S
    for hour_s in np.arange(first_s, timeline.end_s, _HOUR_S).tolist():
        start_s, end_s = max(hour_s, timeline.start_s), min(hour_s + _HOUR_S, timeline.end_s)
        rates = course.rates.between(start_s, end_s)
        lowest, highest = rates.extremes(60.0) or (None, None)
        rows.append(
            {
                "start_s": float(start_s),
                "end_s": float(end_s),
                "usable_share": min(float(rates.spans_s.sum()) / (end_s - start_s), 1.0),
                "mean_bpm": rates.mean_bpm,
                "lowest_bpm": lowest and lowest.bpm,
                "highest_bpm": highest and highest.bpm,
                **{
                    name: int(np.diff(at_s.searchsorted((start_s, end_s)))[0])
                    for name, at_s in ectopic_s.items()
                },
                "pauses": sum(start_s <= one.start_s < end_s for one in course.interpretation.rhythm.pauses),
                "af_share": course.af_share(start_s, end_s) if judged else None,
                "rmssd_ms": course.rmssd_ms(start_s, end_s),
            }
        )
    return rows


def findings(course: Course, rate: Section) -> Iterator[Finding]:
    """The sentence on the mean, the lowest and the highest rate."""
    if rate["mean_bpm"] is None:
        return
    mean_bpm, lowest, highest = round(rate["mean_bpm"]), rate["lowest"], rate["highest"]
    age_years = course.person.age_years
    slowest, fastest = resting_bpm(age_years)
    text = f"The heart rate averages {mean_bpm} bpm"
    if not slowest <= mean_bpm <= fastest:
        who = "an adult" if age_years is None or age_years >= ADULT_YEARS else "a child of this age"
        text += f", which is {'slow' if mean_bpm < slowest else 'fast'} for {who} at rest"
    place = None
    if lowest and highest:
        over = "a minute" if rate["window_s"] == 60 else f"{rate['window_s']:.0f} s"
        text += (
            f"; over {over} it is lowest at {clock(lowest['start_s'])} ({lowest['bpm']:.0f}) "
            f"and highest at {clock(highest['start_s'])} ({highest['bpm']:.0f})"
        )
        place = place_of(highest if mean_bpm > fastest else lowest)
    attention = not (1 - _ALARMING) * slowest <= mean_bpm <= (1 + _ALARMING) * fastest
    yield Finding("heart_rate", f"{text}.", attention, place, STRETCHES)
    yield from _day_and_night.findings(rate)
