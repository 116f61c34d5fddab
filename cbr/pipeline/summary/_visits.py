"""A recording, or one phase of it, as a segment of kind `visit`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import isfinite, log2

import numpy as np

from cbr.pipeline.interpretation import BREATHS, Interpretation
from cbr.pipeline.summary import _breath_runs, _breathing, _phases, _standing, _tests
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary.headlines import MEASURES, Measure, figures
from cbr.pipeline.words import LONG_S
from signals.errors import InputError
from signals.kinds import rsa, visit
from signals.kinds.visit import Protocol
from signals.segment.types import Segment
from signals.variability import Person, Phase, phases

SHORTEST_VISIT_S = 30.0
_FEWEST_BREATHS = 5
_LEAST_SLOW = 0.25  # of a recording; this much slow breathing changes its variability, test or no test
_LEVEL_LINE = (25, 6.0)  # the samples and the rate of a visit without a typical breath
_TESTS = {
    "Resonance": Protocol.PACED,
    "Deep breathing": Protocol.PACED,
    "Valsalva": Protocol.VALSALVA,
}


def phases_of_visits(summary: Section) -> dict[str, Phase]:
    """The phases that are long enough to be a visit, by name. A name that recurs is numbered."""
    seen: Counter[str] = Counter()
    found = {}
    for one in _listed(summary):
        seen[one.name] += 1
        if one.end_s - one.start_s >= SHORTEST_VISIT_S:
            found[one.name if seen[one.name] == 1 else f"{one.name} ({seen[one.name]})"] = one
    return found


def visit_of(interpretation: Interpretation, summary: Section, phase: str = "") -> Segment:
    """Describe the recording that `summary` sums up, or the phase of that name. What it cannot give is left out.

    Raises `InputError` for an unknown phase, and for a span that is too short.
    """
    person, timeline = Person(**summary["person"]), interpretation.timeline
    course = Course(interpretation, person, _listed(summary))
    part = _named(summary, phase) if phase else Phase("", timeline.start_s, timeline.end_s)
    span = (float(part.start_s), float(part.end_s))
    measured = _phases.figures(course, part)
    if span[1] - span[0] < SHORTEST_VISIT_S:
        raise InputError(f"A visit needs {SHORTEST_VISIT_S:g} s or more; give a longer recording.")
    found = {
        "age_years": person.age_years,
        "female": None if person.sex is None else person.sex == "female",
        **measured,
        **course.variability(*span).values,
        **_rhythm(course, measured["ectopic_beats"], *span),
        **_classes(course, *span),
        **_results(summary, *span),
    }
    if not found["af_share"] and summary["checks"]["af"]["state"] not in ("not_seen", "found"):
        found["af_share"] = None  # none was counted, but none is ruled out
    known = ((name, found.get(name)) for name in visit.KIND.measures)
    measures = {name: float(value) for name, value in known if value is not None and isfinite(value)}
    how = {
        visit.PROTOCOL: float(_protocol_of_phase(part) if phase else _protocol(summary)),
        visit.BREATHS_ESTIMATED: float(timeline.breath_source == "estimated"),
    }
    shape, rate_hz = _typical(course, *span)
    return Segment((measured["mean_bpm"] or 0.0) + shape, rate_hz, "bpm", *span, measures | how, measures)


def measure_in_words(name: str, measures: Mapping[str, float]) -> str:
    """One of a visit's measures with its unit, rounded as in the summary, or a dash if the visit lacks it."""
    if name not in measures:
        return "–"
    if name == "female":
        return "female" if measures[name] else "male"
    if name.endswith("_share"):
        return f"{measures[name]:.{int(0 < measures[name] < 0.01)}%}"
    unit = visit.KIND.measures[name][1]
    measure = MEASURES.get(name) or Measure("", "", unit, 0 if unit == "years" else 1)
    return f"{measure.shown(measures[name])} {unit}".rstrip()


def _listed(summary: Section) -> list[Phase]:
    return [Phase(one["name"], one["start_s"], one["end_s"], one["source"]) for one in summary["phases"]]


def _named(summary: Section, name: str) -> Phase:
    known = phases_of_visits(summary)
    if found := known.get(name) or {key.casefold(): one for key, one in known.items()}.get(name.casefold()):
        return found
    others = f"one of {', '.join(known)}, or " if known else ""
    raise InputError(
        f"The recording has no phase {name[:50]!r} of {SHORTEST_VISIT_S:g} s or more; "
        f"choose {others}the whole recording."
    )


