"""Standing up and tilt: what the heart rate and the pressure do, through the whole upright phase."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbr.pipeline.interpretation import PULSES
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from cbr.pipeline.words import clock, duration, listed
from signals.variability import Phase, phases, reflexes
from signals.variability.reference import (
    ABNORMAL,
    EWING_30_15,
    INITIAL_FALL_MMHG,
    LASTING_FALL_MMHG,
    postural_rise_bpm,
)

NORMAL_30_15 = EWING_30_15.normal
STANDING, TILT = "standing", "tilt"
UNCLEAR = "unclear"
FALLS = {"initial": INITIAL_FALL_MMHG, "sustained": LASTING_FALL_MMHG, "delayed": LASTING_FALL_MMHG}
"""The systolic and the diastolic limit of each sort of fall."""

_BEFORE_STANDING_S = 60.0
_SETTLED_S, _RISE_WITHIN_S = 30.0, 600.0
_INITIAL_WITHIN_S = 15.0
_CLEAR_REBOUND = 1.15


def upright_phase(found: Sequence[Phase]) -> Phase | None:
    """The first phase of standing or tilt, named so or assumed."""
    return next(iter(_upright_phases(found)), None)


def _upright_phases(found: Sequence[Phase]) -> list[Phase]:
    """The phases of standing or tilt, each carried on through markers such as "dizzy" or "Tilt 5 min"."""
    joined: list[Phase] = []
    for one in found:
        goes_on = one.upright or (one.source == phases.MARKERS and not one.ends_upright)
        if joined and goes_on and one.start_s - joined[-1].end_s < phases.SHORTEST_S:
            joined[-1] = replace(joined[-1], end_s=max(one.end_s, joined[-1].end_s))
        elif one.upright or one.name == phases.RISEN:
            joined.append(one)
    return joined


def figures(course: Course, found: Sequence[Phase]) -> Section | None:
    """The `standing` of a summary, which is its first test, with any further ones as `later`.

    `assumed` says that only the heart rate puts standing up at this time.
    """
    tests = [test for one in _upright_phases(found) if (test := _test(course, one))]
    return tests[0] | {"later": tests[1:]} if tests else None


def every(standing: Section | None) -> list[Section]:
    """Each test of standing or tilt in a summary's `standing`."""
    return [standing, *standing.get("later", [])] if standing else []


def _test(course: Course, upright: Phase) -> Section | None:
    start_s, end_s = upright.start_s, upright.end_s
    before_bpm = course.rates.between(start_s - _BEFORE_STANDING_S, start_s).mean_bpm
    if before_bpm is None:
        return None
    rates = course.rates.between(start_s + _SETTLED_S, min(end_s, start_s + _RISE_WITHIN_S))
    extremes = rates.extremes(60.0)
    highest_bpm = extremes[1].bpm if extremes else rates.mean_bpm
    in_sinus = course.is_sinus(start_s - _BEFORE_STANDING_S, min(end_s, start_s + _RISE_WITHIN_S))
    return {
        "start_s": start_s,
        "end_s": end_s,
        "test": TILT if upright.tilted else STANDING,
        "assumed": not upright.upright,
        "before_bpm": before_bpm,
        "standing_bpm": rates.mean_bpm,
        "rise_bpm": None if highest_bpm is None else highest_bpm - before_bpm,
        "rise_limit_bpm": postural_rise_bpm(course.person.age_years) if in_sinus else None,
        **_ratios(course, upright),
        **_falls(course, upright),
    }


def _ratios(course: Course, upright: Phase) -> Section:
    """The 30:15 ratios of an upright phase, with Ewing's verdict.

    Passive tilt has no rebound, and counting to the 15th beat needs the true moment of standing up.
    """
    start_s = upright.start_s
    active = not upright.tilted and course.is_sinus(start_s, min(start_s + 60, upright.end_s))
    widest = reflexes.ratio_30_15(course.sinus, start_s) if active else None
    ewing = reflexes.ewing_30_15(course.sinus, start_s) if active and upright.upright else None
    verdict = EWING_30_15.verdict(ewing) if ewing else None
    # A marker that is a few beats off can miss a rebound that the beats around show clearly.
    missed = verdict == ABNORMAL and (widest or 0) >= _CLEAR_REBOUND
    return {"ratio_30_15": widest, "ewing_30_15": ewing, "ewing_verdict": UNCLEAR if missed else verdict}


def _falls(course: Course, upright: Phase) -> Section:
    """The falls of pressure in an upright phase, and the forms of hypotension that they meet.

    `…_from_s` is how long after the start each sort of fall first passes its limit.
    """
    # The heart slows only some time after sitting down, which has a dip in pressure of its own.
    sits = not upright.upright and upright.end_s < course.timeline.end_s - 1
    courses = reflexes.fall_courses(
        course.resting_pressures, upright.start_s, upright.end_s - _SETTLED_S * sits
    )
    found: Section = {}
    for when, (systolic_limit, diastolic_limit) in FALLS.items():
        times_s, systolic, diastolic = courses.get(when, np.empty((3, 0)))
        # An initial fall must exceed its limit, and a lasting one only reach it.
        more = when == "initial"
        beyond = (systolic.round() >= systolic_limit + more) | (diastolic.round() >= diastolic_limit + more)
        found |= {
            f"{when}_systolic_fall_mmhg": float(systolic.max()) if len(times_s) else None,
            f"{when}_diastolic_fall_mmhg": float(diastolic.max()) if len(times_s) else None,
            f"{when}_from_s": float(times_s[beyond][0] - upright.start_s) if beyond.any() else None,
        }
    return found | {"hypotension": _hypotension(found, upright)}


