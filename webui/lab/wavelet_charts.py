"""The charts of the wavelet pages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment.types import Gap
from signals.spline_wavelet import Pattern
from signals.spline_wavelet.stretches import Restored, Scalograms
from webui import charts
from webui.charts import Figure
from webui.lab.heatmaps import heatmap, share_of_peak

_CHANNEL_PX, _SCALOGRAM_PX, _BETWEEN_PX = 120, 150, 30
_MOST_SHADES = 300

Window = tuple[float, float]


def strip(channel: Channel, window: Window, excluded: Sequence[Gap]) -> Figure:
    """One channel, on which a drag selects a stretch of time."""
    figure = charts.figure(
        [_trace(channel, window)],
        height=300,
        xaxis=_time_axis(range=window),
        yaxis=charts.axis(charts.text(channel.unit), fixedrange=True),
        dragmode="select",
        selectdirection="h",
        annotations=_emptiness(channel, window),
        shapes=_shades(excluded, window),
    )
    return figure | {"config": {"displayModeBar": False}}


def wavelet(pattern: Pattern) -> Figure:
    t, values = pattern.wavelet.table()
    line = charts.line(t * pattern.duration_s, values, "Wavelet", fill="tozeroy", fillcolor="#0b6b7a1f")
    return charts.figure([line], x="Time (s)", height=200) | {"config": {"displayModeBar": False}}


def transform(
    channels: Sequence[Channel], shown: str, found: Scalograms, window: Window, excluded: Sequence[Gap]
) -> Figure:
    """The channels above the two scalograms of the one called `shown`, on one time axis."""
    rows = [
        (_trace(one, window), one.name, charts.axis(charts.text(one.unit)), _CHANNEL_PX) for one in channels
    ]
    lengths = charts.axis("Length (s)", type="log", tickvals=_round(found.lengths_s), showgrid=False)
    for name, power in (("This wavelet", found.own), ("Gaussian wavelet", found.gaussian)):
        trace = heatmap(found.times_s, found.lengths_s, share_of_peak(power))
        rows.append((trace, f"{name} on {shown}", lengths, _SCALOGRAM_PX))
    top = height = sum(row[3] + _BETWEEN_PX for row in rows)
    axes, titles = {}, []
    for number, (trace, title, axis, size) in enumerate(rows, 1):
        name, top = f"{number}" if number > 1 else "", top - _BETWEEN_PX - size
        trace["yaxis"] = f"y{name}"
        axes[f"yaxis{name}"] = axis | {"domain": [top / height, (top + size) / height], "fixedrange": True}
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": (top + size) / height, "yanchor": "bottom"}
        titles.append(
            {"text": f"<b>{charts.text(title)}</b>", "showarrow": False, "xanchor": "left", **place}
        )
    figure = charts.figure(
        [row[0] for row in rows],
        height=height + 52,
        xaxis=_time_axis(range=window, anchor=f"y{len(rows)}", fixedrange=True),
        annotations=titles,
        shapes=_shades(excluded, window),
        showlegend=False,
    )
    figure["layout"] |= axes
    return figure | {"config": {"displayModeBar": False}}


def inverse(found: Restored, unit: str) -> Figure:
    traces = [
        charts.line(*charts.thinned(found.times_s, found.signal), "Signal", "#b4c0c6", 3),
        charts.line(*charts.thinned(found.times_s, found.values), "Rebuilt from the transform", width=1.3),
    ]
    return charts.figure(traces, xaxis=_time_axis(), y=charts.text(unit), height=280)


def scores(duration_s: float) -> Figure:
    """The frame in which the page's script draws the candidates."""
    x = _time_axis(range=[0, duration_s], fixedrange=True)
    y = charts.axis("Score", range=[0.28, 1.03], fixedrange=True)
    figure = charts.figure([], height=190, xaxis=x, yaxis=y, showlegend=False)
    return figure | {"config": {"displayModeBar": False}}


def _time_axis(**settings: Any) -> dict[str, Any]:
    return charts.axis("Time (s)", exponentformat="none", **settings)


def _emptiness(channel: Channel, window: Window) -> list[dict[str, Any]]:
    """A note for a stretch without values, which says where they go on."""
    rate_hz = channel.rate_hz or 1.0
    first = int(window[0] * rate_hz)
    if np.isfinite(channel.samples[first : int(window[1] * rate_hz) + 1]).any():
        return []
    later = np.isfinite(channel.samples[first:])
    text = "No signal here" + (
        f"; go to {(first + later.argmax()) // rate_hz:.0f} s." if later.any() else "."
    )
    return [{"text": text, "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}]


def _trace(channel: Channel, window: Window) -> dict[str, Any]:
    rate_hz = channel.rate_hz or 1.0
    first = int(window[0] * rate_hz)
    values = channel.samples[first : int(window[1] * rate_hz) + 2]
    times_s = (first + np.arange(len(values))) / rate_hz
    return charts.line(
        *charts.thinned(times_s, values), charts.text(channel.name), charts.INK, 1.1, hoverinfo="x+y"
    )


def _shades(excluded: Sequence[Gap], window: Window) -> list[dict[str, Any]]:
    style = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "#5a6b7533",
        "line": {"width": 0},
    }
    inside = [gap for gap in excluded if gap.end_s > window[0] and gap.start_s < window[1]]
    return [style | {"x0": gap.start_s, "x1": gap.end_s} for gap in inside[:_MOST_SHADES]]


def _round(lengths_s: Floats) -> list[float]:
    return [float(f"{length_s:.2g}") for length_s in np.geomspace(lengths_s[0] * 1.1, lengths_s[-1] / 1.1, 3)]
