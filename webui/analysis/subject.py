"""One subject's recordings, and how their measures change over time."""

from collections import defaultdict
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.models import Analysis, Library
from cbr.models.analyses import StoredSummary
from cbr.pipeline.summary import KINDS, MEASURES, figures
from cbr.services.analysis import analyses, lineage
from cbr.services.analysis import summaries as stored_summaries
from cbr.services.base.access import NotFound, Role, require
from cbr.services.recordings import recordings
from signals import kinds
from webui.analysis import subject_charts, summaries
from webui.analysis.legend import Legend
from webui.analysis.summary import panels
from webui.pages import actor

Totals = list[tuple[str, int]]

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
    require(actor(request), Role.CLINICIAN)
    stored = recordings.visible_to(actor(request)).filter(subject=subject_id)
    made_by = filter(None, map(lineage.current, sorted(stored, key=lambda one: (one.date, one.pk))))
    current = [analyses.get(actor(request), one.pk) for one in list(made_by)[-_MOST_RECORDINGS:]]
    if not current:
        raise NotFound("You have no finished analysis of this subject.")
    summarised = [one for one in current if stored_summaries.possible(one.recording)]
    made = {one: stored_summaries.of(actor(request), one) for one in summarised}
    by_library: dict[Library, dict[Analysis, Totals]] = defaultdict(dict)
    for one in current:
        kept = summary.curves["totals"] if (summary := made.get(one)) else {}
        for kind, part in sorted(lineage.current_results(one.recording).items(), key=_in_order):
            by_library[part.library][part] = kept.get(kind) or analyses.interpretation(part).totals(kind)
    page = {
        "subject": current[0].recording.subject,
        "sections": [_section(library, totals) for library, totals in by_library.items()],
        "over_time": _over_time(made),
    }
    return render(request, "analysis/subject.html", page)


def _in_order(part: tuple[str, Analysis]) -> int:
    return kinds.NAMES.index(part[0])


def _section(library: Library, totals: dict[Analysis, Totals]) -> dict[str, Any]:
    """The classes that count in each recording. Measures are here only for a kind that no summary has."""
    legend, kind = Legend(library), kinds.get(library.kind)
    shares = [
        {legend(label): count / analysis.summary["segments"] for label, count in counted}
        for analysis, counted in totals.items()
    ]
    own = kind.name not in KINDS
    return {
        "library": library,
        "kind": kind,
        "rows": [
            (analysis, list(one.items())[:1], summaries.means(analysis, kind.followed if own else ()))
            for analysis, one in zip(totals, shares, strict=True)
        ],
        "shares": subject_charts.class_shares(list(totals), legend, shares),
        "trend": subject_charts.trend(list(totals)) if own else None,
    }


def _over_time(made: dict[Analysis, StoredSummary | None]) -> dict[str, Any]:
    """The summaries of the latest recordings, a column each, and a chart of each measure that changes."""
    chosen, columns = list(made), {one: figures(summary.content) for one, summary in made.items() if summary}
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