def _protocol(summary: Section) -> Protocol:
    if (length_s := summary["quality"]["end_s"] - summary["quality"]["start_s"]) >= LONG_S:
        return Protocol.AMBULATORY
    done = Protocol(sum({_TESTS.get(title, 0) for title in _tests.titles_of_tests(summary)}))
    slow_s = sum(one["end_s"] - one["start_s"] for one in summary["phases"] if one["name"] == phases.SLOW)
    if summary["quality"]["breath_source"] != "estimated" and slow_s >= _LEAST_SLOW * length_s:
        done |= Protocol.PACED
    if summary["standing"]:  # also where only the signals suggest it, since it changes every measure
        done |= Protocol.UPRIGHT
    return done | Protocol.REST if summary["rest"] or not done else done


def _protocol_of_phase(phase: Phase) -> Protocol:
    if phase.upright or phase.name == phases.RISEN:
        return Protocol.UPRIGHT
    if phase.valsalva:
        return Protocol.VALSALVA
    if phase.paced or phase.name == phases.SLOW:
        return Protocol.PACED
    return Protocol.AMBULATORY if phase.end_s - phase.start_s >= LONG_S else Protocol.REST


def _rhythm(course: Course, ectopic_beats: int | None, start_s: float, end_s: float) -> Section:
    beats = int(course.interpretation.intervals.between(start_s, end_s).usable.sum())
    judged = beats and course.interpretation.rhythm.af_burden is not None
    af_share = course.af_share(start_s, end_s) if judged else None
    # In fibrillation no beat can be told to be early, which is not to say that none is ectopic.
    countable = ectopic_beats is not None and beats and (af_share or 0) < 0.5
    return {"af_share": af_share, "early_beats_share": (ectopic_beats or 0) / beats if countable else None}


def _classes(course: Course, start_s: float, end_s: float) -> Section:
    """The shares of the meanings that a breath could have been given, and how they follow each other."""
    votes, meanings = course.interpretation.of(BREATHS), course.breath_meanings(start_s, end_s)
    if len(meanings) < _FEWEST_BREATHS or course.af_share(start_s, end_s) >= 0.5:
        return {}
    withheld = rsa.TIMING_CLASSES if course.timeline.breath_source == "estimated" else ()
    possible = {*map(votes.meaning_of, votes.labels)} - {*withheld}
    found = {visit.share_of(one): meanings.count(one) / len(meanings) for one in possible}
    pairs: Counter[tuple[str, str]] = Counter()
    for chain in _breath_runs.chains(course):
        inside = [
            votes.meaning_of(one.label) for one in chain if start_s <= (one.start_s + one.end_s) / 2 < end_s
        ]
        pairs.update(pairwise(inside))
    if (total := pairs.total()) < _FEWEST_BREATHS:
        return found
    firsts = Counter(first for first, _ in pairs.elements())
    return found | {
        "repeated_share": sum(count for (one, after), count in pairs.items() if one == after) / total,
        "normal_pairs_share": pairs["normal", "normal"] / total if "normal" in possible else None,
        # The entropy of a breath's class, given that of the breath before.
        "order_bits": sum(count * log2(firsts[one] / count) for (one, _), count in pairs.items()) / total,
    }


def _results(summary: Section, start_s: float, end_s: float) -> Section:
    """Those of the tests that begin in the span. Slow breathing that was meant as no test gives none."""

    def inside(tests: Sequence[Section | None]) -> list[Section]:
        return [one for one in tests if one and start_s - 1 <= one["start_s"] < end_s - 1]

    steps = (summary["resonance"] or {}).get("steps", [])
    held = {
        "deep_breathing": next((one for one in inside([summary["deep_breathing"]]) if one["intended"]), None),
        "resonance": summary["resonance"] if inside(steps) == steps else None,
        "valsalva": inside(summary["valsalva"]),
        "standing": next(iter(inside(_standing.every(summary["standing"]))), None),
    }
    found = figures(summary | held)
    return {name: found[name] for name in visit.FAMILIES["tests"]}


def _typical(course: Course, start_s: float, end_s: float) -> tuple[np.ndarray, float]:
    """The typical breath about its mean, and its rate."""
    typical = _breathing.typical_breath(course.timeline, course.breaths_between(start_s, end_s))
    if not typical:
        return np.zeros(_LEVEL_LINE[0]), _LEVEL_LINE[1]
    return np.array(typical["median_bpm"]), (len(typical["median_bpm"]) - 1) / typical["duration_s"]
