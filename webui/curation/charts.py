"""One case's signal, and the shape that a class's cases share."""

from collections.abc import Sequence

import numpy as np

from signals import kinds
from signals.arrays import Floats
from signals.segment.types import Segment
from webui import charts

_POINTS = 120


def signal(segment: Segment, position: int) -> charts.Figure:
    times_s = np.arange(len(segment.samples)) / segment.rate_hz
    mode = "lines+markers" if len(times_s) <= 60 else "lines"
    trace = charts.line(
        *charts.thinned(times_s, segment.samples), "", charts.colour(position), 2.5, mode=mode
    )
    return charts.figure([trace], x="Seconds", y=charts.text(segment.unit), height=300)


def typical_shape(segments: Sequence[Segment], kind: str, position: int) -> charts.Figure:
    """The median and the spread of the segments, each stretched to one length and moved to one level."""
    across = np.linspace(0, 100, _POINTS)
    drawing = kinds.get(kind).drawing
    curves = [segment.samples - drawing.level(segment.samples) for segment in segments]
    stretched = [np.interp(across, np.linspace(0, 100, len(curve)), curve) for curve in curves]
    lowest, low, median, high, highest = np.percentile(stretched, [5, 25, 50, 75, 95], axis=0)
    shade = charts.colour(position)

    def band(name: str, under: Floats, over: Floats, opacity: float) -> dict[str, object]:
        outline = np.r_[across, across[::-1]], np.r_[under, over[::-1]]
        fill = {"fill": "toself", "fillcolor": shade, "opacity": opacity, "hoverinfo": "skip"}
        return charts.line(*outline, name, shade, 0, **fill)

    traces = [
        band("9 cases in 10", lowest, highest, 0.15),
        band("Half of the cases", low, high, 0.3),
        charts.line(across, median, "Median", shade, 2.5),
    ]
    units = {segment.unit for segment in segments}
    unit = charts.text(units.pop()) if len(units) == 1 else "Mixed units"
    y_title = f"{unit} {drawing.caption}".strip()
    drawn = "typical breath" if kind == kinds.VISIT else kinds.get(kind).noun
    figure = charts.figure(traces, x=f"Per cent of the {drawn}", y=y_title, height=260)
    return figure | {"config": {"displayModeBar": False}}
