"""The pages that show analyses."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Q
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render

from cbr.engine import METHODS
from cbr.models import Analysis
from cbr.services import analyses, decisions, evidence, findings, libraries, recordings, starters
from cbr.services.access import NotFound
from signals import kinds
from signals.errors import InputError
from webui import charts
from webui.analyses import match_charts, recording_charts, segment_views, subject_charts
from webui.analyses.legend import Legend, captioned, class_counts
from webui.pages import actor, csv_download, number_in, page_of

_TAB_TITLES = {"rsa": "Breaths", "ecg": "ECG beats", "abp": "Pressure pulses", "icg": "ICG beats"}
_RUNS_SHOWN = 12
_MOST_EVENTS = 1500


def analysis_list(request: HttpRequest) -> HttpResponse:
    found = analyses.visible_to(actor(request)).filter(corrections=None)
    if search := request.GET.get("q", "").replace("\0", "").strip():
        found = found.filter(
            Q(recording__name__icontains=search) | Q(recording__subject__pseudonym__icontains=search)
        )
    page = page_of(request, found.prefetch_related("library__classes"), 30)
    rows = [
        {
            "analysis": analysis,
            "noun": kinds.get(analysis.library.kind).noun,
            "counts": class_counts(analysis, Legend(analysis.library)) if analysis.finished_at else [],
        }
        for analysis in page
    ]
    return render(request, "analyses/list.html", {"page": page, "rows": rows, "search": search})


def detail(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get(actor(request), analysis_id)
    page = _heading(analysis) | {"tabs": _tabs(request, analysis), "correction": analysis.corrections.first()}
    if analysis.finished_at:
        legend = Legend(analysis.library)
        runs = findings.runs(analysis)
        longest = sorted(sorted(runs, key=lambda run: -run.length)[:_RUNS_SHOWN], key=lambda run: run.first)
        page |= _results(analysis, legend) | segment_views.panel(request, analysis, legend)
        page |= {"runs": [(run, legend(run.label)) for run in longest], "run_count": len(runs)}
    return render(request, "analyses/detail.html", page)


def strip(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    timeline = analyses.timeline_of(analysis)
    start_s = number_in(request, "start", timeline.start_s)
    end_s = number_in(request, "end", timeline.end_s)
    if not -1e7 < start_s < end_s < 1e7:
        raise InputError("The stretch must end after it starts, and lie near the recording.")
    figure = recording_charts.strip(
        analysis.library.kind,
        recordings.signals_of(analysis.recording),
        timeline,
        findings.course(analysis),
        Legend(analysis.library),
        (start_s, end_s),
        request.GET.get("show", ""),
    )
    events = {"beats": timeline.beats_s, "breaths": timeline.breaths_s}
    near = {name: times_s[slice(*times_s.searchsorted((start_s, end_s)))] for name, times_s in events.items()}
    return charts.json_response(
        {"figure": figure} | {name: times_s[:_MOST_EVENTS] for name, times_s in near.items()}
    )


def report(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    legend = Legend(analysis.library)
    page = _heading(analysis) | _results(analysis, legend)
    examples = []
    for label, _ in analysis.summary["counts"][:3]:
        clearest = analysis.diagnoses.filter(label=label, unfamiliar=False).order_by(
            "-probability", "number"
        )[0]
        matches = evidence.matches(clearest)[0][:3]
        figure = match_charts.overlay(clearest.segment, analysis.library.kind, page["noun"], matches, legend)
        figure["layout"] |= {"height": 130, "showlegend": False, "margin": {"l": 28, "r": 6, "t": 4, "b": 20}}
        for axis in ("xaxis", "yaxis"):
            figure["layout"][axis]["title"]["text"] = ""
        examples.append({"diagnosis": clearest, "look": legend(label), "matches": matches, "figure": figure})
    decided = list(
        decisions.current(analysis).select_related("by", "diagnosis").order_by("diagnosis__number")
    )
    page |= {
        "examples": examples,
        "decided": decided,
        "accepted": sum(decision.rank == 1 for decision in decided),
        "overridden": sum(decision.rank != 1 for decision in decided),
        "overrides": Counter(
            (decision.diagnosis.label, decision.label, decision.get_reason_display())
            for decision in decided
            if decision.rank != 1
        ).most_common(5),
        "notes": list(dict.fromkeys(decision.note for decision in decided if decision.note))[:3],
        "deciders": sorted({str(decision.by) for decision in decided}),
    }
    return render(request, "analyses/report.html", page)


def results_csv(request: HttpRequest, analysis_id: int) -> StreamingHttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    measures = list(kinds.get(analysis.library.kind).measures)
    decided = {
        number: rest
        for number, *rest in decisions.current(analysis).values_list(
            "diagnosis__number", "label", "reason", "note"
        )
    }
    ranks = [f"{name}_{place}" for place in (1, 2, 3) for name in ("class", "probability")]
    header = ["number", "start_s", "end_s", *ranks, "unfamiliar", *measures, "decision", "reason", "note"]

    def row(found: Any) -> list[object]:
        top = [
            cell
            for ranked in found.ranking[:3]
            for cell in (ranked["label"], round(ranked["probability"], 4))
        ]
        return [
            *(found.number, round(found.start_s, 3), round(found.end_s, 3)),
            *(top + [""] * (len(ranks) - len(top))),
            found.unfamiliar,
            *(round(found.measures[name], 4) if name in found.measures else "" for name in measures),
            *decided.get(found.number, ("", "", "")),
        ]

    rows = analysis.diagnoses.defer("samples", "context", "neighbours", "rivals").iterator()
    return csv_download(f"analysis-{analysis.pk}.csv", header, map(row, rows))


def subject(request: HttpRequest, subject_id: int) -> HttpResponse:
    visible = (
        analyses.visible_to(actor(request)).filter(recording__subject=subject_id).exclude(finished_at=None)
    )
    latest = {(analysis.library_id, analysis.recording_id): analysis for analysis in visible.order_by("pk")}
    if not latest:
        raise NotFound("You have no finished analysis of this subject.")
    by_library = defaultdict(list)
    for _, analysis in sorted(latest.items()):
        by_library[analysis.library].append(analysis)
    sections = []
    for library, course in by_library.items():
        legend = Legend(library)
        sections.append(
            {
                "library": library,
                "kind": kinds.get(library.kind),
                "rows": [(analysis, class_counts(analysis, legend)[0]) for analysis in course],
                "shares": subject_charts.class_shares(course, legend),
                "trend": subject_charts.trend(course),
            }
        )
    page = {"subject": next(iter(latest.values())).recording.subject, "sections": sections}
    return render(request, "analyses/subject.html", page)


def _heading(analysis: Analysis) -> dict[str, Any]:
    return {
        "analysis": analysis,
        "recording": analysis.recording,
        "library": analysis.library,
        "noun": kinds.get(analysis.library.kind).noun,
        "method": METHODS[analysis.method].title,
    }


def _results(analysis: Analysis, legend: Legend) -> dict[str, Any]:
    summary = analysis.summary
    timeline = analyses.timeline_of(analysis)
    counts = class_counts(analysis, legend)
    groups: Counter[str] = Counter()
    for row in counts:
        if row["look"].group:
            groups[row["look"].group] += row["count"]
    headline = {
        name: mean for name, mean in summary["means"].items() if name.endswith(("swing_bpm", "_mmhg"))
    }
    return {
        "summary": summary,
        "timeline": timeline,
        "counts": counts,
        "groups": groups.most_common(),
        "means": captioned(headline, analysis.library.kind),
        "usable_share": 1 - summary["unusable_s"] / summary["analysed_s"] if summary["analysed_s"] else None,
        "deep_breathing": findings.deep_breathing(analysis),
        "decided_count": decisions.current(analysis).count(),
        "overview": recording_charts.overview(findings.course(analysis), timeline, legend),
    }


def _tabs(request: HttpRequest, analysis: Analysis) -> list[dict[str, Any]]:
    """Every analysis that the recording's signals allow and that some library can answer."""
    answerable = {
        *starters.NAMES.values(),
        *libraries.visible_to(actor(request)).values_list("kind", flat=True),
    }
    latest = {
        other.library.kind: other for other in analysis.recording.analyses.select_related("library").reverse()
    }
    latest[analysis.library.kind] = analysis
    return [
        {"kind": kind, "title": title, "analysis": latest.get(kind)}
        for kind, title in _TAB_TITLES.items()
        if kind in analysis.recording.kinds and kind in answerable
    ]
