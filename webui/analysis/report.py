"""An analysis to take away: the one-page report, and every segment as CSV."""

from collections import Counter
from typing import Any

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from cbr.engine.results import CASES_A_CLASS, DIFFERENTIAL
from cbr.models import Analysis, Diagnosis
from cbr.services.analysis import analyses, evidence
from cbr.services.review import decisions
from signals import kinds
from webui.analysis import match_charts, summaries
from webui.analysis.legend import Legend
from webui.pages import actor, csv_download

_EXAMPLES = 3
_CLASSES_CHARTED = 8
_OVERRIDES_LISTED = 5
_NOTES_LISTED = 3


def report(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    legend = Legend(analysis.library)
    examples = [_example(analysis, label, legend) for label, _ in analysis.summary["counts"][:_EXAMPLES]]
    page = (
        summaries.heading(analysis)
        | summaries.results(analysis, legend, _CLASSES_CHARTED)
        | _verdicts(analysis)
    )
    return render(request, "analysis/report.html", page | {"examples": examples})


def _example(analysis: Analysis, label: str, legend: Legend) -> dict[str, Any]:
    """The segment of median probability: the clearest would flatter the suggestion."""
    of_class = analysis.diagnoses.filter(label=label, unfamiliar=False).order_by("-probability", "number")
    typical = of_class[of_class.count() // 2]
    backings = evidence.by_class(typical)[:DIFFERENTIAL]
    matches = backings[0].matches[:CASES_A_CLASS]
    kind = kinds.get(analysis.library.kind)
    figure = match_charts.overlay(typical.segment, kind.name, kind.noun, matches, legend, height=120)
    figure["layout"] |= {"showlegend": False, "margin": {"l": 28, "r": 6, "t": 4, "b": 20}}
    figure["layout"]["font"]["size"] = 10
    figure["layout"]["xaxis"] |= {"title": {}, "ticksuffix": " s"}
    figure["layout"]["yaxis"]["title"] = {}
    top = list(zip(typical.ranking, backings, strict=False))
    return {"diagnosis": typical, "look": legend(label), "top": top, "figure": figure}


def _verdicts(analysis: Analysis) -> dict[str, Any]:
    decided = decisions.current(analysis).order_by("diagnosis__number")
    rows = list(decided.values_list("rank", "diagnosis__label", "label", "reason", "note", "by__username"))
    reasons = dict(decided.model.Reason.choices)
    overrides = Counter(
        (suggested, label, reasons.get(reason, ""))
        for rank, suggested, label, reason, *_ in rows
        if rank != 1
    )
    notes = list(dict.fromkeys(note for *_, note, _ in rows if note))
    listed = overrides.most_common(_OVERRIDES_LISTED)
    return {
        "accepted": len(rows) - overrides.total(),
        "overridden": overrides.total(),
        "overrides": listed,
        "notes": notes[:_NOTES_LISTED],
        "abridged": len(overrides) > len(listed) or len(notes) > _NOTES_LISTED,
        "deciders": sorted({by or "The command line" for *_, by in rows}),
    }


def results_csv(request: HttpRequest, analysis_id: int) -> StreamingHttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    measures = list(kinds.get(analysis.library.kind).measures)
    verdicts = decisions.current(analysis).values_list("diagnosis__number", "label", "reason", "note")
    decided = {number: rest for number, *rest in verdicts}
    ranks = [f"{name}_{place}" for place in (1, 2, 3) for name in ("class", "probability")]
    header = ["number", "start_s", "end_s", *ranks, "unfamiliar", *measures, "decision", "reason", "note"]

    def row(found: Diagnosis) -> list[object]:
        top = [cell for one in found.ranking[:3] for cell in (one["label"], round(one["probability"], 4))]
        return [
            *(found.number, round(found.start_s, 3), round(found.end_s, 3)),
            *(top + [""] * (len(ranks) - len(top))),
            found.unfamiliar,
            *(round(found.measures[name], 4) if name in found.measures else "" for name in measures),
            *decided.get(found.number, ("", "", "")),
        ]

    rows = analysis.diagnoses.defer("samples", "context", *Diagnosis.NAMING_CASES).iterator()
    return csv_download(f"analysis-{analysis.pk}.csv", header, map(row, rows))
