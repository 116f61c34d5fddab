"""What the segments that follow a decision may and may not do to the answers of a summary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cbr.pipeline.summary import _beat_counts, _beats, _checks, _rhythm, _ventricular
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, Search, questions_of

_GRAVE = ("vt_vf", "af", "ventricular_runs", "tachyarrhythmia", "pauses")
_ONLY_BY_LIKENESS = (
    "It is not ruled out, because the segments that showed it merely follow decisions on similar ones."
)


def searches(course: Course) -> dict[str, Search]:
    """How well each question could be looked for."""
    return _rhythm.searches(course) | _beats.searches(course) | _ventricular.searches(course)


def guarded(course: Course, findings: Sequence[Finding]) -> tuple[list[Finding], dict[str, Search]]:
    """The findings and the searches, such that following a decision never makes a question `not_seen`.

    A grave finding that only followers have taken away stays possible, and any other is not judged.
    """
    found = searches(course)
    if (unspread := course.interpretation.unspread) is None:
        return list(findings), found
    before = replace(course, interpretation=unspread)
    answered = {question for one in findings if one.attention for question in questions_of(one.code)}
    lost = _lost(before, set(_checks.QUESTIONS) - answered)
    for question, earlier in searches(before).items():
        if question in lost:
            found[question] = Search(found[question].judged_share, _ONLY_BY_LIKENESS, True)
        elif not found[question].blocked and (
            earlier.blocked or earlier.judged_share < found[question].judged_share
        ):
            found[question] = earlier
    return [*findings, *_still_possible(lost)], found


def _lost(before: Course, unanswered: set[str]) -> dict[str, Finding]:
    """For each of these questions, a finding that would answer it if no segment followed a decision."""
    beats: Section | None = _beat_counts.figures(before)
    earlier = [
        *_ventricular.findings(before),
        *_rhythm.episodes(before, beats),
        *_rhythm.pauses(before),
        *(_beats.findings(before, beats) if beats else ()),
    ]
    return {
        question: one
        for one in reversed(earlier)
        for question in questions_of(one.code)
        if one.attention and question in unanswered
    }


def _still_possible(lost: Mapping[str, Finding]) -> Iterator[Finding]:
    for question, one in lost.items():
        if question in _GRAVE and question == one.code:
            text = f"{_checks.QUESTIONS[question]}: {_ONLY_BY_LIKENESS[0].lower()}{_ONLY_BY_LIKENESS[1:]}"
            yield replace(one, text=text, possible=True)
