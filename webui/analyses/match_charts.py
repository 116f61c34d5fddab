"""A segment beside the cases that it resembles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.engine.results import Explanation
from cbr.services.evidence import Match
from signals.arrays import Floats
from signals.segment.types import Segment
from webui import charts
from webui.analyses.legend import Legend

_AXES = {
    "rsa": ("Seconds from the start of the breath", "bpm above or below its own mean"),
    "ecg": ("Seconds", "{unit} from its own baseline"),
}
_AGREEMENT = [[0, "#e5f2f4"], [0.5, "#f1c67a"], [1, "#b4500a"]]


def overlay(
    segment: Segment,
    kind: str,
    noun: str,
    matches: Sequence[Match],
    legend: Legend,
    chosen: Match | None = None,
    explanation: Explanation | None = None,
    height: int = 330,
) -> charts.Figure:
    """The segment over its similar cases on one scale, and under it where it differs from the chosen one."""
    traces = []
    for match in reversed(matches):
        look = legend(match.label)
        stands_out = chosen is None or match.case == chosen.case
        name = charts.text(f"{look.name}, case {match.case.pk}")
        style = {"opacity": 1 if stands_out else 0.5, "dash": "solid" if stands_out else "dot"}
        traces.append(_curve(match.case.segment, kind, name, look.colour, 2 if stands_out else 1.5, **style))
    traces.append(_curve(segment, kind, f"This {noun}", charts.INK, 3.2, showlegend=True))
    x_title, y_title = _AXES.get(kind, ("Seconds", "{unit}"))
    y_axis = charts.axis(charts.text(y_title.format(unit=segment.unit)), fixedrange=True)
    layout: dict[str, Any] = {"xaxis": charts.axis(x_title, fixedrange=True), "yaxis": y_axis}
    if explanation is not None:
        traces.append(_band(_times_s(segment), explanation.disagreement))
        layout["yaxis"] |= {"domain": [0.09, 1]}
        layout["xaxis"] |= {"anchor": "y2"}
        layout["yaxis2"] = {"domain": [0, 0.05], "tickvals": [0], "ticktext": ["differs"], "fixedrange": True}
    return charts.figure(traces, height=height, **layout) | {"config": {"displayModeBar": False}}


def slot_rows(explanation: Explanation | None) -> list[list[float]]:
    """The map of matching slots, finest band first, for a method that has one."""
    bands = explanation.slot_map if explanation else None
    return [np.asarray(band, dtype=float).tolist() for band in bands or ()]


def _curve(segment: Segment, kind: str, name: str, shade: str, width: float, **style: Any) -> dict[str, Any]:
    samples = segment.samples
    level = {"rsa": samples.mean(), "ecg": np.median(samples)}.get(kind, 0)
    style.setdefault("showlegend", style.get("dash") == "solid")
    return charts.line(*charts.thinned(_times_s(segment), samples - level), name, shade, width, **style)


def _times_s(segment: Segment) -> Floats:
    return np.arange(len(segment.samples)) / segment.rate_hz


def _band(times_s: Floats, disagreement: Floats) -> dict[str, Any]:
    step = -(-len(times_s) // 1000)
    return {
        "type": "heatmap",
        "x": times_s[::step],
        "y": [0],
        "z": [disagreement[::step]],
        "yaxis": "y2",
        "zmin": 0,
        "zmax": 1,
        "colorscale": _AGREEMENT,
        "showscale": False,
        "hovertemplate": "Difference %{z:.0%}<extra></extra>",
    }
