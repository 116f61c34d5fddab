"""“Check with me”: one question at a time, on the segment whose answer would settle most."""

from itertools import zip_longest
from typing import Any
from urllib.parse import urlencode

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Analysis
from cbr.pipeline.interpretation import SPREADING
from cbr.services.analysis import analyses
from cbr.services.analysis.summaries import one_reading
from cbr.services.base.access import Conflict, NotFound
from cbr.services.curation import renames
from cbr.services.review import corrections, decisions
from signals import kinds
from signals.errors import InputError
from webui import charts
from webui.analysis import _followers, strip_chart, summaries
from webui.analysis.frame import version
from webui.analysis.legend import CLASS_KEYS, Legend, captioned
from webui.pages import actor

_MOST_SKIPPED, _MEASURES_SHOWN = 200, 4
_SEGMENTS_IN_VIEW, _STRIPS_IN_VIEW = 9, 1.3


def check(request: HttpRequest, analysis_id: int) -> HttpResponse:
    """The query string keeps the `skip`ped numbers, and `more` to go on when answers would change little."""
    analysis = analyses.get_finished(actor(request), analysis_id)
    kind = kinds.get(analysis.library.kind)
    if kind.name not in SPREADING:
        raise NotFound(
            f"Decisions on {kind.nouns} do not spread, so there is nothing to ask; open their tab."
        )
    skipped = [int(one) for one in request.GET.get("skip", "").split() if one.isdecimal() and len(one) < 10]
    if request.method == "POST":
        return _step(request, analysis, skipped)
    page = summaries.heading(analysis) | {"version": version(request, analysis)}
    with one_reading():
        question = corrections.ask(actor(request), analysis, skipped)
        if question and (not question.settled or "more" in request.GET):
            page |= _question(analysis, question.number)
        page |= _so_far(request, analysis) | {"question": question, "skipped": len(skipped)}
    return render(request, "analysis/check.html", page)


def _step(request: HttpRequest, analysis: Analysis, skipped: list[int]) -> HttpResponse:
    posted = request.POST
    try:
        if "undo" in posted:
            messages.success(request, _followers.undone(request, analysis))
        elif "skip" in posted:
            skipped = list(dict.fromkeys([*skipped, _followers.posted_number(request, "number")]))
        elif "label" in posted or "artefact" in posted:
            number = _followers.posted_number(request, "number")
            corrections.answer(
                actor(request), analysis, number, None if "artefact" in posted else _label(request)
            )
    except Conflict as conflict:
        messages.warning(request, str(conflict))
    kept = {
        "skip": " ".join(map(str, skipped[-_MOST_SKIPPED:])),
        "more": int("more" in {*posted, *request.GET}),
    }
    query = urlencode({name: value for name, value in kept.items() if value})
    return redirect(f"{request.path}?{query}".removesuffix("?"))


def _label(request: HttpRequest) -> str:
    if label := request.POST["label"]:
        return str(label)
    raise InputError("No class is chosen; press the button of one.")


def _question(analysis: Analysis, number: int) -> dict[str, Any]:
    kind, legend = kinds.get(analysis.library.kind), Legend(analysis.library)
    diagnosis, today = analyses.segment(analysis, number), renames.since(analysis)
    count = analyses.interpretation(analysis).counts(kind.name)[number - 1]
    measures = {name: value for name, value in diagnosis.measures.items() if name != "beat_s"}
    looks = list(legend.looks.values())
    return {
        "diagnosis": diagnosis,
        "count": count,
        "voted": [(legend(today(one["label"])), one["probability"]) for one in diagnosis.ranking[:3]],
        "measures": captioned(measures, kind.name)[:_MEASURES_SHOWN],
        "classes": list(zip_longest(looks, CLASS_KEYS[: len(looks)])),
        "figure": _in_its_surroundings(analysis, diagnosis.start_s, diagnosis.end_s),
    }


def _in_its_surroundings(analysis: Analysis, start_s: float, end_s: float) -> charts.Figure:
    kind = kinds.get(analysis.library.kind)
    in_view = _STRIPS_IN_VIEW if kind.has_episodes else _SEGMENTS_IN_VIEW
    middle_s, half_s = (start_s + end_s) / 2, float(np.clip(in_view * (end_s - start_s), 6, 60)) / 2
    figure = strip_chart.strip(
        analysis, analyses.timeline_of(analysis), (middle_s - half_s, middle_s + half_s)
    )
    frame = {"type": "rect", "x0": start_s, "x1": end_s, "y0": 0, "y1": 1, "yref": "paper"}
    figure["layout"]["shapes"].append(frame | {"line": {"color": charts.INK, "width": 2}})
    return figure


def _so_far(request: HttpRequest, analysis: Analysis) -> dict[str, Any]:
    """The reader's latest answer with what it changed, and what the segments count as now."""
    found, kind, legend = analyses.interpretation(analysis), analysis.library.kind, Legend(analysis.library)
    answers = decisions.current(analysis).filter(spreads=True)
    own = answers.filter(by=actor(request), carried=False).select_related("case_class", "diagnosis")
    latest, spread = own.order_by("pk").last(), found.spread(kind)
    return {
        "latest": latest,
        "outcome": latest and _followers.outcome(analysis, latest, latest.diagnosis.number),
        "answers": answers.count(),
        "following": len(spread.followers),
        "held_back": len(spread.held_back),
        "totals": [(legend(label), count) for label, count in found.totals(kind)],
    }
