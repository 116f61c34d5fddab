"""A stored summary, ready for the templates in templates/summary/."""

from collections.abc import Iterable
from typing import Any

from django.urls import reverse

from cbr.models import Analysis
from cbr.models.analyses import StoredSummary
from cbr.pipeline import words
from cbr.pipeline.interpretation import BEATS, BREATHS, STRETCHES
from cbr.pipeline.summary import (
    MEASURES,
    NEVER_ASSESSED,
    NORMAL_30_15,
    QUESTIONS,
    STATES,
    Section,
    figures,
    tables,
)
from cbr.services.analysis import summaries
from signals import kinds
from signals.variability.phases import BREATHING, GIVEN, HEART_RATE, MARKERS
from webui.analysis.legend import Legend
from webui.analysis.summary import charts
from webui.analysis.summary.course_chart import course_chart, phase_shades

_GROUPS = {
    "rate": ("mean_bpm", "lowest_bpm", "highest_bpm", "beats", "usable_share"),
    "rhythm": ("af_burden", "pauses"),
    "time": ("rmssd_ms", "sdnn_ms", "pnn50_percent", "mean_nn_ms", "corrected_share"),
    "bands": ("lf_ms2", "hf_ms2", "lf_hf_ratio"),
    "shape": ("sd1_ms", "sd2_ms", "dfa_alpha1"),
    "breathing": ("rate_per_min", "swing_bpm"),
    "pressure": ("baroreflex_ms_per_mmhg", "systolic_mmhg", "diastolic_mmhg"),
    "standing": (
        *("ratio_30_15", "initial_systolic_fall_mmhg"),
        *("sustained_systolic_fall_mmhg", "sustained_diastolic_fall_mmhg"),
    ),
}
_ORIGINS = {"ventricular": "Ventricular", "supraventricular": "Supraventricular", "premature": "Early beats"}
_PHASE_SOURCES = {
    GIVEN: "Marked by hand",
    MARKERS: "From the file's markers",
    BREATHING: "Found in the breathing",
    HEART_RATE: "Found in the heart rate",
}
_MOST_EVENTS = 8


def context(analysis: Analysis, stored: StoredSummary) -> dict[str, Any]:
    summary, curves, parts = stored.content, stored.curves, summaries.parts(analysis)
    values, centile = figures(summary), summary["hrv"]["rmssd_centile"]
    said = {*summary["hrv"]["withheld"], *summary["hrv"]["cautions"]}
    return {
        "summary": summary,
        "findings": [one | _link(parts, one) for one in summary["findings"]],
        **checks(summary),
        "look_first": [one | _link(parts, one) for one in summary["look_first"]],
        "stats": {group: stats(values, names) for group, names in _GROUPS.items()},
        "course": course_chart(
            summaries.newest_timeline(parts),
            summary,
            curves,
        ),
        "phases": _phases(summary),
        "hours": tables.hours(summary),
        "ectopy": [
            (title, summary["beats"][name]) for name, title in _ORIGINS.items() if _has(summary, name)
        ],
        "beat_classes": _beat_classes(summary, parts),
        **_events(summary, parts),
        "breath_classes": _breath_classes(summary, parts),
        "typical_breath": charts.typical_breath(summary["breathing"]),
        "spectrum": charts.spectrum(curves["spectrum"], summary["breathing"]),
        "poincare": charts.poincare(curves["poincare_ms"], summary["hrv"]),
        "centile": None if centile is None else words.centile(centile),
        "reference": charts.reference(summary),
        "normal_30_15": NORMAL_30_15,
        "libraries": [part.library for part in parts.values() if part.finished_at],
        "remarks": [warning for warning in summary["warnings"] if warning not in said],
    }


