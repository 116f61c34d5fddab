"""The sections of a summary, put together."""

from dataclasses import asdict, dataclass

from cbr.pipeline.summary import autonomic, sections
from cbr.pipeline.summary.course import Course
from cbr.pipeline.summary.curves import curves
from cbr.pipeline.summary.finding import Finding
from cbr.pipeline.summary.findings import findings
from cbr.pipeline.summary.look_first import look_first, segment_at
from cbr.pipeline.summary.material import Material, Section
from cbr.pipeline.words import counted
from signals.variability import phases
from signals.variability.spectrum import HF_HZ

VERSION = 4
"""Raise it whenever a key, a figure or a sentence would change, so that stored summaries are made afresh."""


@dataclass(frozen=True)
class Summarised:
    """`summary` is what `pulsecase summarise --json` prints, and `curves` is for its charts."""

    summary: Section
    curves: Section


def summarise(material: Material) -> Summarised:
    """What a recording adds up to. It takes a moment, so it can be asked again after every decision."""
    course, timeline = Course(material), material.timeline
    span = (timeline.start_s, timeline.end_s)
    whole = course.variability(*span)
    blocks = [
        block
        for block in phases.slow_blocks(timeline)
        if timeline.breath_source != "estimated" or course.is_sinus(block.start_s, block.end_s)
    ]
    found = autonomic.find_phases(course, blocks)
    # Slow waves of the heart rate are no test of breathing just because somebody marked a phase over them.
    marked = found if timeline.breath_source != "estimated" else []
    summary: Section = {
        "person": asdict(material.person),
        "quality": sections.quality(course),
        "heart_rate": sections.heart_rate(course),
        "rhythm": material.rhythm.as_json(),
        "beats": sections.beat_counts(course),
        "hrv": autonomic.hrv(course, whole, found, blocks),
        "breathing": sections.breathing(course),
        "deep_breathing": autonomic.deep_breathing(course, [*marked, *blocks]),
        "pressure": sections.pressure_between(course, *span) if len(course.pressures) else None,
        "standing": autonomic.standing(course, found),
        "phases": [sections.phase(course, one) for one in found],
    }
    summary["hrv"]["cautions"] = _cautions(summary)
    sentences = findings(material, summary)
    warnings = [*material.warnings, *summary["hrv"]["withheld"], *summary["hrv"]["cautions"]]
    if material.explained:
        warnings.append(
            f"The intervals resemble fibrillation in {counted(len(material.explained), 'episode')} that the summary "
            "does not count, because the ECG shows ventricular beats in a steady rhythm there. Accept a stretch "
            "to count its episode."
        )
    return Summarised(
        {
            "findings": [_as_json(material, one) for one in sentences],
            "look_first": look_first(course, sentences),
            **summary,
            "warnings": list(dict.fromkeys(warnings)),
        },
        curves(course, whole),
    )


def _cautions(summary: Section) -> list[str]:
    """What changes the meaning of the variability that is given."""
    if summary["hrv"]["rmssd_ms"] is None:
        return []
    cautions = []
    breathing = summary["breathing"] or {}
    if breathing.get("source") != "estimated" and (breathing.get("rate_per_min") or 60) < 60 * HF_HZ[0]:
        cautions.append(
            "Breathing is slower than 9 a minute, so its sinus arrhythmia counts as LF and not HF power."
        )
    if summary["quality"]["beat_source"] in ("pressure", "ppg", "icg"):
        cautions.append("The intervals are those of a pulse wave, whose RMSSD and HF power exceed an ECG's.")
    if summary["rhythm"]["af_burden"]:
        cautions.append("Variability is measured outside the episodes of fibrillation.")
    return cautions


def _as_json(material: Material, finding: Finding) -> Section:
    shown: Section = {"code": finding.code, "text": finding.text, "attention": finding.attention}
    if finding.place:
        shown |= {"start_s": float(finding.place[0]), "end_s": float(finding.place[1])}
        if segment := segment_at(material, finding.kind, finding.place):
            shown |= {"kind": segment[0], "number": segment[1].number}
    return shown
