"""Stretches of rhythm as tachograms and Poincaré plots, and the marks for pauses and episodes on other charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.pipeline.interpretation import VENTRICULAR, Rhythm
from signals.arrays import Floats
from webui import charts
from webui.analysis.time_axis import caption

Row = tuple[str, str, Floats]
"""A title that is safe for a chart, a colour and the intervals in ms."""

_PAUSE, _EPISODE, _GRAVE = "rgba(213,94,0,.3)", "rgba(230,159,0,.16)", "rgba(163,43,28,.14)"
_MOST_MARKS = 60
_TITLE_SHARE = 0.2


def beside(rows: Sequence[Row], least_span_ms: float, height: int) -> charts.Figure:
    """A row for each stretch, all on one scale: its intervals through time, and each against the one before."""
    every_ms = np.concatenate([rr_ms for *_, rr_ms in rows])
    # A pause runs off the top, rather than flatten all the rest.
    every_ms = every_ms.clip(max=1.4 * max(np.percentile(rr_ms, 93) for *_, rr_ms in rows))
    middle_ms, reach_ms = (
        (every_ms.max() + every_ms.min()) / 2,
        max(0.56 * np.ptp(every_ms), least_span_ms / 2),
    )
    scale: dict[str, Any] = {
        "range": [middle_ms - reach_ms, middle_ms + reach_ms],
        "fixedrange": True,
        "nticks": 4,
    }
    seconds: dict[str, Any] = {"range": [0, max(rr_ms.sum() for *_, rr_ms in rows) / 980], "fixedrange": True}
    traces, titles = [], []
    axes: dict[str, Any] = {}
    for number, row in enumerate(rows):
        left, right = str(2 * number + 1) if number else "", str(2 * number + 2)
        top, last = 1 - number / len(rows), number == len(rows) - 1
        domain = [max(0, top - 1 / len(rows)), top - _TITLE_SHARE / len(rows)]
        traces += _plots(row, left, right, scale["range"])
        titles.append(
            caption(0, "", domain[1], xref="paper", xanchor="left", yanchor="bottom") | {"text": row[0]}
        )
        across = {"showticklabels": last, "showline": True}
        square = {"scaleanchor": f"y{right}", "constrain": "domain", "showgrid": False}
        axes |= {
            f"xaxis{left}": charts.axis(
                "Seconds" * last, domain=[0, 0.74], anchor=f"y{left}", **seconds, **across
            ),
            f"yaxis{left}": charts.axis("ms", domain=domain, anchor=f"x{left}", **scale),
            f"xaxis{right}": charts.axis(
                "Poincaré plot" * last, domain=[0.77, 1], anchor=f"y{right}", mirror=True, **scale, **square
            )
            | {"showticklabels": False, "showline": True},
            f"yaxis{right}": charts.axis(domain=domain, anchor=f"x{right}", mirror=True, **scale)
            | {"showticklabels": False, "showline": True, "showgrid": False, "constrain": "domain"},
        }
    figure = charts.figure(traces, height=height, showlegend=False, annotations=titles, **axes)
    figure["layout"]["margin"]["t"] = 4
    return figure | {"config": {"displayModeBar": False}}


def _plots(row: Row, left: str, right: str, range_ms: list[float]) -> list[dict[str, Any]]:
    title, colour, rr_ms = row
    tachogram: dict[str, Any] = {"xaxis": f"x{left}", "yaxis": f"y{left}", "mode": "lines+markers"}
    poincare: dict[str, Any] = {"xaxis": f"x{right}", "yaxis": f"y{right}"}
    dots: dict[str, Any] = {"mode": "markers", "marker": {"size": 4, "color": colour, "opacity": 0.75}}
    return [
        charts.line(rr_ms.cumsum() / 1000, rr_ms, title, colour, 1, marker={"size": 4}, **tachogram)
        | {"hovertemplate": "%{y:.0f} ms at %{x:.1f} s<extra></extra>"},
        charts.line(range_ms, range_ms, "No change", charts.GRID, 1, hoverinfo="skip", **poincare),
        charts.line(rr_ms[:-1], rr_ms[1:], title, colour, **poincare, **dots)
        | {"hovertemplate": "%{x:.0f} ms, then %{y:.0f} ms<extra></extra>"},
    ]


def marks(rhythm: Rhythm, start_s: float, end_s: float) -> list[dict[str, Any]]:
    """Shapes for the longest pauses and episodes between two times."""
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = []
    # A pause has an outline, so that it shows on the scale of a day.
    ventricular = [one for one in rhythm.episodes if one.label in VENTRICULAR]
    others = [one for one in rhythm.episodes if one.label not in VENTRICULAR]
    for spans, colour, outline in (
        (others, _EPISODE, 0),
        (ventricular, _GRAVE, 1),
        (rhythm.pauses, _PAUSE, 1),
    ):
        seen = [one for one in spans if one.end_s > start_s and one.start_s < end_s]
        style = {"fillcolor": colour, "line": {"width": outline, "color": colour}}
        longest = sorted(seen, key=lambda one: -one.length_s)[:_MOST_MARKS]
        shapes += [box | style | {"x0": one.start_s, "x1": one.end_s} for one in longest]
    return shapes


def pause_captions(rhythm: Rhythm, start_s: float, end_s: float) -> list[dict[str, Any]]:
    """Captions for the confirmed pauses in view that have room for one. The others are captioned as gaps."""
    return [
        caption((one.start_s + one.end_s) / 2, f"pause, {one.length_s:.1f} s", 0.9)
        for one in rhythm.pauses
        if one.confirmed and start_s < one.start_s < end_s and one.length_s > (end_s - start_s) / 20
    ]
