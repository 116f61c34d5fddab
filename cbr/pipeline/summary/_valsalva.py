"""Valsalva manoeuvres: the ratio, and what the pressure does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cbr.pipeline.interpretation import BEATS, PULSES
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from cbr.pipeline.words import clock, counted, duration, listed
from signals.segment.gaps import crosses_gap
from signals.segment.types import Gap
from signals.variability import Phase, phases, valsalva
from signals.variability.normal import near
from signals.variability.reference import ABNORMAL, EWING_VALSALVA

# The limits of the ratio were made for 40 mmHg held for 15 s.
_LEAST_MMHG, _SHORTEST_S = 30.0, 12.0
# A shorter wait does not show that the pressure fails to recover.
_SHORTEST_FOLLOWED_S = 20.0
_LEAST_RISE_MMHG, _LEAST_FALL_MMHG = 3.0, 20.0
_STILL_FAST_S, _FEWEST_IN_A_RUN = 4.0, 3
_OF_FAST_BEATS = ("supraventricular_runs", "supraventricular_beats", "tachyarrhythmia")
_PRESSURE_FIGURES = (
    *("baseline_mmhg", "fall_mmhg", "late_recovery_mmhg", "overshoot_mmhg"),
    *("pressure_recovery_s", "recovered", "followed_s"),
)


def as_phases(course: Course) -> list[Phase]:
    """A phase for each strain. Its name keeps an assumed one assumed when the user saves it as their own."""
    return [
        Phase(f"Valsalva{f' ({phases.ASSUMED})' * one.assumed}", one.start_s, one.end_s, one.source)
        for one in course.strains
    ]


def figures(course: Course) -> list[Section]:
    """The `valsalva` of a summary. Each manoeuvre is read only as far as the next test."""
    timeline, strains = course.timeline, course.strains
    tests_s = [*(one.start_s for one in course.named if one.upright), *(one.start_s - 2 for one in strains)]
    found = []
    for one in strains:
        since_s = max((other.end_s + 10 for other in strains if other.end_s < one.start_s), default=0.0)
        until_s = min((time_s for time_s in tests_s if time_s > one.end_s), default=timeline.end_s)
        found.append(_manoeuvre(course, one, since_s, until_s))
    return found


def _manoeuvre(course: Course, strain: valsalva.Strain, since_s: float, until_s: float) -> Section:
    answer = valsalva.answer(course.pressures, strain, since_s, until_s) if len(course.pressures) else None
    ratio, cautions = _ratio(course, strain, until_s)
    if len(course.pressures) and not answer:
        cautions.append("The pressure is too disturbed or incomplete around the strain to give its phases.")
    if answer and answer.recovery_s is not None and answer.hidden_s >= valsalva.HOLE_S:
        cautions.append(
            f"Pulses are missing at the dip, so the recovery time may be {answer.hidden_s:.0f} s out."
        )
    weak = (strain.mouth_mmhg or _LEAST_MMHG) < _LEAST_MMHG or strain.end_s - strain.start_s < _SHORTEST_S
    if weak:
        cautions.append(
            "The strain was weaker or shorter than the 40 mmHg for 15 s that the limits were made for."
        )
    if strain.source == phases.HEART_RATE:
        cautions.append(
            "The marker comes well before the heart speeds up, so the strain is timed by the heart rate."
        )
    verdict = ratio["ratio"] and EWING_VALSALVA.verdict(ratio["ratio"])
    return {
        **{name: getattr(strain, name) for name in ("start_s", "end_s", "source", "assumed", "mouth_mmhg")},
        **ratio,
        "verdict": None if weak and verdict != "normal" else verdict,
        **(_pressure(answer) if answer else dict.fromkeys(_PRESSURE_FIGURES)),
        "landmarks": {
            name: {"time_s": time_s, "systolic_mmhg": mmhg, "moved": name in strain.moved_s}
            for name, (time_s, mmhg) in (answer.landmarks if answer else {}).items()
        },
        "cautions": cautions,
    }


def _ratio(course: Course, strain: valsalva.Strain, until_s: float) -> tuple[Section, list[str]]:
    intervals, span = course.reflex, (strain.start_s, strain.end_s + valsalva.AFTER_S)
    by_pulse = course.timeline.beat_source == "pressure"
    if not len(intervals):
        reason = "it needs the interval of each beat"
    elif not course.is_reflex(*span):
        reason = "it needs sinus rhythm with few ectopic beats"
    elif by_pulse and valsalva.spoilt_at_release(course.pressures, strain):
        reason = "the beats come from the pressure wave, which is disturbed at release"
    elif rows := valsalva.extreme_intervals(intervals, strain, until_s):
        shortest, longest = (
            {"time_s": float(intervals.ends_s[row]), "rr_ms": float(intervals.rr_ms[row])} for row in rows
        )
        return {"ratio": longest["rr_ms"] / shortest["rr_ms"], "shortest": shortest, "longest": longest}, []
    else:
        reason = "too many beats around the release are missing or not normal"
    return dict.fromkeys(("ratio", "shortest", "longest")), [f"The ratio is withheld: {reason}."]


def _pressure(answer: valsalva.Answer) -> Section:
    waited = answer.followed_s >= _SHORTEST_FOLLOWED_S
    overshoot = max(answer.mmhg("iv") - answer.baseline_mmhg, 0.0)
    return {
        "baseline_mmhg": answer.baseline_mmhg,
        "fall_mmhg": answer.baseline_mmhg - answer.mmhg("ii_early"),
        "late_recovery_mmhg": max(answer.mmhg("ii_late") - answer.mmhg("ii_early"), 0.0),
        "overshoot_mmhg": overshoot if waited or overshoot else None,
        "pressure_recovery_s": answer.recovery_s,
        "recovered": True if answer.recovery_s is not None else False if waited else None,
        "followed_s": answer.followed_s,
    }


def fails(one: Section) -> bool:
    """Whether the pressure stays down after release, or lacks both its late recovery and its overshoot."""
    if one["recovered"] is None:
        return False
    if not one["recovered"] or one["pressure_recovery_s"] > valsalva.AFTER_S:
        return True
    rises_mmhg = max(one["late_recovery_mmhg"], one["overshoot_mmhg"] or 0.0)
    return bool(one["fall_mmhg"] >= _LEAST_FALL_MMHG and rises_mmhg < _LEAST_RISE_MMHG)


def best(every: Sequence[Section]) -> Section | None:
    """The manoeuvre with the highest ratio, which stands for repeated ones."""
    return max(every, key=lambda one: (one["ratio"] or 0, one["recovered"] is not None), default=None)


def findings(every: Sequence[Section]) -> Iterator[Finding]:
    """A sentence on a pressure that fails, and one on the best manoeuvre."""
    if (chosen := best(every)) is None:
        return
    failing = [one for one in every if fails(one)]
    if failing:
        worst = min(failing, key=lambda one: one["recovered"])
        of_all = f" That is so in {len(failing)} of {len(every)} manoeuvres." * (len(every) > 1)
        text = f"After {_named(worst)}, {_failure(worst)}.{of_all}"
        yield Finding("valsalva_pressure", text, True, place_of(worst), PULSES)
    parts = []
    if chosen["ratio"] is not None:
        judged = f", which is {chosen['verdict']} (Ewing's limits: {EWING_VALSALVA})" * bool(
            chosen["verdict"]
        )
        parts.append(f"the ratio is {chosen['ratio']:.2f}{judged}")
    if chosen["recovered"] and chosen not in failing:
        parts.append(_recovery(chosen))
    elif chosen["recovered"] is None and chosen["followed_s"] is not None:
        parts.append(
            f"the pressure is not yet back after {duration(chosen['followed_s'])}, and is followed no longer"
        )
    of_all = f", the best of {len(every)}" * (len(every) > 1)
    text = (
        f"In {_named(chosen)}{of_all}, {'; '.join(parts)}."
        if parts
        else f"No figure can be given for {_named(chosen)}."
    )
    said = Finding("valsalva", " ".join([text, *chosen["cautions"]]), False, place_of(chosen), PULSES)
    if parts or not failing:
        yield replace(said, attention=chosen["verdict"] == ABNORMAL or not parts)


def explained(course: Course, said: Sequence[Finding]) -> list[Finding]:
    """The findings, in which one calm sentence stands for those that only the strains' sinus tachycardia causes."""
    beats, intervals = course.interpretation.beats, course.reflex
    if not beats or not course.strains:
        return list(said)
    voted_s = beats.times_of("S")
    strains = [Gap(one.start_s, one.end_s + _STILL_FAST_S, "") for one in course.strains]
    early_s = voted_s[near(voted_s, intervals.ends_s[intervals.premature])]
    gradual = [one for one in strains if not crosses_gap(early_s, early_s + 0.01, [one]).any()]
    inside = crosses_gap(voted_s, voted_s + 0.01, gradual)
    caused = [one for one in said if one.code in _OF_FAST_BEATS and one.kind == BEATS]
    decided = (beats.groups == "S") & course.interpretation.of(BEATS).decided
    if not caused or decided.any() or inside.sum() < _FEWEST_IN_A_RUN or (~inside).sum() >= _FEWEST_IN_A_RUN:
        return list(said)
    text = (
        f"{counted(int(inside.sum()), 'beat')} of a Valsalva strain are ranked as supraventricular, but the heart "
        "speeds up by degrees there, as sinus rhythm does in a strain."
    )
    calm = Finding("supraventricular_beats", text, False, (voted_s[inside][0], voted_s[inside][-1]), BEATS)
    return [*(one for one in said if one not in caused), calm]