def checks(summary: Section) -> dict[str, Any]:
    """The context of summary/checks.html: the questions by their state, those with one reason together."""
    rows: dict[tuple[str, str | None], list[str]] = {}
    for question, title in QUESTIONS.items():
        if check := summary.get("checks", {}).get(question):
            # What is found or possible has its sentence among the findings.
            reason = check["reason"] if check["state"] == "not_judged" else None
            rows.setdefault((check["state"], reason), []).append(title)
    in_order = sorted(rows.items(), key=lambda row: list(STATES).index(row[0][0]))
    return {
        "checks": [
            {"state": state, "title": STATES[state], "questions": titles, "reason": reason}
            for (state, reason), titles in in_order
        ],
        "never_assessed": NEVER_ASSESSED,
    }


def _has(summary: Section, origin: str) -> bool:
    return bool(summary["beats"] and summary["beats"][origin])


def _link(parts: summaries.Parts, entry: Section) -> dict[str, str]:
    if "kind" not in entry:
        return {}
    url = reverse("analyses:detail", args=[parts[entry["kind"]].pk])
    return {"url": f"{url}?segment={entry['number']}", "noun": kinds.get(entry["kind"]).noun}


def stats(values: dict[str, float | None], names: Iterable[str]) -> list[tuple[str, str, str]]:
    return [
        (MEASURES[name].caption, MEASURES[name].shown(values[name]), MEASURES[name].unit)
        for name in names
        if values[name] is not None
    ]


def _phases(summary: Section) -> dict[str, Any] | None:
    if not (table := tables.phases(summary)):
        return None
    names, times, *rows = table
    return {
        "columns": list(zip(names[1:], times[1:], phase_shades(summary["phases"]), strict=True)),
        "rows": rows,
        "source": _PHASE_SOURCES[summary["phases"][0]["source"]],
    }


def _beat_classes(summary: Section, parts: summaries.Parts) -> list[Section]:
    rows = summary["beats"]["classes"] if summary["beats"] else []
    legend = Legend(parts[BEATS].library) if rows else None
    return [row | {"position": legend(row["label"]).position} for row in rows if legend]


def _breath_classes(summary: Section, parts: summaries.Parts) -> list[Section]:
    breathing = summary["breathing"]
    if not breathing or not breathing["count"]:
        return []
    legend = Legend(parts[BREATHS].library)
    shares = [
        *sorted(breathing["shares"].items(), key=lambda pair: -pair[1]),
        (None, breathing["unfamiliar_share"]),
    ]
    return [{"look": legend(label), "share": share} for label, share in shares if share]


def _events(summary: Section, parts: summaries.Parts) -> dict[str, Any]:
    """The longest few of each sort in turn, in order of time."""
    rhythm = summary["rhythm"]
    sorts: dict[str, list[tuple[str, Section]]] = {}
    for one in rhythm["episodes"]:
        sorts.setdefault(charts.episode_name(one["label"]), []).append((STRETCHES, one))
    for one in rhythm["pauses"]:
        sorts.setdefault("Pause" if one["confirmed"] else "Pause or missed beats", []).append(
            (STRETCHES, one)
        )
    for origin in ("ventricular", "supraventricular"):
        runs = summary["beats"][origin]["patterns"] if _has(summary, origin) else []
        sorts[f"{_ORIGINS[origin]} run"] = [(BEATS, one) for one in runs if one["pattern"] == "run"]
    turns = [
        (
            turn,
            one | {"title": title, "length_s": one["end_s"] - one["start_s"], "url": _at(parts, kind, one)},
        )
        for title, found in sorts.items()
        for turn, (kind, one) in enumerate(
            sorted(found, key=lambda pair: pair[1]["start_s"] - pair[1]["end_s"])
        )
    ]
    longest = [event for _, event in sorted(turns, key=lambda pair: pair[0])[:_MOST_EVENTS]]
    return {
        "events": sorted(longest, key=lambda event: event["start_s"]),
        "more_events": len(turns) > len(longest),
    }


def _at(parts: summaries.Parts, kind: str, event: Section) -> str:
    part = parts.get(kind)
    if not part or not part.finished_at:
        return ""
    at_s = event["start_s"] + (kind == STRETCHES)
    return f"{reverse('analyses:detail', args=[part.pk])}?at={at_s:.2f}"
