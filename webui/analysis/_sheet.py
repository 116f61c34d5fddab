"""Laying a report out as a sheet, whether it is today's or a signed copy."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from cbr.engine.results import CASES_A_CLASS, DIFFERENTIAL
from cbr.models import Analysis, Decision, Diagnosis, StoredRecording
from cbr.pipeline.interpretation import BEATS, BREATHS, Rhythm
from cbr.pipeline.summary import QUESTIONS, Section, figures
from cbr.services.analysis import analyses, evidence
from cbr.services.review.reports import Report
from signals import kinds
from signals.segment.breathing.timing_words import how_judged
from webui import charts
from webui.analysis import _spans, ecg_paper, match_charts, summaries
from webui.analysis.legend import Legend
from webui.analysis.summary import panels
from webui.analysis.summary.charts import episode_name, spectrum, typical_breath
from webui.analysis.summary.course_chart import course_chart

_EXAMPLES = 6
_OVERRIDES_LISTED = 5
_NOTES_LISTED = 3
_HEADLINES = (
    *("mean_bpm", "lowest_bpm", "highest_bpm", "rate_per_min", "swing_bpm", "rmssd_ms", "sdnn_ms"),
    *("systolic_mmhg", "diastolic_mmhg", "usable_share"),
)


def sheet(recording: StoredRecording, report: Report) -> dict[str, Any]:
    stored = recording.analyses.select_related("library").in_bulk(
        [one["analysis"] for one in report["parts"]]
    )
    parts = [_part(stored[one["analysis"]], one, report["summary"]) for one in report["parts"]]
    made_by = stored[report["analysis"]]
    examples = [
        _example(part["analysis"], part["analysis"].diagnoses.get(number=number), part["legend"])
        for part in parts
        for number in part["examples"][: max(_EXAMPLES // len(parts), 1)]
    ]
    page = {
        "report": report,
        **_spans.in_a_report(made_by, report.get("spans", [])),
        "made_by": made_by,
        "about": report["recording"] | {"date": date.fromisoformat(report["recording"]["date"])},
        "parts": parts,
        "examples": examples,
        "missing": [one | {"title": _title(one["kind"])} for one in report["missing"]],
        "decided": [part for part in parts if part["deciders"]],
    }
    return page | (_summary(made_by, report["summary"], report["curves"]) if report["summary"] else {})


def _title(kind: str) -> str:
    return kinds.get(kind).tab or kinds.get(kind).title


def _summary(analysis: Analysis, summary: Section, curves: Section) -> dict[str, Any]:
    timeline, values = analyses.timeline_of(analysis), figures(summary)
    placed = [one for one in summary["findings"] if one["attention"] and one.get("start_s") is not None]
    # The strip shows how the foremost finding begins, or else the middle of the recording.
    at_s = placed[0]["start_s"] + 1.5 if placed else (timeline.start_s + timeline.end_s) / 2
    listed = summaries.listed(Rhythm.from_json(summary["rhythm"]), Legend(analysis.library))
    return {
        "summary": summary,
        "findings": summary["findings"],
        **panels.checks(summary),
        **_details(summary, curves),
        **listed,
        "episodes": [(episode_name(one.label), one) for one, *_ in listed["episodes"]],
        "headlines": panels.stats(values, [*_HEADLINES, *(["af_burden"] if values["af_burden"] else [])]),
        "timeline": timeline,
        "timing": how_judged(timeline.timing) if timeline.timing and timeline.timing.aligned else "",
        "strip": ecg_paper.printed(analysis.recording, timeline.beat_channel, at_s),
        "course": _for_paper(course_chart(timeline, summary, curves)),
    }


def _details(summary: Section, curves: Section) -> dict[str, Any]:
    """The tests and the phases. Where the recording was made for a test, a quiet rhythm stands aside."""
    details = panels.tests(summary, curves)
    states = [check["state"] for check in summary.get("checks", {}).values()]
    flagged = bool({"found", "possible"} & set(states) or summary["rhythm"]["episodes"])
    if shown := any(details[name] for name in ("tests", "phases")):
        details["spectrum"] = spectrum(curves["spectrum"], summary["breathing"])
        details["typical_breath"] = None if details["resonance"] else typical_breath(summary["breathing"])
    for figure in _figures_in(details):
        _for_paper(figure, 0.62)
    return details | {
        "has_details": shown,
        "rhythm_flagged": flagged,
        "rhythm_aside": bool(details["purpose"]) and not flagged,
        "checks_line": _in_one_line(summary.get("checks", {})),
    }


def _figures_in(value: Any) -> Iterator[charts.Figure]:
    if isinstance(value, dict) and "layout" in value:
        yield value
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _figures_in(inner)


def _in_one_line(checks: Section) -> str:
    """One line on checks of which none is found or possible."""
    open_ = [QUESTIONS[name].lower() for name, check in checks.items() if check["state"] == "not_judged"]
    if len(open_) in (0, len(checks)):
        return f"None of the {len(checks)} could be judged." if open_ else f"All {len(checks)}: not seen."
    return f"{len(checks) - len(open_)} not seen. Not judged: {'; '.join(open_)}."


def _for_paper(figure: charts.Figure, scale: float = 0.75) -> charts.Figure:
    layout = figure["layout"]
    layout |= {"height": round(scale * layout["height"]), "dragmode": False, "hovermode": False}
    layout["font"]["size"] = 10
    for name in layout:
        if name.startswith(("xaxis", "yaxis")):
            layout[name]["title"]["font"]["size"] = 9
    return figure


def _part(analysis: Analysis, part: dict[str, Any], summary: Section | None) -> dict[str, Any]:
    legend = Legend(analysis.library)
    return {
        **summaries.heading(analysis),
        "title": _title(part["kind"]),
        "library_name": part["library"],
        "legend": legend,
        "examples": part["examples"],
        "classes": [row | {"look": legend(row["label"])} for row in _classes(part, summary)],
        **_verdicts(part["verdicts"]),
        "following": part.get("following", []),
        "held_back": part.get("held_back", 0),
    }


def _classes(part: dict[str, Any], summary: Section | None) -> list[Section]:
    """The classes of a part, each with its `label`, its `share` and any `count`.

    A part has `counts` only where the summary has none.
    """
    if total := sum(count for _, count in part["counts"]):
        return [{"label": label, "count": count, "share": count / total} for label, count in part["counts"]]
    if summary and part["kind"] == BEATS:
        return list(summary["beats"]["classes"]) if summary["beats"] else []
    if summary and part["kind"] == BREATHS and (breathing := summary["breathing"]) and breathing["count"]:
        shares = sorted(breathing["shares"].items(), key=lambda pair: -pair[1])
        shares.append((None, breathing["unfamiliar_share"]))
        return [{"label": label, "share": share} for label, share in shares if share]
    return []


def _example(analysis: Analysis, typical: Diagnosis, legend: Legend) -> dict[str, Any]:
    backings = evidence.by_class(typical)[:DIFFERENTIAL]
    matches = backings[0].matches[:CASES_A_CLASS]
    kind = kinds.get(analysis.library.kind)
    figure = match_charts.overlay(typical.segment, kind.name, kind.noun, matches, legend, height=90)
    layout = figure["layout"]
    layout |= {"showlegend": False, "margin": {"l": 34, "r": 6, "t": 4, "b": 20}}
    layout["font"]["size"] = 10
    for name in layout:
        if name.startswith(("xaxis", "yaxis")):
            layout[name]["title"] = {}
    layout["xaxis"]["ticksuffix"] = " s"
    top = list(zip(typical.ranking, backings, strict=False))
    return {
        "diagnosis": typical,
        "noun": kind.noun,
        "look": legend(typical.label),
        "top": top,
        "figure": figure,
    }


def _verdicts(verdicts: list[dict[str, Any]]) -> dict[str, Any]:
    reasons = dict(Decision.Reason.choices)
    overrides: Counter[tuple[str, str, str]] = Counter()
    for one in verdicts:
        if one["rank"] != 1 or one["reason"] == Decision.Reason.ARTEFACT:
            label = one["label"] if one["rank"] != 1 else "no class"
            overrides[one["suggested"], label, reasons.get(one["reason"], "")] += one["count"]
    notes = list(dict.fromkeys(one["note"] for one in verdicts if one["note"]))
    listed = overrides.most_common(_OVERRIDES_LISTED)
    return {
        "accepted": sum(one["count"] for one in verdicts) - overrides.total(),
        "overridden": overrides.total(),
        "overrides": listed,
        "notes": notes[:_NOTES_LISTED],
        "abridged": len(overrides) > len(listed) or len(notes) > _NOTES_LISTED,
        "deciders": sorted({one["by"] or "The command line" for one in verdicts}),
    }
