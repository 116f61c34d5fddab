"""One subject's recordings, and how their measures change over time."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.models import Analysis
from cbr.pipeline.summary import MEASURES, figures
from cbr.services.analysis import analyses
from cbr.services.analysis import summaries as stored_summaries
from cbr.services.base.access import NotFound
from signals import kinds
from webui.analysis import subject_charts, summaries
from webui.analysis.legend import Legend, class_counts
from webui.analysis.summary import panels
from webui.pages import actor

_MOST_RECORDINGS = 24
_FOLLOWED = (
    *(
        "mean_bpm",
        "rmssd_ms",
        "sdnn_ms",
        "hf_ms2",
        "lf_ms2",
        "dfa_alpha1",
        "rate_per_min",
        "swing_bpm",
        "ei_ratio",
    ),
    *("af_burden", "pauses", "ventricular_share", "supraventricular_share"),
    *("systolic_mmhg", "baroreflex_ms_per_mmhg", "ratio_30_15"),
)


def subject(request: HttpRequest, subject_id: int) -> HttpResponse:
    visible = (
        analyses.visible_to(actor(request)).filter(recording__subject=subject_id).exclude(finished_at=None)
    )
    latest = {(analysis.library_id, analysis.recording_id): analysis for analysis in visible.order_by("pk")}
    if not latest:
        raise NotFound("You have no finished analysis of this subject.")
    by_library = defaultdict(list)
    for _, analysis in sorted(latest.items(), key=lambda item: (item[1].recording.date, item[0])):
        by_library[analysis.library].append(analysis)
    sections = []
    for library, course in by_library.items():
        legend, kind = Legend(library), kinds.get(library.kind)
        sections.append(
            {
                "library": library,
                "kind": kind,
                "rows": [
                    (
                        analysis,
                        class_counts(analysis, legend)[0]
                        | {"means": summaries.means(analysis, kind.followed)},
                    )
                    for analysis in course
                ],
                "shares": subject_charts.class_shares(course, legend),
                "trend": subject_charts.trend(course),
            }
        )
    page: dict[str, Any] = {"subject": next(iter(latest.values())).recording.subject, "sections": sections}
    page["over_time"] = _over_time(request, latest.values())
    return render(request, "analysis/subject.html", page)


def _over_time(request: HttpRequest, found: Iterable[Analysis]) -> dict[str, Any]:
    """The summaries of the latest recordings, a column each, and a chart of each measure that changes."""
    asked_for_last = sorted(found, key=lambda one: (not one.for_summary, one.pk))
    latest = {one.recording_id: one for one in asked_for_last if stored_summaries.possible(one.recording)}
    chosen = sorted(latest.values(), key=lambda one: (one.recording.date, one.recording_id))[
        -_MOST_RECORDINGS:
    ]
    made = {one: stored_summaries.of(actor(request), one) for one in chosen}
    columns = {one: figures(summary.content) for one, summary in made.items() if summary}
    awaited = next(
        filter(None, (stored_summaries.awaited(one) for one in chosen if one not in columns)), None
    )
    rows, trends = [], []
    for name in _FOLLOWED:
        measure, values = MEASURES[name], [column.get(name) for column in columns.values()]
        if any(value is not None for value in values):
            cells = [panels.stats(column, [name]) for column in columns.values()]
            rows.append((measure, [cell[0][1] if cell else "–" for cell in cells]))
        if len(set(values) - {None}) > 1:
            trends.append((measure.caption, subject_charts.over_time(list(columns), values, measure)))
    return {"analyses": list(columns), "rows": rows, "trends": trends, "job": awaited and awaited.job}
