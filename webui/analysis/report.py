"""An analysis to take away: the one-page report, and every segment as CSV."""

from collections import Counter
from itertools import islice
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render

from cbr.engine.results import CASES_A_CLASS, DIFFERENTIAL
from cbr.models import Analysis, Decision, Diagnosis
from cbr.pipeline.interpretation import Rhythm
from cbr.pipeline.summary import figures
from cbr.services.analysis import analyses, evidence, time_course
from cbr.services.analysis import summaries as stored_summaries
from cbr.services.review import decisions, signing
from signals import kinds
from signals.segment.types import Timeline
from webui.analysis import ecg_paper, match_charts, summaries
from webui.analysis.forms import SignatureForm
from webui.analysis.legend import Legend
from webui.analysis.summary import panels
from webui.pages import actor, csv_download, errors_into

_EXAMPLES = 3
_CLASSES_CHARTED = 8
_OVERRIDES_LISTED = 5
_NOTES_LISTED = 3
_HEADLINES = (
    *("mean_bpm", "lowest_bpm", "highest_bpm", "rate_per_min", "swing_bpm", "rmssd_ms", "sdnn_ms"),
    *("systolic_mmhg", "diastolic_mmhg", "usable_share"),
)


def report(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    form = SignatureForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            signing.sign(
                actor(request), analysis, form.cleaned_data["impression"], seen=form.cleaned_data["seen"]
            )
            return redirect("analyses:report", analysis.pk)
    legend, course = Legend(analysis.library), time_course.as_decided(analysis)
    counts = Counter(course.labels[code] for code in course.codes.tolist()).most_common()
    overruled = decisions.current(analysis).filter(~Q(rank=1) | Q(reason=Decision.Reason.ARTEFACT))
    upheld = analysis.diagnoses.filter(unfamiliar=False).exclude(pk__in=overruled.values("diagnosis"))
    shown = (label for label, _ in counts if label and upheld.filter(label=label).exists())
    page = summaries.heading(analysis) | summaries.results(analysis, legend, _CLASSES_CHARTED, course)
    page |= (
        _verdicts(analysis)
        | _summary(request, analysis, page["timeline"])
        | _signature(request, analysis, form)
    )
    page |= {
        "counts": [
            {"look": legend(label), "count": count, "share": count / len(course.codes)}
            for label, count in counts
        ],
        "examples": [_example(analysis, upheld, label, legend) for label in islice(shown, _EXAMPLES)],
    }
    return render(request, "analysis/report.html", page)


def _summary(request: HttpRequest, analysis: Analysis, timeline: Timeline) -> dict[str, Any]:
    if not stored_summaries.possible(analysis.recording):
        return {}
    if not (stored := stored_summaries.of(actor(request), analysis)):
        awaited = stored_summaries.awaited(analysis)
        return {"job": awaited and awaited.job}
    findings, values = stored.content["findings"], figures(stored.content)
    placed = [one for one in findings if one["attention"] and one.get("start_s") is not None]
    # The strip shows how the foremost finding begins, or else the middle of the recording.
    at_s = placed[0]["start_s"] + 1.5 if placed else (timeline.start_s + timeline.end_s) / 2
    return {
        "findings": findings,
        **summaries.listed(Rhythm.from_json(stored.content["rhythm"]), Legend(analysis.library)),
        "headlines": panels.stats(values, _HEADLINES),
        "strip": ecg_paper.printed(analysis.recording, timeline.beat_channel, at_s),
    }


def _signature(request: HttpRequest, analysis: Analysis, posted: SignatureForm) -> dict[str, Any]:
    """A refused impression comes back as it was typed, under the report as it is now."""
    basis, latest = signing.basis(actor(request), analysis), analysis.signatures.select_related("by").first()
    impression = posted.data.get("impression", latest.impression if latest else "")
    return {
        "signature": latest if latest and latest.basis == basis else None,
        "outdated": latest if latest and basis and latest.basis != basis else None,
        "refusals": [error for errors in posted.errors.values() for error in errors],
        "form": basis and SignatureForm(initial={"impression": impression, "seen": basis}),
    }


def _example(analysis: Analysis, upheld: QuerySet[Diagnosis], label: str, legend: Legend) -> dict[str, Any]:
    """The segment of median probability: the clearest would flatter the suggestion."""
    of_class = upheld.filter(label=label).order_by("-probability", "number")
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
        (suggested, label if rank != 1 else "no class", reasons.get(reason, ""))
        for rank, suggested, label, reason, *_ in rows
        if rank != 1 or reason == Decision.Reason.ARTEFACT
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
    header.append("class")  # as it stands after the decisions
    course = time_course.as_decided(analysis)

    def row(found: Diagnosis) -> list[object]:
        top = [cell for one in found.ranking[:3] for cell in (one["label"], round(one["probability"], 4))]
        return [
            *(found.number, round(found.start_s, 3), round(found.end_s, 3)),
            *(top + [""] * (len(ranks) - len(top))),
            found.unfamiliar,
            *(round(found.measures[name], 4) if name in found.measures else "" for name in measures),
            *decided.get(found.number, ("", "", "")),
            course.labels[course.codes[found.number - 1]] or "unfamiliar",
        ]

    rows = analysis.diagnoses.defer("samples", "context", *Diagnosis.NAMING_CASES).iterator()
    return csv_download(f"analysis-{analysis.pk}.csv", header, map(row, rows))
