"""A run's results arranged for the dashboard and the report."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cbr.engine import METHODS
from cbr.engine.evaluation.cautions import FEW_CLASSES
from cbr.engine.evaluation.protocols import PROTOCOLS
from cbr.models import Case, Library
from cbr.models.audits import AuditRun
from cbr.services.audits import reading
from signals import kinds
from webui.audits import charts

Results = Mapping[str, Any]

PROTOCOL_NOTES = {
    "subjects": (
        "Each subject is asked against a library of other people only. "
        "This estimates accuracy on new patients."
    ),
    "queries": "Every case of a second library is asked. Classes are matched by meaning, or else by name.",
    "frozen": (
        "Cases set aside once, with their labels as they were, "
        "are asked against a library without their subjects."
    ),
    "curve": (
        "Nilsson’s protocol: 10% to 90% of each class is the library and the rest is asked. "
        "Optimistic, because subjects are shared."
    ),
    "cases": "Cases are dealt into folds whoever they came from. Optimistic, because subjects are shared.",
}


def dashboard(run: AuditRun, results: Results) -> dict[str, Any]:
    positions = class_positions(run.library)
    return {
        "run": run,
        "results": results,
        "test": test_title(run),
        "protocol_note": PROTOCOL_NOTES[run.protocol],
        "method_title": METHODS[results["method"]].title,
        "headlines": [
            _headline(results, "top1", "Right first"),
            _headline(results, "top3", "Right within three"),
        ],
        "few_classes": sum(score["support"] > 0 for score in results["classes"].values()) <= FEW_CLASSES,
        "class_rows": [
            {"name": name, "position": positions.get(name), **results["classes"][name]}
            for name in _ordered(results["classes"], positions)
        ],
        "counted_rows": _counted_rows(results),
        "confusions": _commonest_confusions(results["confusion"]),
        "method_rows": [
            {"name": name, "title": METHODS[name].title, **row} for name, row in results["methods"].items()
        ],
        "sides": [_side(name, results["data"][name]) for name in sorted(results["data"])],
        "charts": _charts(results, positions),
        **(_groups(results) if "groups" in results else {}),
    }


def test_title(run: AuditRun) -> str:
    if run.frozen_set:
        return f"Frozen test set {run.frozen_set.name}"
    return f"Queried with {run.query_library.name}" if run.query_library else PROTOCOLS[run.protocol]


def class_positions(library: Library) -> dict[str, int]:
    return dict(library.classes.values_list("name", "position"))


def revision_series(runs: Iterable[AuditRun]) -> dict[str, list[dict[str, Any]]]:
    """Runs that tested alike make a line, with the newest run of each revision. Give the newest first."""
    lines: dict[str, dict[int, dict[str, Any]]] = {}
    for run in runs:
        sample = f", sample of {run.sample:,}" if run.sample else ""
        points = lines.setdefault(f"{test_title(run)}, {run.methods[0]}{sample}", {})
        points.setdefault(run.revision, {"revision": run.revision, "run": run.pk, **run.headline})
    return {name: [points[revision] for revision in sorted(points)] for name, points in sorted(lines.items())}


def case_cards(run: AuditRun, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Rows of `reading.rows` with their signals drawn and their classes' colours."""
    positions = class_positions(run.library)
    ids = [one["case_id"] for row in rows for one in (row, *row["neighbours"])]
    cases = Case.objects.select_related("case_class", "subject").defer("descriptors").in_bulk(ids)
    for row in rows:
        row["neighbours"] = [one for one in row["neighbours"] if one["case_id"] in cases]
        for one in (row, *row["ranking"], *row["neighbours"]):
            one.update(position=positions.get(one["label"]), case=cases.get(one.get("case_id")))
        if row["case"]:
            near = [(one["label"], one["position"] or 0, one["case"].segment) for one in row["neighbours"]]
            row["chart"] = charts.overlay(row["case"].segment, near)
    return rows


