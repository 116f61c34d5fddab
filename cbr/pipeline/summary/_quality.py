"""The quality of the signal: how much is usable, and what could not be read."""

from collections.abc import Iterator

from cbr.pipeline.interpretation import STRIPS
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, extent_of, place_of
from cbr.pipeline.words import share
from signals.segment.gaps import commonest_reason, total_s
from signals.segment.types import Gap

# With less usable signal than the first, that is said before all else; with less than the second, it is said.
_POOR_SHARE, _WHOLE_SHARE = 0.7, 0.95
# An ECG that is unreadable for this long can hide a pause or a ventricular arrhythmia.
_UNEXPLAINED_S = 5.0


def figures(course: Course) -> Section:
    """The `quality` of a summary."""
    timeline = course.timeline
    gaps = course.interpretation.unread
    longest = max(gaps, key=lambda gap: gap.end_s - gap.start_s, default=None)
    readings = [one for ranked in course.interpretation.ranked.values() for one in ranked.every]
    return {
        "start_s": float(timeline.start_s),
        "end_s": float(timeline.end_s),
        "usable_share": 1 - course.share_of_time(total_s(gaps)),
        "commonest_fault": commonest_reason(gaps) if gaps else None,
        "longest_gap": longest and {"start_s": longest.start_s, "end_s": longest.end_s},
        "unexplained_s": float(total_s(unexplained(course))),
        "beat_source": str(timeline.beat_source),
        "breath_source": timeline.breath_source,
        "libraries": {
            kind: ranked.library for kind, ranked in course.interpretation.ranked.items() if ranked.every
        },
        "decided": sum(one.decided for one in readings),
        "artefacts": sum(one.artefact for one in readings),
        "following": sum(len(one.followers) for one in course.interpretation.spreads.values()),
        "held_back": sum(len(one.held_back) for one in course.interpretation.spreads.values()),
    }


def unexplained(course: Course) -> list[Gap]:
    """The long spans of an ECG without readable beats that neither a clinician nor the strips account for."""
    return [gap for gap in course.interpretation.unexplained if gap.end_s - gap.start_s >= _UNEXPLAINED_S]


def findings(course: Course, quality: Section) -> Iterator[Finding]:
    """Sentences on what was left out."""
    usable, fault, unread = quality["usable_share"], quality["commonest_fault"], unexplained(course)
    if unread:
        yield _unexplained(unread)
    if usable < _POOR_SHARE:
        text = f"Only {share(usable)} of the heart signal is usable (mostly {fault}), which limits all that follows."
        yield Finding("poor_signal", text, True, place_of(quality["longest_gap"]))
    elif usable < _WHOLE_SHARE:
        text = f"{share(1 - usable)} of the heart signal is left out (mostly {fault})."
        yield Finding("gaps", text, False, place_of(quality["longest_gap"]))


def _unexplained(gaps: list[Gap]) -> Finding:
    longest = max(gaps, key=lambda gap: gap.end_s - gap.start_s)
    text = f"No beats could be read in the ECG {extent_of(gaps)}. A dangerous rhythm can look like a poor signal."
    return Finding("unexplained", text, True, (longest.start_s, longest.end_s), STRIPS)
