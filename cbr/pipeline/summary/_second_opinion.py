"""What the beats alone have found of ventricular tachycardia and pacing, weighed against the strips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbr.pipeline.interpretation import BEATS, STRIPS, VENTRICULAR
from cbr.pipeline.summary._course import Course
from cbr.pipeline.summary._sentences import Finding
from signals.kinds.strip import PACED
from signals.segment.gaps import covered_s, crosses_gap, merged
from signals.segment.types import Gap

_MEANINGS = {"vt_vf": VENTRICULAR, "pacing": (PACED,)}


def weighed(course: Course, findings: Sequence[Finding]) -> list[Finding]:
    """The findings with one sentence for each of the two questions: found where both kinds agree, else possible."""
    rest = [one for one in findings if one.code not in _MEANINGS]
    for code, meanings in _MEANINGS.items():
        own = [one for one in findings if one.code == code]
        by_beats = _checked(course, [one for one in own if one.kind == BEATS], meanings)
        by_strips = [one for one in own if one.kind != BEATS]
        # Strips also cover the part of an arrest that has no beats; beats count the paced ones exactly.
        candidates = [*by_beats, *by_strips] if PACED in meanings else [*by_strips, *by_beats]
        rest += sorted(candidates, key=lambda one: one.possible)[:1]
    return rest


def _checked(course: Course, by_beats: list[Finding], meanings: tuple[str, ...]) -> Iterator[Finding]:
    strips, rhythm = course.interpretation.of(STRIPS), course.interpretation.rhythm
    shown = [
        one for one in (*rhythm.episodes, *(pair[1] for pair in rhythm.doubtful)) if one.label in meanings
    ]
    denying = merged(
        Gap(one.start_s, one.end_s, "") for one in strips.among(strips.decided & ~strips.meaning(*meanings))
    )
    beats = course.interpretation.of(BEATS)
    for one in by_beats:
        start_s, end_s = np.array(one.place or (0.0, course.timeline.end_s))[:, None]
        decided = (beats.decided & (beats.times_s >= start_s) & (beats.times_s <= end_s)).any()
        agreed = (
            bool(shown) if PACED in meanings else crosses_gap(start_s, end_s, (e.as_gap() for e in shown))[0]
        )
        if decided or agreed or not (strips.kept and strips.can_tell(*meanings)):
            yield one
        elif PACED in meanings or covered_s(denying, start_s, end_s)[0] <= (end_s - start_s)[0] / 2:
            yield one if one.possible else replace(one, text=f"{one.text} {_NOT_BORNE_OUT}", possible=True)


_NOT_BORNE_OUT = "The strips do not show the same, so it is only possible."
