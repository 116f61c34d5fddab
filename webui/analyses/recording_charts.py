"""A recording at two scales: all of it, and a strip around the chosen segment."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.services.findings import Course
from signals.arrays import Floats, Ints
from signals.recording import Channel, Recording
from signals.segment.breaths import heart_rate_at
from signals.segment.types import Gap, Timeline
from webui import charts
from webui.analyses.legend import Legend
from webui.templatetags.pulsecase import clock

_OVERVIEW_BINS = 900
_MOST_COLOURED = 400
_MOST_NAMED = {"rsa": 16, "ecg": 60}
_ROW_PX = 17


def overview(course: Course, timeline: Timeline, legend: Legend) -> charts.Figure:
    """The heart rate above a row for each class, so that place and not only colour tells the class."""
    rows = np.argsort(-np.bincount(course.codes), kind="stable")[:16]
    looks = [legend(course.labels[code]) for code in rows]
    traces = [
        charts.line(
            *charts.thinned(timeline.rate_times_s, timeline.rate_bpm, 2400), "Heart rate", charts.MUTED, 1
        )
        | {"hovertemplate": "%{y:.0f} bpm<extra></extra>"}
    ]
    for row, (code, look) in enumerate(zip(rows, looks, strict=True)):
        starts_s, ends_s = _stretches(course, code, (timeline.end_s - timeline.start_s) / _OVERVIEW_BINS)
        bars = {
            "type": "bar",
            "orientation": "h",
            "base": starts_s,
            "x": ends_s - starts_s,
            "y": [row] * len(ends_s),
        }
        style = {"marker": {"color": look.colour, "line": {"width": 0}}, "width": 0.72, "hoverinfo": "skip"}
        traces.append(bars | style | {"yaxis": "y2", "name": charts.text(look.name)})
    rows_px = _ROW_PX * len(rows)
    split = rows_px / (rows_px + 96)
    names = {"tickvals": list(range(len(rows))), "ticktext": [charts.text(look.name[:24]) for look in looks]}
    return charts.figure(
        traces,
        height=rows_px + 136,
        showlegend=False,
        barmode="overlay",
        dragmode=False,
        shapes=_shaded(timeline.gaps),
        margin={"l": 84, "r": 12, "t": 6, "b": 34},
        xaxis=_time_axis(timeline.start_s, timeline.end_s, anchor="y2", fixedrange=True),
        yaxis=charts.axis("bpm", domain=[min(split + 0.04, 1), 1], fixedrange=True, nticks=4),
        yaxis2=charts.axis(domain=[0, split], range=[len(rows) - 0.5, -0.5], fixedrange=True, **names),
    ) | {"config": {"displayModeBar": False}}


def strip(
    kind: str,
    recording: Recording,
    timeline: Timeline,
    course: Course,
    legend: Legend,
    window_s: tuple[float, float],
    lower: str = "",
) -> charts.Figure:
    """The signal that was classified, coloured by class, above the signal that explains it.

    It holds a window's width more on either side, so that panning shows something at once.
    `lower` may ask for the source of the "beats" or of the "breaths" below.
    """
    width_s = window_s[1] - window_s[0]
    loaded_s = (window_s[0] - width_s, window_s[1] + width_s)
    inside = np.flatnonzero((course.ends_s > loaded_s[0]) & (course.starts_s < loaded_s[1]))
    wave = _channel(_classified_channel(kind, recording, timeline), loaded_s)
    rate = _heart_rate(timeline, loaded_s, smooth=kind == "rsa")
    upper = rate if kind == "rsa" or wave is None else wave
    breathing = _channel(recording.named(timeline.breath_channel or ""), loaded_s)
    below = rate if upper is wave else wave if lower == "beats" else breathing
    if lower == "breaths" and breathing:
        below = breathing
    traces = [charts.line(upper[0], upper[1], upper[2], "#b4c0c6", 1.2, hoverinfo="x+y")]
    if len(inside) <= _MOST_COLOURED:
        traces += _coloured(upper[0], upper[1], course, inside, legend, 2.4 if kind == "rsa" else 1.6)
    if len(inside) <= 3 * _MOST_NAMED.get(kind, 16):
        traces += _names(course, inside, legend)
    layout: dict[str, Any] = {
        "yaxis": charts.axis(upper[2], domain=[0.36 if below else 0, 0.9], fixedrange=True)
    }
    if below:
        traces.append(
            charts.line(below[0], below[1], below[2], charts.MUTED, 1.2, yaxis="y2", hoverinfo="x+y")
        )
        layout["yaxis2"] = charts.axis(
            below[2], domain=[0, 0.3], fixedrange=True, nticks=3, exponentformat="SI"
        )
    gaps = [gap for gap in (*timeline.gaps, *timeline.breath_gaps) if kind == "rsa" or gap in timeline.gaps]
    return charts.figure(
        traces,
        height=300,
        showlegend=False,
        dragmode="pan",
        margin={"l": 84, "r": 12, "t": 0, "b": 34},
        shapes=_shaded(
            [gap for gap in gaps if gap.end_s > loaded_s[0] and gap.start_s < loaded_s[1]], named=True
        ),
        xaxis=_time_axis(*window_s, anchor="y2" if below else "y"),
        yaxis3={"domain": [0.9, 1], "range": [-1, 1], "visible": False, "fixedrange": True},
        **layout,
    ) | {"config": {"displayModeBar": False, "doubleClick": False}}


Curve = tuple[Floats, Floats, str]


def _classified_channel(kind: str, recording: Recording, timeline: Timeline) -> Channel | None:
    roles = {"abp": "pressure", "icg": "icg"}
    if kind in roles:
        return next((channel for channel in recording.channels if channel.role == roles[kind]), None)
    source = recording.named(timeline.beat_channel)
    return source if source and source.role not in ("rr", "heart_rate") else None


def _channel(channel: Channel | None, loaded_s: tuple[float, float]) -> Curve | None:
    if channel is None:
        return None
    if channel.rate_hz is None:
        low, high = channel.sample_times_s().searchsorted(loaded_s)
        times_s = channel.sample_times_s()[low:high]
    else:
        low, high = np.clip(np.multiply(loaded_s, channel.rate_hz), 0, len(channel.samples)).astype(int)
        times_s = np.arange(low, high) / channel.rate_hz
    title = f"{channel.name} ({channel.unit})" if channel.unit else channel.name
    return *charts.thinned(times_s, channel.samples[low:high], 7000), charts.text(title)


def _heart_rate(timeline: Timeline, loaded_s: tuple[float, float], *, smooth: bool) -> Curve:
    low, high = timeline.rate_times_s.searchsorted(loaded_s)
    times_s, rate_bpm = timeline.rate_times_s[low:high], timeline.rate_bpm[low:high]
    if smooth and 1 < len(times_s) < 2500:
        times_s = np.arange(max(loaded_s[0], timeline.start_s), times_s[-1], 0.25)
        rate_bpm = heart_rate_at(timeline, times_s)
        for gap in timeline.gaps:
            rate_bpm[slice(*times_s.searchsorted((gap.start_s, gap.end_s)))] = np.nan
    return *charts.thinned(times_s, rate_bpm, 7000), "Heart rate (bpm)"


def _coloured(
    times_s: Floats, values: Floats, course: Course, inside: Ints, legend: Legend, width: float
) -> list[dict[str, Any]]:
    traces = []
    for code in np.unique(course.codes[inside]):
        chosen = inside[course.codes[inside] == code]
        bounds = times_s.searchsorted(np.c_[course.starts_s[chosen], course.ends_s[chosen]])
        # A segment runs to the first point of the next, so that the curve has no holes.
        parts = [slice(low, high + 1) for low, high in bounds]
        x, y = (
            np.concatenate([np.r_[series[part], np.nan] for part in parts]) for series in (times_s, values)
        )
        look = legend(course.labels[code])
        traces.append(charts.line(x, y, charts.text(look.name), look.colour, width, hoverinfo="name"))
    return traces


def _names(course: Course, inside: Ints, legend: Legend) -> list[dict[str, Any]]:
    looks = [legend(course.labels[code]) for code in course.codes[inside]]
    names = ["?" if look is legend(None) else charts.text(look.name[:14]) for look in looks]
    middles_s = (course.starts_s[inside] + course.ends_s[inside]) / 2
    text = {"type": "scatter", "mode": "text", "text": names, "textfont": {"size": 11}, "hoverinfo": "skip"}
    return [text | {"x": middles_s, "y": np.zeros(len(inside)), "yaxis": "y3"}]


def _stretches(course: Course, code: int, least_s: float) -> tuple[Floats, Floats]:
    """One class's segments, joined where no screen could show the space between, and wide enough to see."""
    starts_s, ends_s = course.starts_s[course.codes == code], course.ends_s[course.codes == code]
    apart = starts_s[1:] - ends_s[:-1] > least_s
    starts_s, ends_s = starts_s[np.r_[True, apart]], ends_s[np.r_[apart, True]]
    return starts_s, np.maximum(ends_s, starts_s + least_s)


