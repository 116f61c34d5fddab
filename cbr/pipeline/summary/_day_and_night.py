"""The day and the night of a long recording whose file says when it began."""

from collections.abc import Iterator

import numpy as np

from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from cbr.pipeline.words import DAY_S, clock_start_s
from signals.arrays import Bools, Floats

_NIGHT_FROM_S, _NIGHT_S = 23 * 3600, 8 * 3600
_LEAST_S = 3600.0


def figures(course: Course) -> Section:
    """`day` and `night`, each None unless it holds an hour of usable beats."""
    if (begins_s := clock_start_s(course.timeline)) is None:
        return {"day": None, "night": None}

    def part(night: bool) -> Section | None:
        def inside(times_s: Floats) -> Bools:
            return np.equal((times_s + begins_s - _NIGHT_FROM_S) % DAY_S < _NIGHT_S, night)

        own = inside(course.rates.times_s)
        spans_s = course.rates.spans_s[own]
        if spans_s.sum() < _LEAST_S:
            return None
        return {
            "usable_s": float(spans_s.sum()),
            "mean_bpm": float(np.average(course.rates.bpm[own], weights=spans_s)),
            **{origin: int(inside(times_s).sum()) for origin, times_s in course.ectopic_s().items()},
            "pauses": int(
                inside(np.array([one.start_s for one in course.interpretation.rhythm.pauses])).sum()
            ),
        }

    return {"day": part(False), "night": part(True)}


def findings(rate: Section) -> Iterator[Finding]:
    """The sentence that compares the two. The clock parts them, since sleep is not known."""
    if (day := rate.get("day")) and (night := rate["night"]):
        text = (
            f"By day the heart rate averages {day['mean_bpm']:.0f} bpm, and at night (23:00 to 07:00) "
            f"{night['mean_bpm']:.0f}."
        )
        yield Finding("day_and_night", text)