def changed_cases(comparison: reading.RunComparison, rows: Iterable[int]) -> list[dict[str, Any]]:
    chosen = np.array(list(rows), dtype=int)
    before, after = (
        reading.rows(side.take(chosen)) for side in (comparison.paired.before, comparison.paired.after)
    )
    return [{"before": old, "after": new} for old, new in zip(before, after, strict=True)]


def _headline(results: Results, key: str, title: str) -> dict[str, Any]:
    value, interval, baseline = (results[key + suffix] for suffix in ("", "_interval", "_baseline"))
    if value <= baseline:
        verdict = ("error", "no better than guessing")
    elif not interval or interval[0] <= baseline:
        verdict = ("warning", "not clearly above guessing")
    else:
        verdict = ("", "above guessing")
    return {
        "key": key,
        "title": title,
        "value": value,
        "interval": interval,
        "baseline": baseline,
        "verdict": verdict,
    }


def _ordered(names: Iterable[str], positions: Mapping[str, int]) -> list[str]:
    return sorted(names, key=lambda name: (name not in positions, positions.get(name, 0), name))


def _reordered(matrix: Results, positions: Mapping[str, int]) -> dict[str, Any]:
    labels = _ordered(matrix["labels"], positions)
    order = [matrix["labels"].index(label) for label in labels]
    return {"labels": labels, "counts": np.array(matrix["counts"])[np.ix_(order, order)].tolist()}


def _commonest_confusions(matrix: Results, most: int = 5) -> list[dict[str, Any]]:
    counts, labels = np.array(matrix["counts"]), matrix["labels"]
    np.fill_diagonal(counts, 0)
    cells = (divmod(cell, len(labels)) for cell in np.argsort(-counts, axis=None, kind="stable")[:most])
    return [
        {"truth": labels[i], "first": labels[j], "count": int(counts[i, j])} for i, j in cells if counts[i, j]
    ]


def _groups(results: Results) -> dict[str, Any]:
    standard = kinds.get(results["kind"]).groups
    aami = not set(results["groups"]).isdisjoint(standard)
    captions = standard if aami else {}
    matrix = _reordered(results["group_confusion"], {name: place for place, name in enumerate(captions)})
    counts = np.array(matrix["counts"])
    false_alarms = (counts.sum(axis=0) - counts.diagonal()) / np.maximum(counts.sum() - counts.sum(axis=1), 1)
    rows = [
        {"name": name, "caption": captions.get(name), "false_positive_rate": rate, **results["groups"][name]}
        for name, rate in zip(matrix["labels"], false_alarms.tolist(), strict=True)
    ]
    return {"aami": aami, "group_rows": rows, "group_chart": charts.confusion(matrix)}


def _counted_rows(results: Results) -> list[tuple[str, Any]]:
    scores = (results["counted"] or {}).get("groups", {})
    places = {name: place for place, name in enumerate(kinds.get(results["kind"]).groups)}
    return [(name, scores[name]) for name in _ordered(scores, places)]


def _side(name: str, described: Results) -> dict[str, Any]:
    origins = [(Case.Origin(origin).label.lower(), count) for origin, count in described["origins"].items()]
    return {**described, "name": name, "origins": sorted(origins)}


def _charts(results: Results, positions: Mapping[str, int]) -> dict[str, Any]:
    curves, coverage = results["curves"], results["coverage"]
    return {
        "confusion": charts.confusion(_reordered(results["confusion"], positions)),
        "calibration": charts.calibration(results["calibration"]),
        "risk_coverage": charts.risk_coverage(results["risk_coverage"], results["top1_baseline"]),
        "coverage": coverage and charts.coverage(coverage["classes"]),
        "methods": len(results["methods"]) > 1 and charts.methods(results["methods"], results),
        "curves": curves and [charts.learning_curve(curves, key) for key in ("top1", "top3")],
    }
