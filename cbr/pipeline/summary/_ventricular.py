"""Ventricular flutter, fibrillation and sustained tachycardia, which strips show with or without beats."""

from collections.abc import Iterator, Sequence

from cbr.pipeline.interpretation import STRIPS, SUSPECT, VENTRICULAR, Episode
from cbr.pipeline.summary import _quality
from cbr.pipeline.summary._course import Course
from cbr.pipeline.summary._sentences import Finding, Search, extent_of, for_want_of
from signals.kinds.rhythm import NOISE
from signals.kinds.strip import VF, VT
from signals.segment.gaps import merged, total_s
from signals.segment.types import Gap

_NAMES = {
    (VF,): "ventricular flutter or fibrillation",
    (VT,): "ventricular tachycardia",
    (VF, VT): "ventricular tachycardia, flutter or fibrillation",
}


def findings(course: Course) -> Iterator[Finding]:
    """One finding on all that the strips show or make possible."""
    rhythm = course.interpretation.rhythm
    doubtful = [one for _, one in rhythm.doubtful if one.label in VENTRICULAR]
    if found := [one for one in rhythm.episodes if one.label in VENTRICULAR]:
        name, spans = _told(found)
        whole = course.share_of_time(total_s(spans)) >= 0.98
        text = f"The ECG resembles {name} {'throughout' if whole else extent_of(spans)}."
        if doubtful:
            text += f" More is possible {extent_of(_told(doubtful)[1])}."
        yield Finding("vt_vf", text, True, _longest(spans), STRIPS)
    elif doubtful:
        name, spans = _told(doubtful)
        text = (
            f"{name.capitalize()} is possible {extent_of(spans)}, but it is brief or the cases are divided."
        )
        yield Finding("vt_vf", text, True, _longest(spans), STRIPS, possible=True)


def _told(episodes: Sequence[Episode]) -> tuple[str, tuple[Gap, ...]]:
    """The name and the merged spans of episodes, so that tachycardia that turns into fibrillation is one event."""
    name = _NAMES[tuple(sorted({one.label for one in episodes}))]
    return name, merged(one.as_gap() for one in episodes)


def _longest(spans: Sequence[Gap]) -> tuple[float, float]:
    longest = max(spans, key=lambda one: one.end_s - one.start_s)
    return longest.start_s, longest.end_s


def searches(course: Course) -> dict[str, Search]:
    """How well a ventricular arrhythmia could be looked for.

    Noise is no evidence against it, and neither is any strip while part of the ECG is unexplained.
    """
    strips = course.interpretation.of(STRIPS)
    if not strips.kept:
        return {"vt_vf": Search(0.0, strips.refusal or for_want_of(course.timeline, "strips"))}
    if not strips.can_tell(VF):
        return {
            "vt_vf": Search(0.0, f"{strips.library} has no cases of ventricular flutter or fibrillation.")
        }
    chances = strips.chance_of(*VENTRICULAR)
    firm = ((chances < SUSPECT) | (chances > 1 - SUSPECT)) & ~strips.meaning(NOISE) & ~strips.unfamiliar
    judged = course.share_of_time(strips.lengths_s @ firm)
    if _quality.unexplained(course):
        return {"vt_vf": Search(judged, "It can hide where the ECG could not be read.", True)}
    return {"vt_vf": Search(judged, "For the rest, the strips are noise, divided or unlike every case.")}