def _hypotension(falls: Section, upright: Phase) -> list[str]:
    """The forms of orthostatic hypotension whose definition the falls meet."""
    classic, initial_s = falls["sustained_from_s"] is not None, falls["initial_from_s"]
    passing = initial_s is not None and initial_s <= _INITIAL_WITHIN_S and not classic
    forms = {
        "initial": passing and not upright.tilted,
        "classic": classic,
        "delayed": falls["delayed_from_s"] is not None and not classic,
    }
    return [name for name, met in forms.items() if met]


def falls_lastingly(test: Section) -> bool:
    """Whether it shows classic or delayed orthostatic hypotension."""
    return bool({"classic", "delayed"} & set(test["hypotension"]))


def races(test: Section) -> bool:
    """Whether the lasting rise of the heart rate reaches the limit for the age."""
    return bool(test["rise_limit_bpm"] and round(test["rise_bpm"] or 0) >= test["rise_limit_bpm"])


def findings(test: Section) -> Iterator[Finding]:
    """The sentences on the heart rate and on the pressure in each upright phase."""
    for one in every(test):
        place = (one["start_s"], min(one["start_s"] + 30, one["end_s"]))
        opening = f"On {one['test']}" if not one["assumed"] else "After what looks like standing up"
        opening += f" at {clock(one['start_s'])}"
        if said := [*_rate(one), *_rebound(one)]:
            attention = races(one) or one["ewing_verdict"] == ABNORMAL
            yield Finding("standing", f"{opening}, {'; '.join(said)}.", attention, place, PULSES)
        if said := list(_pressure(one)):
            attention = any(one[f"{when}_from_s"] is not None for when in FALLS)
            if "delayed" in one["hypotension"]:
                place = (one["start_s"] + one["delayed_from_s"], one["end_s"])
            text = f"{opening}, {'; '.join(said)}.{_named(one)}"
            yield Finding("standing_pressure", text, attention, place, PULSES)


def _rate(test: Section) -> Iterator[str]:
    if test["standing_bpm"] is None:
        return
    text = f"the heart rate goes from {test['before_bpm']:.0f} to {test['standing_bpm']:.0f} bpm"
    rise = f"its lasting rise of up to {test['rise_bpm']:.0f} bpm"
    if not races(test):
        yield text
    elif falls_lastingly(test):
        yield f"{text}; {rise} comes with a fall in pressure, so it is not postural tachycardia"
    else:
        unknown = test["sustained_systolic_fall_mmhg"] is None
        proviso = ", provided that the pressure, which is not known, does not fall" * unknown
        yield f"{text}; {rise} meets the limit for postural tachycardia ({test['rise_limit_bpm']} bpm){proviso}"


def _rebound(test: Section) -> Iterator[str]:
    if test["ewing_verdict"] == UNCLEAR:
        yield (
            f"Ewing's 30:15 ratio is only {test['ewing_30_15']:.2f}, but the beats nearby give "
            f"{test['ratio_30_15']:.2f}, so check the moment of standing up"
        )
    elif test["ewing_verdict"]:
        yield f"Ewing's 30:15 ratio is {test['ewing_30_15']:.2f}, which is {test['ewing_verdict']} ({EWING_30_15})"


def _pressure(test: Section) -> Iterator[str]:
    length_s = test["end_s"] - test["start_s"]
    times = {
        "initial": "in the first 30 s",
        "sustained": f"from then to {duration(min(length_s, reflexes.SUSTAINED_S))}",
        "delayed": "after that",
    }
    falls = [f"{fall} {times[when]}" for when in FALLS if (fall := fall_in_words(test, when))]
    if falls:
        yield f"systolic pressure (with diastolic) falls by at most {listed(falls)}"


def fall_in_words(test: Section, when: str) -> str | None:
    """A sort of fall as in "21 (11) mmHg", or None if it is not known. A rise is no fall."""
    systolic, diastolic = (test[f"{when}_{name}_fall_mmhg"] for name in ("systolic", "diastolic"))
    return None if systolic is None else f"{max(systolic, 0):.0f} ({max(diastolic, 0):.0f}) mmHg"


def _named(test: Section) -> str:
    names = {
        "initial": "initial orthostatic hypotension (a passing fall of over {}/{} within 15 s)".format(
            *INITIAL_FALL_MMHG
        ),
        "classic": "orthostatic hypotension (a lasting fall of {} systolic or {} diastolic within 3 min)".format(
            *LASTING_FALL_MMHG
        ),
        "delayed": f"delayed orthostatic hypotension, from {(test['delayed_from_s'] or 0) / 60:.1f} min upright",
    }
    if test["hypotension"]:
        return (
            f" That meets the definition of {listed([names[one] for one in test['hypotension']], 'and of')}."
        )
    if test["initial_from_s"] is not None:
        return " The early fall is large, though the definition of an initial fall covers only 15 s of active standing."
    short = test["end_s"] - test["start_s"] < reflexes.SUSTAINED_S - phases.SHORTEST_S
    return " Three minutes upright are needed to rule out a lasting fall." * short