def _shaded(gaps: Sequence[Gap], *, named: bool = False) -> list[dict[str, Any]]:
    longest = sorted(gaps, key=lambda gap: gap.start_s - gap.end_s)[:60]
    box = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "rgba(90,107,117,.14)",
        "layer": "below",
    }
    label = {"font": {"size": 11, "color": charts.MUTED}, "textposition": "bottom center"}
    return [
        box
        | {"x0": gap.start_s, "x1": gap.end_s, "line": {"width": 0}}
        | ({"label": label | {"text": charts.text(gap.reason)}} if named and len(longest) <= 4 else {})
        for gap in longest
    ]


def _time_axis(start_s: float, end_s: float, **settings: Any) -> dict[str, Any]:
    """Ticks as minutes and seconds, reaching past both ends for panning."""
    width_s = end_s - start_s
    steps_s = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400)
    step_s = next((step for step in steps_s if width_s / step <= 13), 3600 * math.ceil(width_s / 36000))
    ticks_s = range(max(0, int((start_s - width_s) // step_s)) * step_s, int(end_s + width_s) + 1, step_s)
    names = [clock(tick_s) for tick_s in ticks_s]
    return charts.axis(
        range=[start_s, end_s], tickvals=list(ticks_s), ticktext=names, hoverformat=".2f", **settings
    )
