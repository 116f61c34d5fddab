"""Variability and the reflex tests, each beside its reference where that applies."""

from collections.abc import Sequence

from cbr.pipeline.summary.course import Course
from cbr.pipeline.summary.material import Section
from cbr.pipeline.summary.sections import breathing_between
from signals.segment.types import Gap
from signals.variability import RESTING_RMSSD, Phase, Variability, lowest_ei_ratio, measures, phases, reflexes
from signals.variability.reference import RMSSD_AGES

_LONGEST_REST_S = 3600.0
_SHORTEST_REST_S = 110.0
SIX_A_MINUTE = (5.5, 6.5)
_FEWEST_DEEP_BREATHS = 3
_BEFORE_STANDING_S = 60.0
_FALLS = [
    f"{when}_{name}_fall_mmhg" for when in ("initial", "sustained") for name in ("systolic", "diastolic")
]


def find_phases(course: Course, blocks: Sequence[Phase]) -> list[Phase]:
    """The user's own, or else the file's markers, or else what the signals show."""
    material = course.material
    span = (material.timeline.start_s, material.timeline.end_s)
    # Without a pressure channel a recording is seldom a test of standing, and a rise has many other causes.
    return (
        phases.within(material.phases, *span)
        or phases.from_markers(material.markers, *span)
        or (phases.around_rise(course.sinus, *span) if len(course.pressures) else [])
        or phases.around_blocks(blocks, *span)
    )


def hrv(course: Course, whole: Variability, found: Sequence[Phase], blocks: Sequence[Phase]) -> Section:
    """`withheld` gives the reason for each measure that is None."""
    centile, reason = _centile(course, found, blocks)
    return {
        **{name: whole.values.get(name) for name in measures.NAMES},
        "normal_intervals": int(course.sinus.normal.sum()),
        "corrected_share": course.sinus.corrected_share if course.sinus.usable.any() else None,
        **dict.fromkeys(("rmssd_centile", "resting_rmssd_ms", "usual_rmssd_ms")),
        **centile,
        "withheld": [*whole.withheld, *([f"The centile of RMSSD is withheld: {reason}."] if reason else [])],
    }


def _centile(course: Course, found: Sequence[Phase], blocks: Sequence[Phase]) -> tuple[Section, str]:
    person, timeline = course.material.person, course.material.timeline
    # Markers announce manoeuvres, so where none names a rest, only what comes before them can be one.
    opening = found[0] if found and found[0].source == phases.MARKERS and not found[0].upright else None
    rest = next((one for one in found if one.at_rest), opening)
    start_s, end_s = (rest.start_s, rest.end_s) if rest else (timeline.start_s, timeline.end_s)
    standing = _standing_phase(found)
    active = [Gap(standing.start_s, timeline.end_s, "")] if standing and not rest else []
    # Slow waves that were only estimated from the heart rate were not taken out of the reference either.
    active += [Gap(one.start_s, one.end_s, "") for one in blocks if timeline.breath_source != "estimated"]
    if end_s - start_s > _LONGEST_REST_S:
        return {}, "the reference is for some minutes at rest; mark such a phase, and name it Rest"
    rmssd_ms = course.rmssd_ms(start_s, end_s, active)
    if rmssd_ms is None or course.sinus.between(start_s, end_s).outside(active).normal_s < _SHORTEST_REST_S:
        return {}, "it needs two minutes of sinus rhythm at rest, without slow breathing"
    if person.age_years is None:
        return {"resting_rmssd_ms": rmssd_ms}, "it needs the person's age (--age)"
    if not RMSSD_AGES[0] <= person.age_years < RMSSD_AGES[1] + 1:
        return {"resting_rmssd_ms": rmssd_ms}, "the reference covers the ages of {} to {}".format(*RMSSD_AGES)
    return {
        "rmssd_centile": RESTING_RMSSD.centile(rmssd_ms, person),
        "resting_rmssd_ms": rmssd_ms,
        "usual_rmssd_ms": [RESTING_RMSSD.rmssd_ms(centile, person) for centile in (5, 50, 95)],
    }, ""


def deep_breathing(course: Course, candidates: Sequence[Phase]) -> Section | None:
    """The slow phase with the most breaths; one at six a minute, where the limit for age holds, goes first."""
    age_years = course.material.person.age_years
    tests = []
    for one in candidates:
        figures = breathing_between(course, one.start_s, one.end_s)
        breaths = len(course.breaths_between(one.start_s, one.end_s))
        if breaths >= _FEWEST_DEEP_BREATHS and (figures["rate_per_min"] or 60) <= 60 / phases.SLOW_BREATH_S:
            at_six = SIX_A_MINUTE[0] <= round(figures["rate_per_min"], 1) <= SIX_A_MINUTE[1]
            limit = lowest_ei_ratio(age_years) if at_six and age_years is not None else None
            place = {"start_s": one.start_s, "end_s": one.end_s, "breaths": breaths}
            tests.append(place | figures | {"at_six_a_minute": at_six, "lowest_normal_ei_ratio": limit})
    return max(tests, key=lambda test: (test["at_six_a_minute"], test["breaths"]), default=None)


def _standing_phase(found: Sequence[Phase]) -> Phase | None:
    return next((one for one in found if one.upright or one.name == phases.RISEN), None)


def standing(course: Course, found: Sequence[Phase]) -> Section | None:
    """`assumed` says that only the heart rate, and no marker or user, puts standing up at this time."""
    upright = _standing_phase(found)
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
