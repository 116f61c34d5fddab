"""One subject's recordings, and how their measures change over time."""

from collections import defaultdict
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from cbr.models import Analysis, Library
from cbr.models.analyses import StoredSummary
from cbr.pipeline.summary import KINDS, MEASURES, Section, figures, upright_tests
from cbr.services.analysis import analyses, lineage
from cbr.services.analysis import summaries as stored_summaries
from cbr.services.base.access import NotFound, Role, require
from cbr.services.recordings import recordings
from signals import kinds
from signals.variability import SpectralSettings
from webui.analysis import subject_charts, summaries
from webui.analysis.legend import Legend
from webui.pages import actor

Totals = list[tuple[str, int]]
Values = dict[str, float | None]

_MOST_RECORDINGS = 24
_AT_REST = (
    *("mean_bpm", "rmssd_ms", "sdnn_ms", "hf_ms2", "lf_ms2", "rate_per_min", "swing_bpm"),
    *("systolic_mmhg", "baroreflex_ms_per_mmhg"),
)
_UPRIGHT = {
    "rise_bpm": "standing_rise_bpm",
    **{
        name: name
        for name in (
            "ewing_30_15",
            "initial_systolic_fall_mmhg",
            "sustained_systolic_fall_mmhg",
            "delayed_systolic_fall_mmhg",
        )
    },
}
_OF_THE_RHYTHM = ("af_burden", "pauses", "ventricular_share", "supraventricular_share")
_LONG_S = 3600.0


def subject(request: HttpRequest, subject_id: int) -> HttpResponse:
    require(actor(request), Role.CLINICIAN)
    stored = recordings.visible_to(actor(request)).filter(subject=subject_id)
    made_by = filter(None, map(lineage.current, sorted(stored, key=lambda one: (one.date, one.pk))))
    current = [analyses.get(actor(request), one.pk) for one in list(made_by)[-_MOST_RECORDINGS:]]
    if not current:
        raise NotFound("You have no finished analysis of this subject.")
    summarised = [one for one in current if stored_summaries.possible(one.recording)]
    made = {one: stored_summaries.of(actor(request), one) for one in summarised}
    by_library: dict[Library, dict[Analysis, Totals]] = defaultdict(dict)
    for one in current:
        kept = summary.curves["totals"] if (summary := made.get(one)) else {}
        for kind, part in sorted(lineage.current_results(one.recording).items(), key=_in_order):
            by_library[part.library][part] = kept.get(kind) or analyses.interpretation(part).totals(kind)
    page = {
        "subject": current[0].recording.subject,
        "sections": [_section(library, totals) for library, totals in by_library.items()],
        "over_time": _over_time(made),
        "recordings": [one.recording for one in current],
        "mixed_bands": len({SpectralSettings.from_dict(one.recording.spectral) for one in made}) > 1,
    }
    return render(request, "analysis/subject.html", page)


def _in_order(part: tuple[str, Analysis]) -> int:
    return kinds.NAMES.index(part[0])


def _section(library: Library, totals: dict[Analysis, Totals]) -> dict[str, Any]:
    """The classes that count in each recording. Measures are here only for a kind that no summary has."""
    legend, kind = Legend(library), kinds.get(library.kind)
    shares = [
        {legend(label): count / analysis.summary["segments"] for label, count in counted}
        for analysis, counted in totals.items()
    ]
    own = kind.name not in KINDS
    varied = len({look for one in shares for look in one}) > 1
    return {
        "library": library,
        "kind": kind,
        "rows": [
            (analysis, list(one.items())[:1], summaries.means(analysis, kind.followed if own else ()))
            for analysis, one in zip(totals, shares, strict=True)
        ],
        "shares": subject_charts.class_shares(list(totals), legend, shares) if varied else None,
        "trend": subject_charts.trend(list(totals)) if own else None,
    }


def _comparable(summary: Section) -> dict[str, Values]:
    """The figures of a summary, by the circumstance in which alone they can be compared."""
    whole, rest, deep = figures(summary), summary["rest"] or {}, summary["deep_breathing"] or {}
    long = summary["quality"]["end_s"] - summary["quality"]["start_s"] > _LONG_S
    paced = deep.get("intended") or summary["quality"]["breath_source"] == "paced"

    def of_whole(*names: str) -> Values:
        return {name: whole[name] for name in names}

    found = {
        "At rest": {name: rest.get(name) for name in _AT_REST},
        "Resonance": of_whole("resonance_per_min", "resonance_swing_bpm"),
        "Deep breathing at six a minute": {name: deep[name] for name in ("ei_ratio", "swing_bpm")}
        if deep.get("at_six_a_minute") and not deep["in_steps"]
        else {},
        "Valsalva": of_whole("valsalva_ratio", "pressure_recovery_s", "overshoot_mmhg"),
        "Standing": {},
        "Tilt": {},
        "Paced throughout": of_whole(*_AT_REST) if not (rest or long) and paced else {},
        "Recordings of over an hour": of_whole("mean_bpm", "sdnn_ms", "rmssd_ms") if long else {},
        "Rhythm": of_whole(*_OF_THE_RHYTHM),
    }
    for test in reversed(upright_tests(summary["standing"])):
        found[test["test"].capitalize()] = {name: test[key] for key, name in _UPRIGHT.items()}
    return found


def _over_time(made: dict[Analysis, StoredSummary | None]) -> dict[str, Any]:
    """A table for each circumstance, with a column for each recording that has it."""
    by_title: dict[str, dict[Analysis, Values]] = defaultdict(dict)
    for analysis, summary in made.items():
        for title, values in _comparable(summary.content).items() if summary else ():
            columns = by_title[title]
            if any(value is not None for value in values.values()):
                columns[analysis] = values
    awaited = next(filter(None, (stored_summaries.awaited(one) for one in made if not made[one])), None)
    groups = [_group(title, columns) for title, columns in by_title.items() if columns]
    return {"groups": [one for one in groups if one["rows"]], "job": awaited and awaited.job}


def _group(title: str, columns: dict[Analysis, Values]) -> dict[str, Any]:
    """A row for each measure, but for a disorder of the rhythm that never occurs, and a chart of each that changes."""
    rows, trends = [], []
    for name in next(iter(columns.values())):
        measure, values = MEASURES[name], [column[name] for column in columns.values()]
        cells = [measure.shown(value) for value in values]
        if any(value or (value == 0 and name not in _OF_THE_RHYTHM) for value in values):
            rows.append((measure, cells))
        if len(set(cells) - {measure.shown(None)}) > 1:
            trends.append((measure.caption, subject_charts.over_time(list(columns), values, measure)))
    return {"title": title, "analyses": list(columns), "rows": rows, "trends": trends}
