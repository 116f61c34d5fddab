"""A stored summary, ready for the templates in templates/summary/."""

from collections.abc import Iterable
from typing import Any

from django.urls import reverse

from cbr.models import Analysis
from cbr.models.analyses import StoredSummary
from cbr.pipeline import words
from cbr.pipeline.interpretation import BEATS, BREATHS, SPREADING, STRETCHES
from cbr.pipeline.summary import (
    MEASURES,
    NEVER_ASSESSED,
    QUESTIONS,
    STATES,
    Section,
    figures,
    tables,
    titles_of_tests,
    upright_tests,
)
from cbr.services.analysis import summaries
from signals import kinds
from signals.variability import SpectralSettings
from signals.variability.phases import BREATHING, GIVEN, HEART_RATE, MARKERS, MOUTH, PRESSURE, SCHEDULE
from webui.analysis.legend import Legend
from webui.analysis.summary import _test_charts, charts
from webui.analysis.summary.course_chart import course_chart, phase_shades

_GROUPS = {
    "rate": ("mean_bpm", "lowest_bpm", "highest_bpm", "beats", "usable_share"),
    "rhythm": ("af_burden", "pauses"),
    "time": ("rmssd_ms", "sdnn_ms", "pnn50_percent", "mean_nn_ms", "corrected_share"),
    "bands": ("lf_ms2", "hf_ms2", "lf_hf_ratio"),
    "shape": ("sd1_ms", "sd2_ms", "dfa_alpha1"),
    "breathing": ("rate_per_min", "swing_bpm"),
    "pressure": ("baroreflex_ms_per_mmhg", "systolic_mmhg", "diastolic_mmhg"),
}
_ORIGINS = {"ventricular": "Ventricular", "supraventricular": "Supraventricular", "premature": "Early beats"}
_PHASE_SOURCES = {
    GIVEN: "Marked by hand",
    MARKERS: "From the file's markers",
    BREATHING: "Found in the breathing",
    HEART_RATE: "Found in the heart rate",
    SCHEDULE: "From the schedule",
    PRESSURE: "Found in the pressure",
    MOUTH: "From the mouth pressure",
}
_MOST_EVENTS = _MOST_CLASSES = 8
_MOST_RUNS = 4


def context(analysis: Analysis, stored: StoredSummary) -> dict[str, Any]:
    summary, curves, parts = stored.content, stored.curves, summaries.parts(analysis)
    values, centile = figures(summary), summary["hrv"]["rmssd_centile"]
    said = {*summary["hrv"]["withheld"], *summary["hrv"]["cautions"]}
    return {
        "summary": summary,
        "findings": [one | _link(parts, one) for one in summary["findings"]],
        **checks(summary),
        "look_first": [one | _link(parts, one) for one in summary["look_first"]],
        "checkable": [
            (kinds.get(kind).nouns, parts[kind].pk)
            for kind in SPREADING
            if kind in parts and parts[kind].finished_at
        ],
        "stats": {group: stats(values, names) for group, names in _GROUPS.items()},
        "course": course_chart(
            summaries.newest_timeline(parts),
            summary,
            curves,
        ),
        **tests(summary, curves),
        **breath_runs(summary, parts.get(BREATHS)),
        "hours": tables.hours(summary),
        "ectopy": [
            (title, summary["beats"][name]) for name, title in _ORIGINS.items() if _has(summary, name)
        ],
        "beat_classes": _beat_classes(summary, parts),
        **_events(summary, parts),
        "breath_classes": _breath_classes(summary, parts),
        "typical_breath": charts.typical_breath(summary["breathing"]),
        "spectrum": charts.spectrum(
            curves["spectrum"],
            summary["breathing"],
            SpectralSettings.from_dict(summary["hrv"].get("spectral")),
        ),
        "poincare": charts.poincare(curves["poincare_ms"], summary["hrv"]),
        "centile": None if centile is None else words.centile(centile),
        "reference": charts.reference(summary),
        "libraries": [part.library for part in parts.values() if part.finished_at],
        "remarks": [warning for warning in summary["warnings"] if warning not in said],
    }


def tests(summary: Section, curves: Section) -> dict[str, Any]:
    """The tables and charts of the tests and the phases, for the tab and the report.

    A report that an earlier release signed has none of the tests' keys.
    """
    resonance, deep = summary.get("resonance"), summary["deep_breathing"]

    def drawn(name: str, found: list[Section]) -> list[Section]:
        pairs = zip(found, curves.get(name, []), strict=False)
        return [one | {"chart": _test_charts.through(one, curve)} for one, curve in pairs]

    return {
        "purpose": words.listed(titles_of_tests(summary)),
        "tests": tables.tests(summary),
        "phases": _phases(summary),
        "resonance": resonance
        and {
            "source": _PHASE_SOURCES[resonance["source"]],
            "table": tables.steps(summary),
            "by_rate": _test_charts.by_rate(resonance),
            "breaths": _test_charts.typical_breaths(resonance),
        },
        "deep_chart": deep and deep.get("intended") and _test_charts.through(deep, curves["deep_breathing"]),
        "manoeuvres": drawn("valsalva", summary.get("valsalva", [])),
        "manoeuvre_table": tables.manoeuvres(summary),
        "upright": drawn("standing", upright_tests(summary["standing"])),
    }


def breath_runs(summary: Section | None, part: Analysis | None) -> dict[str, Any]:
    """The context of summary/breath_runs.html. The table has a row for each class that another follows."""
    runs = summary and summary["breathing"] and summary["breathing"].get("runs")
    if not (part and summary and runs and runs["follows"]):
        return {}
    legend, shares = Legend(part.library), summary["breathing"]["shares"]
    counts = {(one["from"], one["to"]): one["count"] for one in runs["follows"]}
    labels = sorted({label for pair in counts for label in pair}, key=lambda label: -shares[label])[
        :_MOST_CLASSES
    ]
    longest = sorted(runs["steady"], key=lambda one: -one["breaths"])
    listed = [
        one
        for side in (True, False)
        for one in [run for run in longest if run["in_step"] == side][:_MOST_RUNS]
    ]
    return {
        "breath_runs": runs
        | {
            "analysis": part,
            "estimated": summary["breathing"]["source"] == "estimated",
            "looks": [legend(label) for label in labels] if len(labels) > 1 else [],
            "rows": [(legend(label), [counts.get((label, after)) for after in labels]) for label in labels],
            "listed": sorted(listed, key=lambda one: one["start_s"]),
            "bar": _bar(runs["steady"], summary["quality"]),
        }
    }


def _bar(runs: list[Section], whole: Section) -> list[Section]:
    """Each run with its place and its width, as percentages of the recording."""
    percent = 100 / (whole["end_s"] - whole["start_s"])
    return [
        one
        | {
            "left": (one["start_s"] - whole["start_s"]) * percent,
            "width": (one["end_s"] - one["start_s"]) * percent,
        }
        for one in runs
    ]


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
        "checks_follow": next(
            (at for at, one in enumerate(summary["findings"]) if one["code"] == "unremarkable"), 0
        ),
    }


def _has(summary: Section, origin: str) -> bool:
    return bool(summary["beats"] and summary["beats"][origin] and summary["beats"][origin]["count"])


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
    shown, every = tables.compared_phases(summary), summary["phases"]
    shades = [shade for one, shade in zip(every, phase_shades(every), strict=True) if one in shown]
    return {
        "columns": list(zip(names[1:], times[1:], shades, strict=True)),
        "rows": rows,
        "source": _PHASE_SOURCES[shown[0]["source"]],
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
