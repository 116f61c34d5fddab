"""The preview's plots: the whole heart rate, and a window on the signals with the beats and breaths found."""

from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import Timeline
from webui import charts
from webui.charts import Figure

_WINDOW_S = 30
_MOST_MARKS = 400
_MOST_CHANNELS = 5
_ROW_HEIGHT = 120
_BEATS = "#d55e00"
_BREATHS = "#0072b2"
_LEFT_OUT = "rgba(90,107,117,0.16)"


def first_window_s(recording: Recording, timeline: Timeline | None) -> tuple[float, float]:
    start_s, end_s = (timeline.start_s, timeline.end_s) if timeline else (0, recording.duration_s)
    if end_s - start_s <= 2 * _WINDOW_S:
        return start_s, end_s
    if timeline and len(usable := timeline.rate_times_s[np.isfinite(timeline.rate_bpm)]):
        start_s = min(max(start_s, float(usable[0]) - 2), end_s - _WINDOW_S)
    return start_s, start_s + _WINDOW_S


def overview(recording: Recording, timeline: Timeline | None) -> Figure | None:
    """Dragging across it chooses the stretch, and a click moves the window. Short recordings need none."""
    if timeline is None or not len(timeline.rate_bpm) or recording.duration_s <= 2 * _WINDOW_S:
        return None
    left_out = [(0, timeline.start_s), (timeline.end_s, recording.duration_s), *_gaps_s(timeline, 0, np.inf)]
    trace = charts.line(
        *charts.thinned(timeline.rate_times_s, timeline.rate_bpm, 2000), "Heart rate", width=1
    )
    # Plotly selects only on traces that have markers.
    trace |= {
        "mode": "lines+markers",
        "marker": {"opacity": 0},
        "hovertemplate": "%{x:,.0f} s: %{y:.0f} bpm<extra></extra>",
    }
    return charts.figure(
        [trace],
        height=130,
        margin={"l": 64, "r": 12, "t": 6, "b": 24},
        xaxis=charts.axis(range=[0, recording.duration_s], ticksuffix=" s", tickformat=",~f"),
        yaxis=charts.axis("bpm", fixedrange=True),
        shapes=[_band(*span) for span in left_out if span[1] > span[0]],
        dragmode="select",
        selectdirection="h",
        hovermode="x",
    ) | {"config": {"displayModeBar": False}}


def detail(recording: Recording, timeline: Timeline | None, start_s: float, end_s: float) -> Figure:
    start_s = min(max(start_s, 0), recording.duration_s)
    end_s = max(min(end_s, recording.duration_s), start_s + 0.1)
    rows = _rows(recording, timeline, start_s, end_s)
    traces = []
    axes: dict[str, Any] = {}
    for index, (title, row) in enumerate(rows):
        top = 1 - index / len(rows)
        number = index + 1 if index else ""
        axes[f"yaxis{number}"] = charts.axis(
            title, domain=[top - 0.9 / len(rows), top], fixedrange=True, nticks=5
        )
        traces += [trace | {"yaxis": f"y{number}"} for trace in row]
    if timeline:
        traces.append(_onsets(_between(timeline.breaths_s, start_s, end_s)))
    return charts.figure(
        traces,
        height=80 + _ROW_HEIGHT * max(2, len(rows)),
        margin={"l": 64, "r": 12, "t": 30, "b": 40},
        xaxis=charts.axis(
            "Time (s)", range=[start_s, end_s], anchor="free", position=0, tickformat=",~f", showgrid=False
        ),
        yaxis9={"domain": [0, 1], "range": [0, 1], "visible": False, "fixedrange": True},
        shapes=[_band(*span) for span in _gaps_s(timeline, start_s, end_s)] if timeline else [],
        showlegend=True,
        **axes,
    ) | {"config": {"displayModeBar": False, "doubleClick": False}}


