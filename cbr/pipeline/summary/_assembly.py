"""The topics of a summary, put together."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from cbr.pipeline.interpretation import STRETCHES, Interpretation, kinds_for
from cbr.pipeline.summary import (
    _beat_counts,
    _beats,
    _breathing,
    _checks,
    _co2,
    _heart_rate,
    _phases,
    _pressure,
    _quality,
    _resonance,
    _rhythm,
    _second_opinion,
    _spread,
    _standing,
    _valsalva,
    _variability,
    _ventricular,
)
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding
from cbr.pipeline.summary._tests import codes_of_tests
from cbr.pipeline.summary.curves import curves
from cbr.pipeline.summary.look_first import first_segment, look_first
from cbr.pipeline.words import by_the_clock, clock_start_s, duration
from signals.recording import Marker
from signals.segment.gaps import total_s, without
from signals.segment.types import Gap
from signals.variability import STANDARD_SPECTRUM, Person, Phase, SpectralSettings, Variability, valsalva

VERSION = 13
"""Raise it whenever a key, a figure or a sentence would change, so that stored summaries are made afresh."""

# Parts that an earlier release stored have the first wording.
_REWORDED = ("nothing is classified across a gap", "no beat or breath is read across a gap")


@dataclass(frozen=True)
class Summarised:
    """A summary with its curves.

    `summary` is what `pulsecase summarise --json` prints, and `curves` is for its charts.
    """

    summary: Section
    curves: Section


def summary_of(
    interpretation: Interpretation,
    person: Person | None = None,
    phases: Sequence[Phase] = (),
    markers: Sequence[Marker] = (),
    landmarks: valsalva.Moved = (),
    spectral: SpectralSettings = STANDARD_SPECTRUM,
) -> Summarised:
    """What an interpretation adds up to. `phases` and `landmarks` are the user's own, and `markers` the file's."""
    person = person or Person()
    course = Course(interpretation, person, phases, markers, landmarks, spectral)
    whole = course.variability(course.timeline.start_s, course.timeline.end_s)
    figures = _figures(course, whole)
    with by_the_clock(clock_start_s(course.timeline), course.timeline.end_s):
        findings, checks = findings_and_checks(course, figures)
    summary = {
        "findings": [_as_json(course, one) for one in findings],
        "checks": checks,
        "look_first": look_first(course, findings),
        **figures,
        "warnings": _warnings(interpretation, figures["hrv"]),
    }
    return Summarised(summary, curves(course, whole, figures))


def _figures(course: Course, whole: Variability) -> Section:
    timeline, blocks = course.timeline, _phases.slow_blocks(course)
    steps = _resonance.steps(course)
    found = _phases.find_phases(course, blocks, steps)
    # Slow waves of the heart rate are no test of breathing unless the phase over them is named as one.
    marked = [one for one in found if timeline.breath_source != "estimated" or one.paced]
    strains, standing = _valsalva.figures(course), _standing.figures(course, found)
    figures: Section = {
        "person": asdict(course.person),
        "quality": _quality.figures(course),
        "heart_rate": _heart_rate.figures(course),
        "rhythm": course.interpretation.rhythm.as_json(),
        "beats": _beat_counts.figures(course),
        "hrv": _variability.figures(course, whole, [*found, *steps], blocks),
        "breathing": _breathing.figures(course),
        "deep_breathing": _breathing.deep_breathing(course, [*marked, *blocks], steps),
        "resonance": _resonance.figures(course, steps),
        "co2": _co2.figures(course, [*steps, *blocks, *(one for one in found if one.paced)]),
        "valsalva": strains,
        "pressure": _pressure.figures(course, _told_falls(strains, standing)),
        "standing": standing,
        "rest": _phases.at_rest(course, found),
        "phases": [_phases.figures(course, one) for one in found],
    }
    figures["hrv"]["cautions"] = _variability.cautions(figures)
    return figures


def _told_falls(strains: Sequence[Section], standing: Section | None) -> list[Gap]:
    """The spans whose fall in pressure the sentence on a test tells of."""
    failed, fell = (
        filter(_valsalva.fails, strains),
        filter(_standing.falls_lastingly, _standing.every(standing)),
    )
    return [
        *(Gap(one["start_s"], one["end_s"] + valsalva.LONGEST_FOLLOWED_S + 60, "") for one in failed),
        *(Gap(one["start_s"], one["end_s"] + 60, "") for one in fell),
    ]


def findings_and_checks(course: Course, figures: Section) -> tuple[list[Finding], dict[str, Section]]:
    """The sentences and the state of each question. What asks for attention comes first, and then the tests."""
    leading = codes_of_tests(figures)
    weighed = _second_opinion.weighed(course, list(_findings(course, figures)), figures["beats"])
    weighed, searches = _spread.guarded(course, weighed)
    findings = sorted(
        _checks.settled(_valsalva.explained(course, weighed)),
        key=lambda one: (not one.attention, not one.attention and one.code not in leading, one.rank),
    )
    checks = _checks.checks(findings, searches)
    if not any(one.attention for one in findings):
        findings.insert(sum(one.code in leading for one in findings), _checks.all_in_all(course, checks))
    return [one if one.place else replace(one, kind=None) for one in findings], checks


def _findings(course: Course, figures: Section) -> Iterator[Finding]:
    yield from _quality.findings(course, figures["quality"])
    yield from _ventricular.findings(course)
    yield from _rhythm.episodes(course, figures["beats"])
    yield from _rhythm.pauses(course)
    yield from _heart_rate.findings(course, figures["heart_rate"])
    yield from _variability.findings(course, figures["hrv"])
    yield from _breathing.timing_findings(course)
    if figures["beats"]:
        yield from _beats.findings(course, figures["beats"])
    if figures["breathing"]:
        yield from _breathing.findings(course, figures["breathing"])
    if figures["deep_breathing"]:
        yield from _breathing.deep_findings(figures["deep_breathing"])
    if figures.get("resonance"):
        yield from _resonance.findings(figures["resonance"])
    if figures.get("co2"):
        yield from _co2.findings(
            figures["co2"], in_a_test=bool({"resonance", "deep_breathing"} & codes_of_tests(figures))
        )
    yield from _valsalva.findings(figures.get("valsalva", []))
    if figures["standing"]:
        yield from _standing.findings(figures["standing"])
    if figures["pressure"]:
        yield from _pressure.findings(figures["pressure"])


def _warnings(interpretation: Interpretation, hrv: Section) -> list[str]:
    """Return each warning once. That a sampled rate or a few beats give no rhythm is left to the checks."""
    timeline, warnings = interpretation.timeline, []
    for kind, votes in interpretation.ranked.items():
        expected = kind != STRETCHES or kinds_for([kind], timeline)
        warnings += [*votes.warnings, *([votes.refusal] if votes.refusal and expected else [])]
    warnings += [
        *timeline.warnings,
        *_about_arrhythmic_gaps(interpretation),
        *hrv["withheld"],
        *hrv["cautions"],
    ]
    return list(dict.fromkeys(one.replace(*_REWORDED) for one in warnings))


def _about_arrhythmic_gaps(interpretation: Interpretation) -> list[str]:
    """Say how much of the gaps is no fault of the signal, since the usable share does not count that as lost."""
    arrhythmic_s = total_s(without(interpretation.timeline.gaps, interpretation.unread))
    if arrhythmic_s < 1:
        return []
    return [
        f"Of the time without readable beats, {duration(arrhythmic_s)} may be a ventricular arrhythmia "
        "and not noise. That time counts as usable signal."
    ]


def _as_json(course: Course, finding: Finding) -> Section:
    shown: Section = {name: getattr(finding, name) for name in ("code", "text", "attention", "possible")}
    if finding.place:
        shown |= {"start_s": float(finding.place[0]), "end_s": float(finding.place[1])}
        if segment := first_segment(course, finding.kind, finding.place):
            shown |= {"kind": segment[0], "number": segment[1].number}
    return shown
