"""Standing up: what the heart rate and the pressure do."""

from collections.abc import Iterator, Sequence

from cbr.pipeline.interpretation import PULSES
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from cbr.pipeline.words import clock, listed
from signals.variability import (
    Phase,
    phases,
    reflexes,
)

_BEFORE_STANDING_S = 60.0
_FALLS = [
    f"{when}_{name}_fall_mmhg" for when in ("initial", "sustained") for name in ("systolic", "diastolic")
]
# Ewing's limits, as tabulated in World Journal of Diabetes 9:1, table 5.
NORMAL_30_15 = 1.04
_ABNORMAL_30_15 = 1.0
# The sustained falls that define orthostatic hypotension.
_SYSTOLIC_FALL_MMHG, _DIASTOLIC_FALL_MMHG = 20, 10
_LARGE_RISE_BPM = 30


def upright_phase(found: Sequence[Phase]) -> Phase | None:
    """The first phase of standing or tilt, named so or assumed."""
    return next((one for one in found if one.upright or one.name == phases.RISEN), None)


def figures(course: Course, found: Sequence[Phase]) -> Section | None:
    """The `standing` of a summary. `assumed` says that only the heart rate puts standing up at this time."""
    upright = upright_phase(found)
    if upright is None:
        return None
    start_s, end_s = upright.start_s, min(upright.end_s, upright.start_s + 600)
    before_bpm = course.rates.between(start_s - _BEFORE_STANDING_S, start_s).mean_bpm
    if before_bpm is None:
        return None
    sinus = course.is_sinus(start_s, min(start_s + 60, end_s))
    return {
        "start_s": start_s,
        "end_s": upright.end_s,
        "assumed": not upright.upright,
        "before_bpm": before_bpm,
        "standing_bpm": course.rates.between(start_s + 30, end_s).mean_bpm,
        "ratio_30_15": reflexes.ratio_30_15(course.sinus, start_s) if sinus else None,
        **dict.fromkeys(_FALLS),
        **reflexes.pressure_falls(course.pressures, start_s, end_s),
    }


def findings(test: Section) -> Iterator[Finding]:
    """The sentences on the heart rate and on the pressure after standing up."""
    at, place = clock(test["start_s"]), (test["start_s"], min(test["start_s"] + 30, test["end_s"]))
    parts, attention = [], False
    if test["standing_bpm"] is not None:
        parts.append(f"the heart rate goes from {test['before_bpm']:.0f} to {test['standing_bpm']:.0f} bpm")
        attention = test["standing_bpm"] - test["before_bpm"] >= _LARGE_RISE_BPM
    if test["ratio_30_15"] is not None:
        ratio = round(test["ratio_30_15"], 2)
        parts.append(f"the 30:15 ratio is {ratio:.2f} (normal from {NORMAL_30_15})")
        attention |= ratio <= _ABNORMAL_30_15
    if parts:
        opening = f"After what looks like standing up at {at}" if test["assumed"] else f"On standing at {at}"
        yield Finding("standing", f"{opening}, {listed(parts)}.", attention, place, PULSES)
    yield from _standing_pressure(test, place)


def _standing_pressure(test: Section, place: tuple[float, float]) -> Iterator[Finding]:
    def moves(fall_mmhg: float) -> str:
        return f"falls by {fall_mmhg:.0f} mmHg" if fall_mmhg >= 0.5 else "does not fall"

    initial, sustained = test["initial_systolic_fall_mmhg"], test["sustained_systolic_fall_mmhg"]
    parts = [] if initial is None else [f"{moves(initial)} in the first 30 s"]
    marked = False
    if sustained is not None:
        diastolic = test["sustained_diastolic_fall_mmhg"]
        marked = round(sustained) >= _SYSTOLIC_FALL_MMHG or round(diastolic) >= _DIASTOLIC_FALL_MMHG
        parts.append(
            f"later lies up to {sustained:.0f} mmHg lower" if sustained >= 0.5 else "is no lower later"
        )
        if marked:
            parts[-1] += f"; the diastolic {moves(diastolic)}, and a lasting fall of 20 or 10 is abnormal"
    if parts:
        when = f"From {clock(test['start_s'])}" if test["assumed"] else "On standing"
        yield Finding(
            "standing_pressure", f"{when}, systolic pressure {listed(parts)}.", marked, place, PULSES
        )
