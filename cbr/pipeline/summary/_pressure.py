"""Arterial pressure and the baroreflex."""

from collections.abc import Iterator, Sequence

from cbr.pipeline.interpretation import PULSES
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import clock
from signals.segment.types import Gap
from signals.variability.reflexes import lasting_fall, sequence_sensitivity

# Wide, because a finger cuff's level is less exact than its changes.
_UNALARMING_SYSTOLIC_MMHG = (90, 160)


def between(course: Course, start_s: float, end_s: float) -> Section:
    """The mean pressures and the baroreflex sensitivity of a span, outside any Valsalva manoeuvre."""
    pulses = course.resting_pressures.between(start_s, end_s)
    reflex = sequence_sensitivity(pulses, course.resting.between(start_s, end_s))
    sinus = course.is_sinus(start_s, end_s)
    return {
        "pulses": len(pulses),
        "systolic_mmhg": float(pulses.systolic_mmhg.mean()) if len(pulses) else None,
        "diastolic_mmhg": float(pulses.diastolic_mmhg.mean()) if len(pulses) else None,
        "baroreflex_ms_per_mmhg": reflex.ms_per_mmhg if sinus else None,
        "baroreflex_sequences": reflex.sequences if sinus and len(pulses) else None,
    }


def figures(course: Course, explained: Sequence[Gap]) -> Section | None:
    """The `pressure` of a summary. Its `fall` is the deepest outside the spans whose fall another topic tells of."""
    if not len(course.pressures):
        return None
    fall = lasting_fall(course.resting_pressures.outside(explained))
    return between(course, course.timeline.start_s, course.timeline.end_s) | {
        "fall": fall
        and {
            "start_s": fall.start_s,
            "end_s": fall.end_s,
            "from_mmhg": list(fall.from_mmhg),
            "to_mmhg": list(fall.to_mmhg),
        }
    }


def findings(found: Section) -> Iterator[Finding]:
    """The sentences on a large lasting fall and on the mean pressure."""
    if fall := found.get("fall"):
        levels = ("{:.0f}/{:.0f}".format(*fall[name]) for name in ("from_mmhg", "to_mmhg"))
        text = "Arterial pressure falls from {} to {} mmHg".format(*levels)
        text += f", and stays that low for some 30 s or more from {clock(fall['start_s'])}."
        yield Finding("pressure_fall", text, True, place_of(fall), PULSES)
    if found["systolic_mmhg"] is None:
        return
    systolic, (lowest, highest) = round(found["systolic_mmhg"]), _UNALARMING_SYSTOLIC_MMHG
    remark = ", which is low" if systolic < lowest else ", which is high" if systolic >= highest else ""
    text = f"Arterial pressure averages {systolic}/{found['diastolic_mmhg']:.0f} mmHg{remark}"
    if found["baroreflex_ms_per_mmhg"] is not None:
        text += f", and baroreflex sensitivity is {found['baroreflex_ms_per_mmhg']:.1f} ms/mmHg"
    yield Finding("pressure", f"{text}.", bool(remark))
