"""The one-page sheet for the patient: their breathing rate, their curve, and the change since last time."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from cbr.models import Analysis
from cbr.pipeline.summary import Section, figures
from cbr.services.analysis import analyses, summaries
from cbr.services.review import reports, signing
from webui import charts
from webui.analysis.summary import by_rate_for_patient
from webui.analysis.summary.charts import typical_breath
from webui.pages import actor

# By the section of a summary and the key in it: the sentence's subject, the unit and the decimals.
_COMPARED = {
    ("resonance", "rate_per_min"): ("Your best breathing rate", "breaths a minute", 1),
    ("resonance", "swing_bpm"): ("The rise and fall of your pulse at your best rate", "beats a minute", 0),
    ("deep_breathing", "swing_bpm"): (
        "The rise and fall of your pulse in slow breathing",
        "beats a minute",
        0,
    ),
    ("rest", "mean_bpm"): ("Your pulse at rest", "beats a minute", 0),
    ("rest", "rate_per_min"): ("Your breathing at rest", "breaths a minute", 0),
}
_MOST_EARLIER = 12


def patient(request: HttpRequest, analysis_id: int) -> HttpResponse:
    analysis = analyses.get_finished(actor(request), analysis_id)
    report, latest = reports.of(actor(request), analysis), signing.signatures(analysis.recording).first()
    if not (summary := report["summary"]):
        return redirect("analyses:report", analysis_id)
    earlier, resonance = _earlier(request, analysis), summary["resonance"]
    then = next(((one, old) for one, old in earlier if (old["resonance"] or {}).get("compared")), None)
    page = {
        "analysis": analysis,
        "recording": analysis.recording,
        "summary": summary,
        "signature": latest if latest and not signing.superseded(latest, report) else None,
        "attention": any(one["attention"] for one in summary["findings"]),
        "breath_s": (rate := figures(summary)["resonance_per_min"]) and 60 / rate,
        "curve": _curve(summary, then and then[1]),
        "then": resonance and then and then[0].recording.date,
        "changes": (changes := list(_changes(summary, earlier))),
        "compared": any(one["day"] for one in changes),
    }
    return render(request, "analysis/patient.html", page)


def _earlier(request: HttpRequest, analysis: Analysis) -> list[tuple[Analysis, Section]]:
    """The subject's recordings of earlier days with their summaries, the latest first."""
    recording = analysis.recording
    before = [
        one
        for one in reports.of_the_subject(actor(request), recording)
        if one.recording.date < recording.date and summaries.possible(one.recording)
    ]
    return [(one, summaries.so_far(one).content) for one in before[::-1][:_MOST_EARLIER]]


def _curve(summary: Section, last_time: Section | None) -> charts.Figure | None:
    if (summary["resonance"] or {}).get("compared"):
        return by_rate_for_patient(summary["resonance"], last_time and last_time["resonance"])
    if figure := typical_breath(summary["breathing"]):
        figure["layout"]["xaxis"]["title"]["text"] = "Seconds after you start to breathe in"
        figure["layout"]["yaxis"]["title"]["text"] = "Change of your pulse, beats a minute"
    return figure


def _changes(summary: Section, earlier: list[tuple[Analysis, Section]]) -> Iterator[dict[str, Any]]:
    """Each figure of today beside that of the last recording that has the same one."""
    for place, (title, unit, decimals) in _COMPARED.items():
        if (now := _figure(summary, *place)) is None:
            continue
        known = (
            (one.recording.date, value) for one, old in earlier if (value := _figure(old, *place)) is not None
        )
        day, before = next(known, (None, None))
        change = None if before is None else round(now, decimals) - round(before, decimals)
        yield {
            "title": title,
            "now": f"{round(now, decimals):g} {unit}",
            "day": day,
            "change": change and f"{abs(change):g} {'more' if change > 0 else 'less'} than",
        }


def _figure(summary: Section, section: str, key: str) -> float | None:
    found = summary[section] or {}
    # Breaths that are only estimated, and a resonance step that stands in for deep breathing, are not told as facts.
    estimated = (section, key) == ("rest", "rate_per_min") and summary["quality"][
        "breath_source"
    ] == "estimated"
    return (
        None if estimated or (section == "deep_breathing" and not found.get("intended")) else found.get(key)
    )
