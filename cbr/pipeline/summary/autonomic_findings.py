"""Sentences on variability, breathing, standing up and pressure."""

from collections.abc import Iterator

from cbr.pipeline.summary.finding import Finding, place_of
from cbr.pipeline.summary.material import BREATHS, PULSES, Material, Section
from cbr.pipeline.words import centile, clock, listed, share
from signals.variability.reference import RESTING_RMSSD, RMSSD_AGES, Person

_LOW_CENTILE = 5
# Ewing's limits, as tabulated in World Journal of Diabetes 9:1, table 5.
NORMAL_30_15 = 1.04
_ABNORMAL_30_15 = 1.0
# The sustained falls that define orthostatic hypotension.
_SYSTOLIC_FALL_MMHG, _DIASTOLIC_FALL_MMHG = 20, 10
_LARGE_RISE_BPM = 30
# Wide, because a finger cuff's level is less exact than its changes.
_UNALARMING_SYSTOLIC_MMHG = (90, 160)


def variability(material: Material, hrv: Section) -> Iterator[Finding]:
    if hrv["rmssd_ms"] is None:
        yield Finding("variability", hrv["withheld"][0])
    if hrv["rmssd_centile"] is not None:
        person = material.person
        people = {"female": "women", "male": "men", None: "people"}[person.sex]
        low = hrv["rmssd_centile"] < _LOW_CENTILE
        text = (
            f"Beat-to-beat variability at rest (RMSSD) is {'low: ' * low}{hrv['resting_rmssd_ms']:.0f} ms, "
            f"{centile(hrv['rmssd_centile'])} of healthy {people} aged {int(person.age_years or 0)}."
        )
        yield Finding("rmssd_centile", text, low)
    elif hrv["rmssd_ms"] is not None:
        text = (
            f"Variability is {hrv['rmssd_ms']:.0f} ms from beat to beat (RMSSD) "
            f"and {hrv['sdnn_ms']:.0f} ms overall (SDNN)."
        )
        if age := low_until_age(material, hrv):
            text += (
                f" At rest RMSSD is {hrv['resting_rmssd_ms']:.0f} ms, which is low up to the age of about {age}; "
                "give the age to judge it."
            )
        yield Finding("variability", text)


def low_until_age(material: Material, hrv: Section) -> int | None:
    """Where no age is given: the greatest, in fives, at which the resting RMSSD would be low."""
    person, rmssd_ms = material.person, hrv["resting_rmssd_ms"]
    if person.age_years is not None or rmssd_ms is None:
        return None
    ages = range(20, RMSSD_AGES[1] + 1, 5)
    low = (age for age in ages if RESTING_RMSSD.centile(rmssd_ms, Person(age, person.sex)) < _LOW_CENTILE)
    return max(low, default=None)


def breathing(material: Material, found: Section) -> Iterator[Finding]:
    if found["rate_per_min"] is None:
        return
    estimated = ", as estimated from the heart rate," * (found["source"] == "estimated")
    text = f"Breathing{estimated} is at {found['rate_per_min']:.0f} a minute"
    if found["swing_bpm"] is None:
        yield Finding("breathing", f"{text}.")
        return
    text += f", and the heart rate swings by {found['swing_bpm']:.1f} bpm with a breath"
    place = None
    for label, part in list(found["shares"].items())[:1]:
        text += f"; the commonest shape is “{label}” ({share(part)})"
        surest = max(
            (one for one in material.kept(BREATHS) if one.label == label), key=lambda one: one.probability
        )
        place = (surest.start_s, surest.end_s)
    yield Finding("breathing", f"{text}.", False, place, BREATHS)


def deep_breathing(test: Section) -> Iterator[Finding]:
    ratio, limit = round(test["ei_ratio"], 2), test["lowest_normal_ei_ratio"]
    text = (
        f"In slow breathing at {test['rate_per_min']:.0f} a minute from {clock(test['start_s'])}, the heart rate "
        f"swings by {test['swing_bpm']:.0f} bpm and the E:I ratio is {ratio:.2f}"
    )
    low = limit is not None and ratio < limit
    if low:
        text += f", under the lowest normal value for the age ({limit:.2f}), if the breaths were deep"
    elif limit is not None:
        text += f", which is normal for the age ({limit:.2f} or more)"
    yield Finding("deep_breathing", f"{text}.", low, place_of(test), BREATHS)


def standing(test: Section) -> Iterator[Finding]:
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


def pressure(found: Section) -> Iterator[Finding]:
    systolic, (lowest, highest) = round(found["systolic_mmhg"]), _UNALARMING_SYSTOLIC_MMHG
    remark = ", which is low" if systolic < lowest else ", which is high" if systolic >= highest else ""
    text = f"Arterial pressure averages {systolic}/{found['diastolic_mmhg']:.0f} mmHg{remark}"
    if found["baroreflex_ms_per_mmhg"] is not None:
        text += f", and baroreflex sensitivity is {found['baroreflex_ms_per_mmhg']:.1f} ms/mmHg"
    yield Finding("pressure", f"{text}.", bool(remark))
