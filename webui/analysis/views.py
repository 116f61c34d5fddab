"""The pages that show analyses."""

from typing import Any

import numpy as np
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.models import Analysis
from cbr.services.analysis import analyses, lineage, time_course
from cbr.services.analysis.summaries import draws_on, first_finding, one_reading
from signals import kinds
from signals.errors import InputError
from signals.recording import ChannelRole
from webui import charts
from webui.analysis import _spans, segment_views, strip_chart, summaries
from webui.analysis.frame import first_page, frame
from webui.analysis.legend import Legend, class_counts
from webui.pages import actor, number_in, page_of

_RUNS_SHOWN = 10
_SEGMENTS_IN_VIEW, _STRIPS_IN_VIEW = 9, 1.3
_MOST_EVENTS = 300


def analysis_list(request: HttpRequest) -> HttpResponse:
    found = lineage.one_of_each_recording(analyses.visible_to(actor(request)))
    if search := request.GET.get("q", "").replace("\0", "").strip():
        found = found.filter(
            Q(recording__name__icontains=search) | Q(recording__subject__pseudonym__icontains=search)
        )
    page = page_of(request, found.prefetch_related("library__classes"), 30)
    rows = [
        {
            "analysis": analysis,
            "url": first_page(analysis),
            "finding": first_finding(analysis),
            "noun": kinds.get(analysis.library.kind).noun,
            "counts": class_counts(analysis, Legend(analysis.library)) if analysis.finished_at else [],
        }
        for analysis in page
    ]
    has_pressure = any(ChannelRole.PRESSURE in analysis.recording.roles for analysis in page)
    shown = {"page": page, "rows": rows, "search": search, "has_pressure": has_pressure}
    return render(request, "analysis/list.html", shown)


def detail(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """A kind's tab. With `?part=totals`, only what a decision changes in it beside the segment's own panel."""
    analysis = analyses.get(actor(request), analysis_id)
    page = summaries.heading(analysis) | frame(request, analysis)
    if not analysis.finished_at:
        return render(request, "analysis/detail.html", page)
    return _finished_tab(request, analysis, page)


@one_reading()
def _finished_tab(request: HttpRequest, analysis: Analysis, page: dict[str, Any]) -> HttpResponse:
    legend, course = Legend(analysis.library), time_course.as_decided(analysis)
    runs = time_course.runs(analysis, course)
    page |= summaries.results(analysis, legend, course=course) | {
        "runs": [(run, legend(run.label)) for run in time_course.longest_of_each_class(runs, _RUNS_SHOWN)],
        "run_count": len(runs),
    }
    if request.GET.get("part") == "totals":
        return render(request, "analysis/totals.html", page)
    in_view = _STRIPS_IN_VIEW if page["kind"].drawing.stacked else _SEGMENTS_IN_VIEW
    page |= segment_views.panel(request, analysis, Legend(analysis.library, analysis.revision)) | {
        "window_s": np.clip(in_view * np.median(course.ends_s - course.starts_s), 10, 120),
        "strip_px": strip_chart.HEIGHT_PX,
    }
    page |= _spans.on_a_tab(analysis.recording) if draws_on(analysis) else {}
    return render(request, "analysis/detail.html", page)


def strip(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    timeline = analyses.timeline_of(analysis)
    start_s = number_in(request, "start", timeline.start_s)
    end_s = number_in(request, "end", timeline.end_s)
    if not -1e7 < start_s < end_s < 1e7:
        raise InputError("The stretch must end after it starts, and lie near the recording.")
    figure = strip_chart.strip(analysis, timeline, (start_s, end_s), request.GET.get("show", ""))
    events = {"beats": timeline.beats_s, "breaths": timeline.breaths_s}
    near = {name: times_s[slice(*times_s.searchsorted((start_s, end_s)))] for name, times_s in events.items()}
    # Too many to tell apart cannot be corrected; null asks the user to zoom in.
    markable = {name: times_s if len(times_s) <= _MOST_EVENTS else None for name, times_s in near.items()}
    return charts.json_response({"figure": figure} | markable)
