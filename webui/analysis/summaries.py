"""What the analysis page and the report both say of an analysis as a whole."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from cbr.engine import METHODS
from cbr.models import Analysis
from cbr.pipeline.rhythm import Rhythm
from cbr.services.analysis import analyses, time_course
from cbr.services.review import decisions
from signals import kinds
from webui.analysis.legend import Legend, captioned, class_counts
from webui.analysis.overview_chart import overview
from webui.analysis.timing_chart import timing_panel

_EPISODES_LISTED = _PAUSES_LISTED = 6


def heading(analysis: Analysis) -> dict[str, Any]:
    return {
        "analysis": analysis,
        "recording": analysis.recording,
        "library": analysis.library,
        "kind": kinds.get(analysis.library.kind),
        "noun": kinds.get(analysis.library.kind).noun,
        "method": METHODS[analysis.method].title,
    }


def means(analysis: Analysis, names: Collection[str]) -> list[tuple[str, str, str]]:
    chosen = {name: mean for name, mean in analysis.summary["means"].items() if name in names}
    return captioned(chosen, analysis.library.kind)


def results(
    analysis: Analysis, legend: Legend, charted_classes: int = 16, course: time_course.Course | None = None
) -> dict[str, Any]:
    summary = analysis.summary
    timeline = analyses.timeline_of(analysis)
    counts = class_counts(analysis, legend)
    groups: Counter[str] = Counter()
    for row in counts:
        if row["look"].group:
            groups[row["look"].group] += row["count"]
    return {
        "summary": summary,
        "timeline": timeline,
        "timing": timing_panel(timeline) if summary.get("timing") else None,
        "counts": counts,
        "groups": groups.most_common(),
        "means": means(analysis, kinds.get(analysis.library.kind).headline),
        "usable_share": 1 - summary["unusable_s"] / (summary["analysed_s"] or 1),
        **listed(analyses.rhythm_of(analysis, timeline), legend),
        "deep_breathing": time_course.deep_breathing(analysis),
        "decided_count": decisions.current(analysis).count(),
        "overview": overview(analysis, timeline, legend, charted_classes, course)
        if summary["segments"] > 1
        else None,
    }


def listed(rhythm: Rhythm, legend: Legend) -> dict[str, Any]:
    """The longest episodes and pauses, in order of time."""
    episodes = sorted(rhythm.episodes, key=lambda one: -one.length_s)[:_EPISODES_LISTED]
    pauses = sorted(rhythm.pauses, key=lambda one: -one.length_s)[:_PAUSES_LISTED]
    return {
        "rhythm": rhythm,
        # An onset may lie late in the stretch before, so its link leads a little way in.
        "episodes": [
            (one, legend(one.label), one.start_s + min(one.length_s / 2, 16))
            for one in sorted(episodes, key=lambda one: one.start_s)
        ],
        "pauses": sorted(pauses, key=lambda one: one.start_s),
    }
