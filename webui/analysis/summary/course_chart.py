"""A whole recording in one chart: heart rate, pressure, a row for each sort of event, and the phases."""

from typing import Any

import numpy as np

from cbr.pipeline.summary import Section
from signals.arrays import Floats
from signals.segment.types import Timeline
from webui import charts
from webui.analysis.summary.charts import MARK, episode_name
from webui.analysis.time_axis import shaded, time_axis

_RATE_PX, _PRESSURE_PX, _ROW_PX, _BETWEEN_PX, _MARGINS_PX = 170, 120, 18, 12, 34
_CO2_PX = 60
_PHASE_SHADES = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#999933", "#332288")
_ECTOPIC = {
    "ventricular": ("Ventricular", MARK),
    "supraventricular": ("Supraventr.", "#0072b2"),
    "premature": ("Early beats", "#0072b2"),
}
_ROW_NAMES = {"vt": "Ventr. tachyc.", "vf": "Ventr. flut./fib."}
_MOST_BEATS_DRAWN = 12_000


def phase_shades(phases: list[Section]) -> list[str]:
    """A colour for each phase. Phases of one name share one."""
    names = list(dict.fromkeys(one["name"] for one in phases))
    return [_PHASE_SHADES[names.index(one["name"]) % len(_PHASE_SHADES)] for one in phases]


def course_chart(timeline: Timeline, summary: Section, curves: Section) -> charts.Figure:
    # Plotly selects only where a trace has markers, so the rate has invisible ones.
    unseen: dict[str, Any] = {
        "mode": "lines+markers",
        "marker": {"opacity": 0, "size": 1},
        "hovertemplate": "%{y:.0f} bpm",
    }
    panels = [
        (_RATE_PX, charts.axis("Heart rate, bpm"), [charts.line(*_rate(timeline), "", width=1, **unseen)])
    ]
    if curves["pressure"][0]:
        panels.append((_PRESSURE_PX, charts.axis("Pressure, mmHg"), pressure_lines(curves["pressure"])))
    if (co2 := summary.get("co2")) and co2["unit"] is not None:
        ends_s, levels = curves["end_tidal"]
        line = charts.line(ends_s, levels, "", "#009e73", 1.5, hovertemplate="%{y:.1f}")
        panels.append(
            (_CO2_PX, charts.axis(charts.text(f"CO₂ {co2['unit']}"), rangemode="tozero", nticks=3), [line])
        )
    if rows := _event_rows(summary, curves):
        names: dict[str, Any] = {
            "tickvals": list(range(len(rows))),
            "ticktext": [row["name"] for row in rows],
        }
        axis = charts.axis(range=[len(rows) - 0.5, -0.5], showgrid=False, tickfont={"size": 11}, **names)
        panels.append(
            (_ROW_PX * len(rows), axis, [row | {"y": row["y"] + place} for place, row in enumerate(rows)])
        )
    shapes = [*shaded(timeline.gaps), *_phase_shapes(summary["phases"])]
    return stacked(panels, (timeline.start_s, timeline.end_s), shapes)


def pressure_lines(curve: list[list[float]], width: float = 1) -> list[dict[str, Any]]:
    """The traces of a curve's times, systolic and diastolic pressures."""
    return [
        charts.line(curve[0], values, name, shade, width, hovertemplate="%{y:.0f} mmHg")
        for values, name, shade in zip(
            curve[1:], ("Systolic", "Diastolic"), ("#882255", "#cc79a7"), strict=True
        )
    ]


def _rate(timeline: Timeline) -> tuple[Floats, Floats]:
    """The heart rate to draw: beat by beat, or for a long recording the mean of each of 1,440 steps."""
    times_s, bpm = timeline.rate_times_s, timeline.rate_bpm
    if len(bpm) <= _MOST_BEATS_DRAWN:
        return charts.thinned(times_s, bpm, 2400)
    known = np.isfinite(bpm)
    beats, edges_s = np.histogram(times_s[known], 1440)
    minutes = np.histogram(times_s[known], edges_s, weights=1 / bpm[known])[0]
    return (edges_s[:-1] + edges_s[1:]) / 2, beats / np.where(beats > 0, minutes, np.nan)


def _event_rows(summary: Section, curves: Section) -> list[dict[str, Any]]:
    rhythm, rows = summary["rhythm"], []
    for label in dict.fromkeys(one["label"] for one in rhythm["episodes"]):
        own = [one for one in rhythm["episodes"] if one["label"] == label]
        x = np.array([(one["start_s"],) * 2 + (one["end_s"],) * 2 + (np.nan,) for one in own]).ravel()
        name = _ROW_NAMES.get(label) or episode_name(label)[:15]
        shade = "#a32b1c" if label == "af" else "#e69f00"
        filled = {"fill": "toself", "fillcolor": shade, "hoverinfo": "skip"}
        y = np.tile([0.35, -0.35, -0.35, 0.35, np.nan], len(own))
        rows.append(charts.line(x, y, charts.text(name), shade, 1, **filled))
    ticks = [(*_ECTOPIC[origin], curves["ectopic_s"].get(origin)) for origin in _ECTOPIC]
    for name, shade, times_s in [
        ("Pauses", charts.INK, [one["start_s"] for one in rhythm["pauses"]]),
        *ticks,
    ]:
        if times_s:
            mark = {"symbol": "line-ns", "size": 9, "line": {"width": 1.2, "color": shade}}
            rows.append(
                charts.line(
                    times_s, np.zeros(len(times_s)), name, mode="markers", marker=mark, hoverinfo="skip"
                )
            )
    return rows


def _phase_shapes(phases: list[Section]) -> list[dict[str, Any]]:
    box = {"type": "rect", "yref": "paper", "layer": "below", "line": {"width": 0}}
    return [
        box | {"x0": one["start_s"], "x1": one["end_s"], "fillcolor": shade} | extent
        for one, shade in zip(phases, phase_shades(phases), strict=True)
        for extent in ({"y0": 0, "y1": 1, "opacity": 0.1}, {"y0": 1, "y1": 1.025, "opacity": 0.9})
    ]


def stacked(
    panels: list[tuple[int, dict[str, Any], list[dict[str, Any]]]],
    span_s: tuple[float, float],
    shapes: list[dict[str, Any]],
) -> charts.Figure:
    """Panels, each with its height in pixels, its axis and its traces, over one axis of time."""
    total_px = sum(height_px for height_px, _, _ in panels) + _BETWEEN_PX * (len(panels) - 1)
    traces, top_px = [], total_px
    axes: dict[str, Any] = {}
    for suffix, (height_px, axis, own) in zip(("", "2", "3", "4"), panels, strict=False):
        axes[f"yaxis{suffix}"] = axis | {
            "domain": [(top_px - height_px) / total_px, top_px / total_px],
            "fixedrange": True,
        }
        traces += [trace | {"yaxis": f"y{suffix}"} for trace in own]
        top_px -= height_px + _BETWEEN_PX
    return charts.figure(
        traces,
        height=total_px + _MARGINS_PX,
        showlegend=False,
        dragmode="select",
        selectdirection="h",
        hovermode="closest",
        shapes=shapes,
        margin={"l": 48, "r": 12, "t": 10, "b": 24},
        xaxis=time_axis(*span_s, anchor=f"y{suffix}", ticklabeloverflow="hide past div"),
        **axes,
    ) | {"config": {"displayModeBar": False}}
