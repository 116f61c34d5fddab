"""What the beats alone have found of ventricular runs, tachycardia and pacing, weighed against the strips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbr.pipeline.interpretation import BEATS, RULED_OUT, STRIPS, SUSPECT, VENTRICULAR
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from signals.kinds.rhythm import NOISE
from signals.kinds.strip import PACED
from signals.segment.gaps import covered_s, crosses_gap, merged
from signals.segment.types import Gap

_MEANINGS = {"vt_vf": VENTRICULAR, "pacing": (PACED,)}
_NOT_BORNE_OUT = "The strips do not show the same, so it is only possible."
_PERHAPS_NOISE = "The strips there may be noise or show sinus rhythm, so it is only possible."


def weighed(course: Course, findings: Sequence[Finding], beats: Section | None) -> list[Finding]:
    """The findings with one sentence each on tachycardia and pacing: found where both kinds agree, else possible."""
    rest = [
        replace(one, text=f"{one.text} {_PERHAPS_NOISE}", possible=True)
        if one.code == "ventricular_runs"
        and not one.possible
        and beats
        and not _runs_borne_out(course, beats)
        else one
        for one in findings
        if one.code not in _MEANINGS
    ]
    for code, meanings in _MEANINGS.items():
        own = [one for one in findings if one.code == code]
        by_beats = _checked(course, [one for one in own if one.kind == BEATS], meanings)
        by_strips = [one for one in own if one.kind != BEATS]
        # Strips also cover the part of an arrest that has no beats; beats count the paced ones exactly.
        candidates = [*by_beats, *by_strips] if PACED in meanings else [*by_strips, *by_beats]
        rest += sorted(candidates, key=lambda one: one.possible)[:1]
    return rest


def _runs_borne_out(course: Course, figures: Section) -> bool:
    """Whether a run is decided, or lies in a clean strip that is no sinus rhythm, or is one of two in clean strips."""
    strips, beats = course.interpretation.of(STRIPS), course.interpretation.of(BEATS)
    if not (strips.kept and strips.can_tell(NOISE)):
        return True
    runs = [
        Gap(one["start_s"], one["end_s"], "")
        for one in figures["ventricular"]["patterns"]
        if one["pattern"] == "run"
    ]
    spans_s = np.array([(one.start_s, one.end_s) for one in runs]).reshape(-1, 2).T
    clean = (strips.chance_of(NOISE) < RULED_OUT) | strips.meaning(*VENTRICULAR)
    telling = clean & (strips.chance_of("sinus") < SUSPECT)
    in_telling, in_clean, decided = (
        crosses_gap(spans_s[0], spans_s[1], (Gap(one.start_s, one.end_s, "") for one in segments))
        for segments in (strips.among(telling), strips.among(clean), beats.among(beats.decided))
    )
    return bool(in_telling.any() or in_clean.sum() > 1 or decided.any())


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
