"""A whole recording: heart rate or pressure above a row for each class, so that place tells the class too."""

from typing import Any

import numpy as np

from cbr.models import Analysis
from cbr.pipeline.interpretation import Rhythm
from cbr.services.analysis import analyses, time_course
from signals import kinds
from signals.arrays import Floats
from signals.segment.types import Timeline
from webui import charts
from webui.analysis import rhythm_charts
from webui.analysis.legend import Legend
from webui.analysis.time_axis import caption, shaded, time_axis

_MOST_BLOCKS = 600
_BINS = 240
_ROW_PX = 16
_RATE_PX = 84
_MOST_NAMED_MARKERS = 6


def overview(
    analysis: Analysis,
    timeline: Timeline,
    legend: Legend,
    most_rows: int,
    course: time_course.Course | None = None,
    rhythm: Rhythm | None = None,
) -> charts.Figure:
    course, rhythm = (
        course or time_course.as_decided(analysis),
        rhythm or analyses.rhythm_of(analysis, timeline),
    )
    rows = np.argsort(-np.bincount(course.codes), kind="stable")[:most_rows]
    looks = [legend(course.labels[code]) for code in rows]
    traces, unit = _levels(analysis, timeline, course)
    for row, (code, look) in enumerate(zip(rows, looks, strict=True)):
        starts_s, ends_s, heights = _blocks(course, code, timeline)
        floor, top, apart = row + 0.4 * heights, row - 0.4 * heights, np.nan * heights
        # One outline for a whole row draws far faster than a bar for each block.
        x = np.column_stack([starts_s, starts_s, ends_s, ends_s, apart]).ravel()
        y = np.column_stack([floor, top, top, floor, apart]).ravel()
        filled = {"fill": "toself", "fillcolor": look.colour, "yaxis": "y2", "hoverinfo": "skip"}
        traces.append(charts.line(x, y, charts.text(look.name), look.colour, 0.6, **filled))
    rows_px = _ROW_PX * len(rows)
    split = rows_px / (rows_px + _RATE_PX)
    names: dict[str, Any] = {
        "tickvals": list(range(len(rows))),
        "ticktext": [charts.text(look.name[:24]) for look in looks],
    }
    lines, captions = _markers(analysis.summary.get("markers", []), timeline)
    marks = rhythm_charts.marks(rhythm, timeline.start_s, timeline.end_s)
    return charts.figure(
        traces,
        height=rows_px + _RATE_PX + 28,
        showlegend=False,
        dragmode=False,
        hovermode=False,
        shapes=[*shaded(kinds.get(analysis.library.kind).unusable(timeline)), *marks, *lines],
        annotations=captions,
        margin={"l": 84, "r": 12, "t": 4, "b": 24},
        xaxis=time_axis(timeline.start_s, timeline.end_s, anchor="y2", fixedrange=True),
        yaxis=charts.axis(domain=[min(split + 0.05, 1), 1], nticks=4, fixedrange=True, ticksuffix=f" {unit}"),
        yaxis2=charts.axis(
            domain=[0, split], range=[len(rows) - 0.5, -0.5], showgrid=False, fixedrange=True, **names
        ),
    ) | {"config": {"displayModeBar": False}}


def _levels(
    analysis: Analysis, timeline: Timeline, course: time_course.Course
) -> tuple[list[dict[str, Any]], str]:
    """The heart rate and its unit; for a kind that finds its own beats, their headline measures, such as pressures."""
    kind = kinds.get(analysis.library.kind)
    curves, unit = {"Heart rate": (timeline.rate_times_s, timeline.rate_bpm)}, "bpm"
    if kind.own_beats and kind.headline:
        measures = list(analysis.diagnoses.values_list("measures", flat=True))
        after_gaps = np.flatnonzero(course.starts_s[1:] - course.ends_s[:-1] > 0.01) + 1
        times_s = np.insert(course.starts_s, after_gaps, course.ends_s[after_gaps - 1])
        curves = {
            kind.measures[name][0]: (times_s, np.insert([one[name] for one in measures], after_gaps, np.nan))
            for name in kind.headline
        }
        unit = kind.unit
    lines = [
        charts.line(*charts.thinned(*curve, 2000), name, charts.MUTED, 1, hoverinfo="skip")
        for name, curve in curves.items()
    ]
    return lines, unit


def _blocks(course: time_course.Course, code: int, timeline: Timeline) -> tuple[Floats, Floats, Floats]:
    """Start, end and height: a block a segment, or for many segments the class's share of each stretch."""
    chosen = course.codes == code
    if len(course.codes) <= _MOST_BLOCKS:
        return course.starts_s[chosen], course.ends_s[chosen], np.ones(chosen.sum())
    totals, edges_s = np.histogram(course.starts_s, _BINS, (timeline.start_s, timeline.end_s))
    counts = np.histogram(course.starts_s[chosen], edges_s)[0]
    found = np.flatnonzero(counts)
    # A single odd beat among hundreds must still show.
    return edges_s[found], edges_s[found + 1], np.maximum(counts[found] / totals[found], 0.2)


def _markers(markers: list[Any], timeline: Timeline) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    inside = [(time_s, text) for time_s, text in markers if timeline.start_s <= time_s <= timeline.end_s]
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    style = {"line": {"color": charts.MUTED, "width": 1, "dash": "dot"}}
    named = inside if len(inside) <= _MOST_NAMED_MARKERS else []
    return (
        [line | style | {"x0": time_s, "x1": time_s} for time_s, _ in inside],
        [caption(time_s, text[:20], 1, xanchor="right", yanchor="top") for time_s, text in named],
    )
