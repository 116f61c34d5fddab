"""What a recording adds up to, in a few sentences with the most important first."""

from collections.abc import Iterator
from dataclasses import replace

from cbr.pipeline.summary import autonomic_findings, rhythm_findings
from cbr.pipeline.summary.finding import Finding, place_of
from cbr.pipeline.summary.material import Material, Section
from cbr.pipeline.words import duration, share
from signals.segment.breathing.timing_words import lasting_shift

# With less usable signal than the first, that is said before all else; with less than the second, it is said.
_POOR_SHARE, _WHOLE_SHARE = 0.7, 0.95
_SHORTEST_JUDGED_S = 25.0


def findings(material: Material, summary: Section) -> list[Finding]:
    found = [*_about_the_signal(summary["quality"]), *_about_the_person(material, summary)]
    found.sort(key=lambda one: one.rank)
    if not any(one.attention for one in found):
        found.insert(0, _all_in_all(material, summary, {one.code for one in found}))
    return [one if one.place else replace(one, kind=None) for one in found]


def _about_the_person(material: Material, summary: Section) -> Iterator[Finding]:
    yield from rhythm_findings.episodes(material, summary["beats"])
    yield from rhythm_findings.pauses(material)
    yield from rhythm_findings.heart_rate(material, summary["heart_rate"])
    if summary["beats"]:
        yield from rhythm_findings.dropped_beats(summary["beats"]["dropped"])
        yield from rhythm_findings.ectopy(summary["beats"])
        yield from rhythm_findings.beat_classes(material, summary["beats"])
    yield from autonomic_findings.variability(material, summary["hrv"])
    if summary["breathing"]:
        yield from autonomic_findings.breathing(material, summary["breathing"])
    timing = material.timeline.timing
    if timing and timing.out_of_step and (shift := lasting_shift(timing)):
        yield Finding("timing", f"{shift.split('. ')[0]}. A sensor's lag alone can cause that.")
    if summary["deep_breathing"]:
        yield from autonomic_findings.deep_breathing(summary["deep_breathing"])
    if summary["standing"]:
        yield from autonomic_findings.standing(summary["standing"])
    if summary["pressure"]:
        yield from autonomic_findings.pressure(summary["pressure"])


def _about_the_signal(quality: Section) -> Iterator[Finding]:
    usable = quality["usable_share"]
    if usable >= _WHOLE_SHARE:
        return
    place, fault = place_of(quality["longest_gap"]), quality["commonest_fault"]
    if usable < _POOR_SHARE:
        text = f"Only {share(usable)} of the heart signal is usable (mostly {fault}), which limits all that follows."
        yield Finding("poor_signal", text, True, place)
    else:
        yield Finding(
            "gaps", f"{share(1 - usable)} of the heart signal is left out (mostly {fault}).", False, place
        )


def _all_in_all(material: Material, summary: Section, codes: set[str]) -> Finding:
    """Says what was looked for, so that "nothing" claims no more than the recording can show."""
    quality = summary["quality"]
    length_s = quality["end_s"] - quality["start_s"]
    if length_s < _SHORTEST_JUDGED_S:
        return Finding(
            "too_short", f"These {duration(length_s)} are too short to judge the rhythm or variability."
        )
    if material.rhythm.af_burden is None:
        text = f"Nothing stands out in these {duration(length_s)}, but the rhythm cannot be judged from them."
        return Finding("unremarkable", text)
    absent = "no fibrillation, pauses or frequent ectopic beats"
    low_if_young = autonomic_findings.low_until_age(material, summary["hrv"])
    subject = "rhythm" if low_if_young or codes & {"beat_class", "unfamiliar_beats"} else "recording"
    return Finding("unremarkable", f"The {subject} is unremarkable: {absent} in {duration(length_s)}.")