def _named(one: Section) -> str:
    if one["assumed"]:
        return f"what is assumed to be a Valsalva strain at {clock(one['start_s'])}"
    return f"the Valsalva strain at {clock(one['start_s'])}"


def _recovery(one: Section) -> str:
    overshoot = round(one["overshoot_mmhg"] or 0)
    then = f"overshoots by {overshoot} mmHg" if overshoot else "does not overshoot"
    return f"systolic pressure recovers in {one['pressure_recovery_s']:.1f} s and {then}"


def _failure(one: Section) -> str:
    lowest = min(one["landmarks"][name]["systolic_mmhg"] for name in ("ii_early", "iii"))
    fell = f"it fell from {one['baseline_mmhg']:.0f} to {lowest:.0f} mmHg"
    lacks = ["late recovery during the strain"] * (one["late_recovery_mmhg"] < _LEAST_RISE_MMHG)
    lacks += ["overshoot"] * ((one["overshoot_mmhg"] or 0) < _LEAST_RISE_MMHG)
    if one["recovered"]:
        opening = f"systolic pressure took {one['pressure_recovery_s']:.0f} s to recover"
    else:
        opening = f"systolic pressure did not recover in the {duration(one['followed_s'])} that followed"
    lacking = f", with no {listed(lacks, 'and no')}" if lacks else ""
    return f"{opening}: {fell}{lacking}"
