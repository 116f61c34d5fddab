"""The audit pages' figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cbr.engine import METHODS
from signals.segment.types import Segment
from webui import charts
from webui.charts import Figure

Figures = Mapping[str, Any]

TARGET_COVERAGE = 0.9

_MOST_NUMBERED_CLASSES = 20
_DASHES = {"best": "solid", "average": "dash", "worst": "dot"}
_FAMILY_COLOURS = {
    "learned": charts.INK,
    "d4": "#0072b2",
    "haar": "#e69f00",
    "dft": "#009e73",
    "dhst": "#cc79a7",
    "sbsa": "#882255",
    "dynalet": "#999933",
}


def confusion(matrix: Figures) -> Figure:
    """Shaded by the share of the row, so that a rare class's errors show as much as a common one's."""
    counts = np.array(matrix["counts"])
    names = [charts.text(label) for label in matrix["labels"]]
    places = list(range(len(names)))
    cells = {
        "type": "heatmap",
        "z": counts / np.maximum(counts.sum(axis=1, keepdims=True), 1),
        "text": [[f"{count:,}" if count else "" for count in row] for row in matrix["counts"]],
        "texttemplate": "%{text}" if len(names) <= _MOST_NUMBERED_CLASSES else "",
        "textfont": {"size": 12 if len(names) <= 12 else 10, "color": charts.INK},
        "hovertext": [
            [f"{true} taken for {first}: {count:,}" for first, count in zip(names, row, strict=True)]
            for true, row in zip(names, matrix["counts"], strict=True)
        ],
        "hoverinfo": "text",
        "colorscale": [[0, "#f7fafb"], [0.15, "#d5eaee"], [1, "#4fb0be"]],
        "zmin": 0,
        "zmax": 1,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    ticks = {"tickvals": places, "ticktext": names, "showgrid": False, "fixedrange": True}
    return _figure(
        [cells],
        height=min(720, max(300, 130 + 30 * len(names))),
        xaxis=charts.axis("Suggested first", **ticks),
        yaxis=charts.axis("True label", autorange="reversed", **ticks),
        meta={"labels": matrix["labels"]},
    )


def calibration(bins: Figures) -> Figure:
    sizes = 6 + 12 * np.sqrt(np.array(bins["count"]) / max(bins["count"]))
    observed = charts.line(
        bins["confidence"],
        bins["accuracy"],
        "Observed",
        mode="lines+markers",
        marker={"size": sizes, "opacity": 1},
        customdata=bins["count"],
        hovertemplate="Stated %{x:.0%}, right %{y:.0%} (%{customdata:,} queries)<extra></extra>",
    )
    perfect = _reference([0, 1], [0, 1], "Perfect")
    return _figure([observed, perfect], xaxis=_share("Stated probability"), yaxis=_share("Right first"))


def risk_coverage(curve: Figures, baseline: float) -> Figure:
    observed = charts.line(
        curve["answered"],
        curve["accuracy"],
        "Surest answers first",
        mode="lines" if len(curve["answered"]) > 10 else "lines+markers",
        customdata=curve["threshold"],
        hovertemplate="Answering %{x:.0%} (stated %{customdata:.0%} or more): right %{y:.1%}<extra></extra>",
    )
    guess = _reference([0, 1], [baseline] * 2, "Baseline")
    return _figure([observed, guess], xaxis=_share("Queries answered"), yaxis=_share("Right first"))


def coverage(by_class: Mapping[str, float]) -> Figure:
    labels = sorted(by_class, key=lambda label: (by_class[label], label))
    places = list(range(len(labels)))
    bars = {
        "type": "bar",
        "x": places,
        "y": [by_class[label] for label in labels],
        "name": "Observed",
        "marker": {"color": charts.ACCENT},
        "hovertemplate": "%{x}: %{y:.1%}<extra></extra>",
    }
    target = _reference([-0.5, len(labels) - 0.5], [TARGET_COVERAGE] * 2, "Aim")
    names = charts.axis(tickvals=places, ticktext=[charts.text(label) for label in labels])
    return _figure([bars, target], xaxis=names, yaxis=_share("True class in the set"))


def methods(by_method: Mapping[str, Figures], first: Figures) -> Figure:
    places, traces = np.arange(len(by_method)), []
    for number, (key, title) in enumerate((("top1", "First"), ("top3", "Within three"))):
        shade, span = (charts.ACCENT, "#e69f00")[number], [-0.5, len(places) - 0.5]
        points = {
            "type": "scatter",
            "mode": "markers",
            "name": title,
            "x": [figures[key] for figures in by_method.values()],
            "y": places + (number - 0.5) / 4,
            "error_x": _error_bars(list(by_method.values()), key, shade),
            "marker": {"color": shade, "symbol": charts.symbol(number), "size": 9},
            "hovertemplate": "%{x:.1%}",
        }
        traces += [points, _reference([first[f"{key}_baseline"]] * 2, span, "Baseline", shade)]
    titles = [METHODS[name].title for name in by_method]
    rows = charts.axis(tickvals=places, ticktext=titles, range=[len(places) - 0.5, -0.5])
    return _figure(traces, height=110 + 38 * len(places), xaxis=_share("Right"), yaxis=rows)


def learning_curve(curves: Mapping[str, Sequence[Figures]], key: str) -> Figure:
    traces = []
    for number, method in enumerate(name for name in METHODS if name in curves):
        family, _, fit = method.partition("-")
        shares = [point["percent"] / 100 for point in curves[method]]
        traces.append(
            charts.line(
                shares,
                [point[key] for point in curves[method]],
                method,
                _FAMILY_COLOURS.get(family, "#d55e00"),
                dash=_DASHES.get(fit, "solid"),
                mode="lines+markers",
                marker={"symbol": charts.symbol(number), "size": 6},
                hovertemplate="%{y:.1%}",
            )
        )
    traces.append(_reference(shares, [point[f"{key}_baseline"] for point in curves[method]], "baseline"))
    title = "Right first" if key == "top1" else "Right within three"
    across = _share("Share of each class in the library", range=[0.05, 0.95], dtick=0.1)
    return _figure(traces, height=420, xaxis=across, yaxis=_share(title))


def revisions(series: Mapping[str, Sequence[Figures]]) -> Figure:
    """A line per way of testing. Each point has a revision, a run and that run's accuracy."""
    traces = []
    for number, (name, points) in enumerate(series.items()):
        across, shade = [point["revision"] for point in points], charts.colour(4 * number + number // 3)
        shared: dict[str, Any] = {"mode": "lines+markers", "legendgroup": str(number)}
        measured = charts.line(
            across,
            [point["top1"] for point in points],
            charts.text(name),
            shade,
            error_y=_error_bars(points, "top1", shade),
            marker={"symbol": charts.symbol(number), "size": 9},
            customdata=[point["run"] for point in points],
            hovertemplate="Revision %{x}: %{y:.1%} (audit %{customdata})<extra></extra>",
            **shared,
        )
        guesses = [point["top1_baseline"] for point in points]
        marker = {"symbol": "line-ew-open", "size": 16}
        guess = {**_reference(across, guesses, "Baseline", shade), "marker": marker, "showlegend": False}
        traces += [measured, {**guess, **shared}]
    seen = sorted({point["revision"] for points in series.values() for point in points})
    across_axis = charts.axis("Revision of the library", tickvals=seen if len(seen) < 15 else None)
    return _figure(traces, height=360, xaxis=across_axis, yaxis=_share("Right first"))


def shares_over_time(periods: Sequence[Figures], titles: Mapping[str, str], counted: str) -> Figure:
    starts = [period["start"] for period in periods]
    traces = [
        charts.line(
            starts,
            [period[key] for period in periods],
            title,
            (charts.ACCENT, "#e69f00")[number],
            mode="lines+markers",
            marker={"symbol": charts.symbol(number), "size": 8},
            customdata=[period[counted] for period in periods],
            hovertemplate=f"%{{x}}: %{{y:.0%}} of %{{customdata:,}} {counted}<extra></extra>",
        )
        for number, (key, title) in enumerate(titles.items())
    ]
    dates = charts.axis(type="date", tickformat="%e %b %Y", tickvals=starts if len(starts) < 6 else None)
    return _figure(traces, height=280, xaxis=dates, yaxis=_share(f"Share of {counted}"), showlegend=True)


def overlay(query: Segment, neighbours: Sequence[tuple[str, int, Segment]]) -> Figure:
    """A query over its neighbours (label, class position, signal), each less its mean."""

    def curve(segment: Segment) -> tuple[Any, Any]:
        times_s = np.arange(len(segment.samples)) / (segment.rate_hz or 1)
        return charts.thinned(times_s, segment.samples - segment.samples.mean(), 600)

    traces = [
        charts.line(*curve(segment), charts.text(label), charts.colour(position), 1.5, hoverinfo="name")
        for label, position, segment in neighbours
    ]
    traces.append(charts.line(*curve(query), "This case", charts.INK, 3, hoverinfo="name"))
    height = f"{charts.text(query.unit)} from its mean".strip()
    return _figure(
        traces, x="Seconds" if query.rate_hz else "Samples", y=height, height=250, showlegend=False
    )


def _figure(traces: Sequence[Figures], **layout: Any) -> Figure:
    return {**charts.figure(traces, **layout), "config": {"modeBarButtons": [["resetScale2d", "toImage"]]}}


def _share(title: str, **settings: Any) -> dict[str, Any]:
    """Always from 0 to 100%, so that a small difference looks small."""
    return charts.axis(title, **{"tickformat": ".0%", "range": [-0.02, 1.04], **settings})


def _reference(x: Any, y: Any, name: str, shade: str = charts.MUTED) -> dict[str, Any]:
    return charts.line(x, y, name, shade, 1.2, dash="dash", hoverinfo="skip")


def _error_bars(points: Sequence[Figures], key: str, shade: str) -> dict[str, Any]:
    values = np.array([point[key] for point in points])
    low, high = np.array([point[f"{key}_interval"] or [point[key]] * 2 for point in points]).T
    return {"array": high - values, "arrayminus": values - low, "color": shade, "thickness": 1.4, "width": 3}
