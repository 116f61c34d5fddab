"""Like segments drawn together, and what they measure."""

from collections.abc import Sequence

import numpy as np

from signals import kinds
from signals.arrays import Floats
from signals.segment.types import Segment
from webui import charts

_MOST_POINTS = 400
_WIDTH, _HEIGHT = 300, 100


def overlay(segments: Sequence[Segment], shade: str = charts.INK, height: int = 280) -> charts.Figure:
    """The first segment in bold. Several are each drawn about their own median, so that the shapes compare."""
    several = len(segments) > 1
    lines = []
    for number, segment in enumerate(segments):
        times_s, values = _curve(segment) if several else (_times_s(segment), segment.samples)
        style = (charts.ACCENT, 1.2) if number else (shade, 2.5)
        lines.append(
            charts.line(times_s, values, "", *style, opacity=0.35 if number else 1, hoverinfo="skip")
        )
    unit = charts.text(segments[0].unit)
    title = f"{unit} from the median".strip() if several else unit
    figure = charts.figure(lines[::-1], x="Seconds", y=title, height=height, showlegend=False)
    return {**figure, "config": {"staticPlot": True}}


def outlines(segments: Sequence[Segment], least_span: float = 0.0) -> list[str]:
    """SVG polyline points in a box of 300 by 100, all on one scale: size and length are part of a shape."""
    curves = [_curve(segment) for segment in segments]
    low, high = min(values.min() for _, values in curves), max(values.max() for _, values in curves)
    spare = max(0, least_span - (high - low)) / 2
    low, high = low - spare, high + spare
    longest_s = max(times_s[-1] for times_s, _ in curves) or 1.0
    return [
        " ".join(
            f"{x:.0f},{y:.1f}"
            for x, y in zip(
                _WIDTH * times_s / longest_s, _HEIGHT * (high - values) / (high - low or 1.0), strict=True
            )
        )
        for times_s, values in curves
    ]


def tile_outlines(kind: str, segments: Sequence[Segment]) -> list[str]:
    """The `outlines` for tiles, which have no axis to say how small a swing is, and so must draw it smaller still."""
    return outlines(segments, 3 * kinds.get(kind).drawing.least_span) if segments else []


def measure_rows(kind: str, segments: Sequence[Segment]) -> list[tuple[str, str, str]]:
    """The caption, median and range of each measure that some segment has."""
    rows = []
    for name, (caption, unit) in kinds.get(kind).measures.items():
        values = [segment.measures[name] for segment in segments if name in segment.measures]
        # A time in the recording says nothing about a shape.
        if values and name != "beat_s":
            largest = max(map(abs, values))
            decimals = 0 if largest >= 30 else 1 if largest >= 3 else 2
            least, median, greatest = (f"{one:z.{decimals}f}" for one in np.percentile(values, [0, 50, 100]))
            rows.append((caption, f"{median} {unit}", f"{least} to {greatest}" if least != greatest else ""))
    return rows


def _times_s(segment: Segment) -> Floats:
    return np.arange(len(segment.samples)) / segment.rate_hz


def _curve(segment: Segment) -> tuple[Floats, Floats]:
    return charts.thinned(_times_s(segment), segment.samples - np.median(segment.samples), _MOST_POINTS)
