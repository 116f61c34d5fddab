"""Heart rate variability, beside its reference where that applies."""

from collections.abc import Iterator, Sequence

from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from cbr.pipeline.summary._standing import upright_phase
from cbr.pipeline.words import centile
from signals.segment.types import Gap
from signals.variability import (
    RESTING_RMSSD,
    STANDARD_SPECTRUM,
    Person,
    Phase,
    SpectralSettings,
    Variability,
    measures,
    phases,
)
from signals.variability.reference import RMSSD_AGES

_LONGEST_REST_S = 3600.0
_SHORTEST_REST_S = 110.0
_LOW_CENTILE = 5


def figures(course: Course, whole: Variability, found: Sequence[Phase], blocks: Sequence[Phase]) -> Section:
    """The `hrv` of a summary. `withheld` gives the reason for each measure that is None."""
    centile, reason = _centile(course, found, blocks)
    return {
        **{name: whole.values.get(name) for name in measures.NAMES},
        "spectral": course.spectral.as_dict(),
        "normal_intervals": int(course.resting.normal.sum()),
        "corrected_share": course.resting.corrected_share if course.resting.usable.any() else None,
        **dict.fromkeys(("rmssd_centile", "resting_rmssd_ms", "usual_rmssd_ms")),
        **centile,
        "withheld": [*whole.withheld, *([f"The centile of RMSSD is withheld: {reason}."] if reason else [])],
    }


def _centile(course: Course, found: Sequence[Phase], blocks: Sequence[Phase]) -> tuple[Section, str]:
    person, timeline = course.person, course.timeline
    # Markers announce manoeuvres, so where none names a rest, only what comes before them can be one.
    opening = found[0] if found and found[0].source == phases.MARKERS and not found[0].upright else None
    rest = next((one for one in found if one.at_rest), opening)
    start_s, end_s = (rest.start_s, rest.end_s) if rest else (timeline.start_s, timeline.end_s)
    standing = upright_phase(found)
    active = [Gap(standing.start_s, timeline.end_s, "")] if standing and not rest else []
    # Slow waves that were only estimated from the heart rate were not taken out of the reference either.
    active += [Gap(one.start_s, one.end_s, "") for one in blocks if timeline.breath_source != "estimated"]
    active += [Gap(one.start_s, one.end_s, "") for one in found if one.paced]
    if end_s - start_s > _LONGEST_REST_S:
        return {}, "the reference is for some minutes at rest; mark such a phase, and name it Rest"
    rmssd_ms = course.rmssd_ms(start_s, end_s, active)
    if rmssd_ms is None or course.resting.between(start_s, end_s).outside(active).normal_s < _SHORTEST_REST_S:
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


def cautions(summary: Section) -> list[str]:
    """What changes the meaning of the variability that is given."""
    if summary["hrv"]["rmssd_ms"] is None:
        return []
    cautions = []
    breathing, spectral = (
        summary["breathing"] or {},
        SpectralSettings.from_dict(summary["hrv"].get("spectral")),
    )
    slowest_per_min = 60 * spectral.lf_hz[1]
    if breathing.get("source") != "estimated" and (breathing.get("rate_per_min") or 60) < slowest_per_min:
        cautions.append(
            f"Breathing is slower than {slowest_per_min:.3g} a minute, "
            "so its sinus arrhythmia counts as LF and not HF power."
        )
    if spectral != STANDARD_SPECTRUM:
        cautions.append(f"The spectrum is not the standard one: {spectral}.")
        if spectral.hf_hz[1] > 500 / summary["hrv"]["mean_nn_ms"]:
            cautions.append("The HF band reaches above half the heart rate, where beats can show no wave.")
    if summary["quality"]["beat_source"] in ("pressure", "ppg", "icg"):
        cautions.append("The intervals are those of a pulse wave, whose RMSSD and HF power exceed an ECG's.")
    if summary["rhythm"]["af_burden"]:
        cautions.append("Variability is measured outside the episodes of fibrillation.")
    return cautions


def findings(course: Course, hrv: Section) -> Iterator[Finding]:
    """The sentence on variability, or on why it is withheld."""
    if hrv["rmssd_ms"] is None:
        yield Finding("variability", hrv["withheld"][0])
    if hrv["rmssd_centile"] is not None:
        person = course.person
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
        if age := low_until_age(course, hrv):
            text += (
                f" At rest RMSSD is {hrv['resting_rmssd_ms']:.0f} ms, which is low up to the age of about {age}; "
                "give the age to judge it."
            )
        yield Finding("variability", text)


def low_until_age(course: Course, hrv: Section) -> int | None:
    """Where no age is given: the greatest, in fives, at which the resting RMSSD would be low."""
    person, rmssd_ms = course.person, hrv["resting_rmssd_ms"]
    if person.age_years is not None or rmssd_ms is None:
        return None
    ages = range(20, RMSSD_AGES[1] + 1, 5)
    low = (age for age in ages if RESTING_RMSSD.centile(rmssd_ms, Person(age, person.sex)) < _LOW_CENTILE)
    return max(low, default=None)
