"""Arterial pressure and the baroreflex."""

from collections.abc import Iterator

from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from signals.variability.reflexes import sequence_sensitivity

# Wide, because a finger cuff's level is less exact than its changes.
_UNALARMING_SYSTOLIC_MMHG = (90, 160)


def between(course: Course, start_s: float, end_s: float) -> Section:
    """The mean pressures and the baroreflex sensitivity of a span."""
    pulses = course.pressures.between(start_s, end_s)
    reflex = sequence_sensitivity(pulses, course.sinus.between(start_s, end_s))
    sinus = course.is_sinus(start_s, end_s)
    return {
        "pulses": len(pulses),
        "systolic_mmhg": float(pulses.systolic_mmhg.mean()) if len(pulses) else None,
        "diastolic_mmhg": float(pulses.diastolic_mmhg.mean()) if len(pulses) else None,
        "baroreflex_ms_per_mmhg": reflex.ms_per_mmhg if sinus else None,
        "baroreflex_sequences": reflex.sequences if sinus and len(pulses) else None,
    }


def findings(found: Section) -> Iterator[Finding]:
    """The sentence on the mean pressure."""
    systolic, (lowest, highest) = round(found["systolic_mmhg"]), _UNALARMING_SYSTOLIC_MMHG
    remark = ", which is low" if systolic < lowest else ", which is high" if systolic >= highest else ""
    text = f"Arterial pressure averages {systolic}/{found['diastolic_mmhg']:.0f} mmHg{remark}"
    if found["baroreflex_ms_per_mmhg"] is not None:
        text += f", and baroreflex sensitivity is {found['baroreflex_ms_per_mmhg']:.1f} ms/mmHg"
    yield Finding("pressure", f"{text}.", bool(remark))
