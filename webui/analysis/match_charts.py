"""A segment beside the cases that it resembles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.engine.results import Explanation
from cbr.pipeline.words import counted
from cbr.services.analysis.evidence import Match, drawn_beside
from signals import kinds
from signals.arrays import Floats
from signals.kinds.base import Drawing
from signals.segment.types import Segment
from webui import charts
from webui.analysis import rhythm_charts
from webui.analysis.legend import Legend
from webui.analysis.time_axis import caption

_AGREEMENT = [[0, "#e5f2f4"], [0.5, "#f1c67a"], [1, "#b4500a"]]
_ROW_PX = 104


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
    traces, drawing = [], kinds.get(kind).drawing
    if drawing.intervals:
        return _in_rows(segment, noun, matches, legend, chosen, drawing, height)
    if drawing.stacked:
        return _stacked(segment, kind, noun, matches, legend, chosen, height)
    turned = 0
    for match in reversed(matches):
        look = legend(match.label)
        stands_out = chosen is None or match.case == chosen.case
        drawn = drawn_beside(segment, match.case, kind)
        turned += drawn.turned_over
        name = charts.text(f"{look.name}, case {match.case.pk}{', turned over' * drawn.turned_over}")
        style: dict[str, Any] = {
            "opacity": 1 if stands_out else 0.6,
            "dash": "solid" if stands_out else "dot",
        }
        style["showlegend"] = stands_out
        case = _points(drawn.segment, drawing, segment)
        traces.append(charts.line(*case, name, look.colour, 2 if stands_out else 1.5, **style))
    traces.append(
        charts.line(*_points(segment, drawing, segment), f"This {noun}", charts.INK, 3, legendrank=1)
    )
    x_title = "Seconds" + f"; cases stretched to this {noun}" * drawing.stretched
    x_title += f"; {counted(turned, 'case')} turned over to match this {noun}" * bool(turned)
    x_axis = charts.axis(x_title, fixedrange=True, range=[0, _times_s(segment)[-1]])
    y_axis = charts.axis(charts.text(f"{segment.unit} {drawing.caption}".strip()), fixedrange=True)
    y_axis["hoverformat"] = x_axis["hoverformat"] = ".3~r"
    if drawing.least_span:
        y_axis["autorangeoptions"] = {"include": [-drawing.least_span / 2, drawing.least_span / 2]}
    layout: dict[str, Any] = {"xaxis": x_axis, "yaxis": y_axis, "showlegend": True}
    layout["margin"] = {"l": 52, "r": 12, "t": 26, "b": 40}
    layout["legend"] = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemclick": False}
    if explanation is not None:
        traces.append(_band(_times_s(segment), explanation.disagreement))
        layout["yaxis"] |= {"domain": [0.09, 1]}
        ticks: dict[str, Any] = {"tickvals": [0], "ticktext": ["differs"], "ticks": "", "showgrid": False}
        ticks["side"] = "right"  # on the left, a long title of the axis above would run into it
        layout["yaxis2"] = charts.axis(domain=[0, 0.06], fixedrange=True, **ticks)
        layout["xaxis"] |= {"anchor": "y2", "ticks": ""}
    return charts.figure(traces, height=height, **layout) | {"config": {"displayModeBar": False}}


def _in_rows(
    segment: Segment,
    noun: str,
    matches: Sequence[Match],
    legend: Legend,
    chosen: Match | None,
    drawing: Drawing,
    height: int,
) -> charts.Figure:
    """A chart with a row for the segment and for each case, since irregular intervals overlaid are a tangle."""
    small = height < 2 * _ROW_PX
    rows = [(f"This {noun}", charts.INK, segment.samples)]
    for match in _foremost(matches, chosen, small):
        look = legend(match.label)
        rows.append(
            (charts.text(f"{look.name}, case {match.case.pk}"), look.colour, match.case.segment.samples)
        )
    figure = rhythm_charts.beside(rows, drawing.least_span, height if small else _ROW_PX * len(rows) + 44)
    if small:
        figure["layout"]["annotations"] = []
        for name, axis in figure["layout"].items():
            if "axis" in name:
                axis["title"] = {}
    return figure


def _stacked(
    segment: Segment,
    kind: str,
    noun: str,
    matches: Sequence[Match],
    legend: Legend,
    chosen: Match | None,
    height: int,
) -> charts.Figure:
    """The segment above its similar cases, each scaled to the height of its row."""
    small, drawing = height < 2 * _ROW_PX, kinds.get(kind).drawing
    rows = [(f"This {noun}", charts.INK, segment)]
    for match in _foremost(matches, chosen, small):
        look, drawn = legend(match.label), drawn_beside(segment, match.case, kind)
        name = f"{look.name}, case {match.case.pk}{', turned over' * drawn.turned_over}"
        rows.append((name, look.colour, drawn.segment))
    traces, titles = [], []
    for place, (name, colour, one) in enumerate(rows):
        times_s, values = _points(one, drawing, segment)
        scaled = 0.78 * (values - values.min()) / (np.ptp(values) or 1) - place
        traces.append(charts.line(times_s, scaled, charts.text(name), colour, 1.1, hoverinfo="skip"))
        titles.append(caption(0, name, 0.89 - place, yref="y", xanchor="left"))
    return charts.figure(
        traces,
        height=height if small else _ROW_PX * len(rows),
        showlegend=False,
        annotations=[] if small else titles,
        margin={"l": 12, "r": 12, "t": 4, "b": 40},
        xaxis=charts.axis(
            "Seconds; each row has its own scale", fixedrange=True, range=[0, _times_s(segment)[-1]]
        ),
        yaxis=charts.axis(visible=False, fixedrange=True, range=[0.95 - len(rows), 1]),
    ) | {"config": {"displayModeBar": False}}


def _foremost(matches: Sequence[Match], chosen: Match | None, small: bool) -> list[Match]:
    """The cases that get a row, the chosen one first."""
    return sorted(matches, key=lambda match: chosen is None or match.case != chosen.case)[: 1 if small else 3]


def slot_rows(explanation: Explanation | None) -> list[list[float]]:
    """The map of matching slots, finest band first, for a method that has one."""
    bands = explanation.slot_map if explanation else None
    return [np.asarray(band, dtype=float).tolist() for band in bands or ()]


def _points(segment: Segment, drawing: Drawing, beside: Segment) -> tuple[Floats, Floats]:
    samples = segment.samples
    times_s = np.linspace(0, _times_s(beside if drawing.stretched else segment)[-1], len(samples))
    return charts.thinned(times_s, samples - drawing.level(samples))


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
