"""The panel for one breath, beat or pulse: its differential, its evidence and the decision on it."""

from typing import Any

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from cbr.models import Analysis, Decision, Diagnosis
from cbr.services.analysis import analyses, evidence, summaries, time_course
from cbr.services.curation import renames
from cbr.services.review import decisions
from signals import kinds
from webui.analysis import _followers, match_charts
from webui.analysis.descriptors import panel as descriptor_panel
from webui.analysis.forms import OneDecisionForm
from webui.analysis.legend import Legend, captioned
from webui.pages import actor, errors_into, number_in

_WEIGHTS_SHOWN = 6


def segment(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    return render(
        request,
        "analysis/segment.html",
        panel(request, analysis, Legend(analysis.library, analysis.revision)),
    )


def descriptors(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    chosen = _chosen(request, analysis)
    withheld = kinds.get(analysis.library.kind).sinus_classes if chosen.in_fibrillation else ()
    shown = descriptor_panel.with_opinions(analysis.library, chosen.segment, withheld)
    return render(request, "descriptors/panel.html", shown)


@require_POST
def decide(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    form = OneDecisionForm(analysis, request.POST)
    if "withdraw" in request.POST:
        decisions.withdraw(actor(request), analysis, _chosen(request, analysis).number)
    elif "undo" in request.POST:
        decisions.undo(actor(request), analysis, _followers.posted_number(request, "undo"))
    elif form.is_valid():
        with errors_into(form):
            decisions.decide(actor(request), analysis, [_chosen(request, analysis).number], **form.verdict())
    page = panel(request, analysis, Legend(analysis.library, analysis.revision))
    refused = "undo" not in request.POST and form.errors
    return render(request, "analysis/segment.html", page | ({"form": form} if refused else {}))


@summaries.one_reading()
def panel(request: HttpRequest, analysis: Analysis, legend: Legend) -> dict[str, Any]:
    kind = kinds.get(analysis.library.kind)
    diagnosis = _chosen(request, analysis)
    found, at = analyses.interpretation(analysis), diagnosis.number - 1
    ranked, count = found.decided(kind.name).every[at], found.counts(kind.name)[at]
    backings = evidence.by_class(diagnosis)
    opened, compared = _compared(backings, int(number_in(request, "case", 0)))
    skipped, kept_below = evidence.passed_over(diagnosis)
    explanation = evidence.explain(analysis, diagnosis, compared.case) if compared else None
    decision = diagnosis.decisions.filter(current=True).select_related("by", "proposal", "case_class").first()
    weights = sorted(explanation.weights.items(), key=lambda item: -item[1]) if explanation else []
    initial: dict[str, Any] = {
        "label": "" if diagnosis.unfamiliar else renames.since(analysis)(diagnosis.label)
    }
    source = _followers.source_of(analysis, diagnosis)
    if source and source["explains"] and count.counted:
        initial = {"label": count.counted, "reason": Decision.Reason.SHAPE}
    if decision:
        initial = {"label": decision.case_class.name, "reason": decision.reason, "note": decision.note}
        initial["alone"] = not decision.spreads
    # With no strip above it, the chart has the room to itself.
    height_px = 250 if analysis.summary["segments"] > 1 else 440
    return {
        "analysis": analysis,
        "noun": kind.noun,
        "drawing": kind.drawing,
        "diagnosis": diagnosis,
        "count": count,
        "in_fibrillation": diagnosis.in_fibrillation
        and found.rhythm.in_fibrillation(np.array([ranked.start_s]), np.array([ranked.end_s]))[0],
        "counted_label": time_course.label_of(ranked, count) or "",
        "top": [
            {"look": legend(ranked["label"]), "foremost": backing.foremost, **ranked}
            for ranked, backing in zip(diagnosis.ranking[:3], backings, strict=False)
        ],
        "plausible": [legend(label) for label in diagnosis.plausible or ()],
        "measures": captioned(diagnosis.measures, kind.name),
        "skipped": skipped,
        "kept_below": kept_below,
        "backings": [(backing, legend(backing.label)) for backing in backings],
        "opened": opened,
        "with_lengths": kind.drawing.stretched,
        "compared": compared,
        "overlay": match_charts.overlay(
            diagnosis.segment, kind.name, kind.noun, opened.matches, legend, compared, explanation, height_px
        ),
        "weights": weights[:_WEIGHTS_SHOWN],
        "slot_rows": match_charts.slot_rows(explanation),
        "decision": decision,
        "outcome": decision and _followers.outcome(analysis, decision, diagnosis.number),
        "source": source,
        "decided_count": decisions.current(analysis).count(),
        "form": OneDecisionForm(analysis, initial=initial),
    }


def _compared(
    backings: list[evidence.Backing], case_id: int
) -> tuple[evidence.Backing, evidence.Match | None]:
    """The case asked for with its class, or else the first class with its heaviest voter."""
    asked = ((one, match) for one in backings for match in one.matches if match.case.pk == case_id)
    return next(asked, (backings[0], next(iter(backings[0].matches), None)))


def _chosen(request: HttpRequest, analysis: Analysis) -> Diagnosis:
    """The segment that the query string names: by number, by a time in it, or as the next of a class."""
    number = int(number_in(request, "segment", 1))
    if "at" in request.GET:
        number = time_course.course(analysis).number_at(number_in(request, "at", 0))
    for way in {"next", "previous"} & set(request.GET):
        label = request.GET[way] or None
        number = time_course.as_decided(analysis).next_of(label, number, backwards=way == "previous")
    return analyses.segment(analysis, number)