def _rows(
    recording: Recording, timeline: Timeline | None, start_s: float, end_s: float
) -> list[tuple[str, list[dict[str, Any]]]]:
    beat_channel = recording.named(timeline.beat_channel) if timeline else None
    if timeline is None or beat_channel is None:
        return [(_title(c), [_wave(c, start_s, end_s)]) for c in recording.channels[:_MOST_CHANNELS]]
    rows = []
    if beat_channel.role not in (ChannelRole.RR, ChannelRole.HEART_RATE):
        wave = _wave(beat_channel, start_s, end_s)
        rows.append((_title(beat_channel), [wave, _beats(wave, _between(timeline.beats_s, start_s, end_s))]))
    shown = _span(timeline.rate_times_s, start_s, end_s)
    times_s, rate_bpm = charts.thinned(timeline.rate_times_s[shown], timeline.rate_bpm[shown])
    rate = charts.line(times_s, rate_bpm, "Heart rate", showlegend=False, marker={"size": 5})
    rows.append(("Heart rate<br>bpm", [rate | {"mode": "lines+markers" if len(times_s) < 200 else "lines"}]))
    breathing = [
        recording.named(timeline.breath_channel or ""),
        *recording.with_role(ChannelRole.CO2, ChannelRole.RESPIRATION),
    ]
    if breath_channel := next(filter(None, breathing), None):
        rows.append((_title(breath_channel), [_wave(breath_channel, start_s, end_s)]))
    return rows


def _title(channel: Channel) -> str:
    return f"{charts.text(channel.name[:16])}<br>{charts.text(channel.unit)}".removesuffix("<br>")


def _span(times_s: Floats, start_s: float, end_s: float) -> slice:
    """The window and one point beyond each edge, so that lines reach it."""
    first, last = np.searchsorted(times_s, [start_s, end_s])
    return slice(max(0, first - 1), last + 1)


def _between(times_s: Floats, start_s: float, end_s: float) -> Floats:
    """The events in the window, or none if they are too many to tell apart."""
    inside = times_s[(times_s >= start_s) & (times_s <= end_s)]
    return inside if len(inside) <= _MOST_MARKS else inside[:0]


def _wave(channel: Channel, start_s: float, end_s: float) -> dict[str, Any]:
    if channel.rate_hz is None:
        shown = _span(channel.sample_times_s(), start_s, end_s)
        times_s, values = channel.sample_times_s()[shown], channel.samples[shown]
    else:
        first = int(start_s * channel.rate_hz)
        values = channel.samples[first : int(end_s * channel.rate_hz) + 2]
        times_s = (first + np.arange(len(values))) / channel.rate_hz
    thinned = charts.thinned(times_s, values)
    return charts.line(*thinned, charts.text(channel.name), charts.INK, 1, showlegend=False)


def _beats(wave: dict[str, Any], beats_s: Floats) -> dict[str, Any]:
    """Marks on the wave as drawn, at the extreme that thinning kept nearest to each beat."""
    after = np.clip(np.searchsorted(wave["x"], beats_s), 0, len(wave["x"]) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(wave["x"][after] - beats_s < beats_s - wave["x"][before], after, before)
    marker = {"color": _BEATS, "size": 7}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Beat",
        "x": beats_s,
        "y": wave["y"][nearest],
        "marker": marker,
    }


def _onsets(onsets_s: Floats) -> dict[str, Any]:
    x, y = np.repeat(onsets_s, 3), np.tile([0, 1, np.nan], len(onsets_s))
    return charts.line(x, y, "Start of inspiration", _BREATHS, 1.5, dash="dot", yaxis="y9", hoverinfo="skip")


def _gaps_s(timeline: Timeline, start_s: float, end_s: float) -> list[tuple[float, float]]:
    """The longest gaps in the window; thousands of shapes would slow the plot."""
    spans = [(gap.start_s, gap.end_s) for gap in timeline.gaps if gap.end_s > start_s and gap.start_s < end_s]
    return sorted(spans, key=lambda span: span[0] - span[1])[:60]


def _band(start_s: float, end_s: float) -> dict[str, Any]:
    edges = {"x0": start_s, "x1": end_s, "y0": 0, "y1": 1, "yref": "paper"}
    return {"type": "rect", **edges, "fillcolor": _LEFT_OUT, "line": {"width": 0}, "layer": "below"}
