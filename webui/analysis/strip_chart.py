"""A window of a recording: the classified signal, coloured and named by class, above the one that explains it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.models import Analysis
from cbr.pipeline.interpretation import Count, Vote
from cbr.services.analysis import analyses, summaries, time_course
from cbr.services.recordings import recordings
from signals import kinds
from signals.arrays import Floats, Ints
from signals.kinds.rhythm import judged_intervals
from signals.segment.breathing.cutting import heart_rate_at
from signals.segment.types import Timeline
from webui import charts
from webui.analysis import ecg_paper, rhythm_charts
from webui.analysis.legend import Legend
from webui.analysis.time_axis import caption, shaded, time_axis

HEIGHT_PX = 280

_LEAD_PX = 90
_WIDEST_WAVE_S = 600.0
_MOST_POINTS = 6000
_MOST_COLOURED = 600
_MOST_NAMED = 240
_LEAST_SPAN_BPM = 6.0
_RIBBON = 0.92


Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Curve:
    """One line of the chart. `least_span` keeps a change of no importance from filling it."""

    times_s: Floats
    values: Floats
    title: str
    least_span: float = 0.0

    def axis(self, window_s: Window, **settings: Any) -> dict[str, Any]:
        """Its vertical axis, scaled to what is in view and not to what is held for panning."""
        seen = self.values[slice(*self.times_s.searchsorted(window_s))]
        seen = seen[np.isfinite(seen)]
        if len(seen) and (span := max(1.12 * float(np.ptp(seen)), self.least_span)):
            middle = (seen.max() + seen.min()) / 2
            settings["range"] = [middle - span / 2, middle + span / 2]
        return charts.axis(self.title, fixedrange=True, exponentformat="SI", hoverformat=".3~r", **settings)


@summaries.one_reading()
def strip(analysis: Analysis, timeline: Timeline, window_s: Window, fixing: str = "") -> charts.Figure:
    """The chart of the signals and segments in a window of time.

    It holds a window's width more on either side, so that panning shows something at once.

    `fixing` is "beats" or "breaths" while the user corrects those, and brings their source into view.
    """
    kind, legend = kinds.get(analysis.library.kind), Legend(analysis.library)
    found = analyses.interpretation(analysis)
    course = time_course.as_decided(analysis, found)
    width_s = window_s[1] - window_s[0]
    loaded_s = (window_s[0] - width_s, window_s[1] + width_s)
    inside = np.flatnonzero((course.ends_s > loaded_s[0]) & (course.starts_s < loaded_s[1]))
    upper, lower = _curves(analysis, timeline, loaded_s, fixing)
    on_paper = (kind.has_qrs or kind.drawing.stacked) and (lower is not None or not len(timeline.beats_s))
    leads = ecg_paper.leads(analysis.recording, timeline.beat_channel, *loaded_s) if on_paper else []
    lead_curves = [
        _Curve(*charts.thinned(one.times_s, one.mv, _MOST_POINTS), charts.text(one.name)) for one in leads
    ]
    upper = lead_curves[0] if leads else upper
    coloured = len(inside) <= _MOST_COLOURED
    plain = "#b4c0c6" if coloured else charts.MUTED
    traces = [
        charts.line(upper.times_s, upper.values, upper.title, plain, 1, hoverinfo="x" if leads else "y")
    ]
    if coloured:
        traces += _coloured(upper, course, inside, legend, 2.4 if kind.on_breaths else 1.6)
    if 0 < len(inside) <= _MOST_NAMED:
        traces.append(_ribbon(course, inside, legend, found.of(kind.name).every, found.counts(kind.name)))
    axes: dict[str, Any] = {"yaxis": upper.axis(window_s, domain=[0.34 if lower else 0, _RIBBON - 0.02])}
    x_grid: dict[str, Any] = {}
    notes = []
    if leads:
        traces += [
            charts.line(one.times_s, one.values, one.title, charts.INK, 1, hoverinfo="skip")
            for one in lead_curves[1:]
        ]
        x_grid, y_grid = ecg_paper.grids(leads, width_s)
        span_mv = [np.nanpercentile(leads[-1].mv, 0.1) - 0.2, 0]
        axes["yaxis"] = charts.axis(range=span_mv, domain=[0.2, _RIBBON - 0.02], fixedrange=True, **y_grid)
        if x_grid["minor"]["showgrid"]:
            notes.append(
                caption(1, ecg_paper.scale_in_words(leads), 0.2, xref="paper", xanchor="right", yanchor="top")
            )
    if lower:
        traces.append(charts.line(lower.times_s, lower.values, lower.title, charts.MUTED, 1.2, yaxis="y2"))
        traces[-1]["hoverinfo"] = "y"
        axes["yaxis2"] = lower.axis(window_s, domain=[0, 0.14 if leads else 0.28], nticks=3)
    gaps = [g for g in kind.unusable(timeline) if g.end_s > loaded_s[0] and g.start_s < loaded_s[1]]
    seen = [(np.clip((gap.start_s, gap.end_s), *window_s), gap.reason) for gap in gaps]
    captions = [caption(ends.mean(), why, 0.98) for ends, why in seen if np.ptp(ends) > width_s / 6]
    rhythm = analyses.rhythm_of(analysis, timeline)
    return charts.figure(
        traces,
        height=HEIGHT_PX + _LEAD_PX * max(len(leads) - 1, 0),
        showlegend=False,
        dragmode="pan",
        margin={"l": 52, "r": 12, "t": 0, "b": 24},
        uniformtext={"minsize": 10, "mode": "hide"},
        xaxis=time_axis(*window_s, anchor="y2" if lower else "y") | x_grid,
        shapes=[*shaded(gaps), *rhythm_charts.marks(rhythm, *loaded_s)],
        annotations=[*notes, *captions, *rhythm_charts.pause_captions(rhythm, *window_s)],
        yaxis3={"domain": [_RIBBON, 1], "range": [-0.5, 0.5], "visible": False, "fixedrange": True},
        **axes,
    ) | {"config": {"displayModeBar": False, "doubleClick": False, "showAxisDragHandles": False}}


def _curves(
    analysis: Analysis, timeline: Timeline, loaded_s: Window, fixing: str
) -> tuple[_Curve, _Curve | None]:
    kind = kinds.get(analysis.library.kind)
    by_breath = kind.on_breaths and fixing != "beats"
    aligned = by_breath and len(timeline.shifts_s) > 0
    rate = _aligned_rate(timeline, loaded_s) if aligned else _heart_rate(timeline, loaded_s, smooth=by_breath)
    if kind.drawing.intervals:
        rate = _intervals(timeline, loaded_s, kind.drawing.least_span)
    if loaded_s[1] - loaded_s[0] > 3 * _WIDEST_WAVE_S:
        return rate, None
    has_wave = timeline.beat_source not in ("rr", "heart_rate")
    beat_wave = timeline.beat_channel if has_wave else None
    if kind.drawing.intervals:
        return rate, _wave(analysis, beat_wave, loaded_s)
    if kind.on_breaths:
        if fixing == "beats":
            return rate, _wave(analysis, beat_wave, loaded_s)
        delay_s = analyses.options_of(analysis).breathing_delay_s
        return rate, _wave(analysis, timeline.breath_channel, loaded_s, delay_s)
    names = [channel["name"] for channel in analysis.recording.channels if channel["role"] == kind.role]
    wave = _wave(analysis, names[0] if names and beat_wave not in names else beat_wave, loaded_s)
    if wave and names and beat_wave not in names and fixing == "beats":
        return wave, _wave(analysis, beat_wave, loaded_s)
    return (wave, rate) if wave else (rate, None)


def _wave(analysis: Analysis, name: str | None, loaded_s: Window, delay_s: float = 0.0) -> _Curve | None:
    if not name:
        return None
    channel = recordings.stretch_of(analysis.recording, name, loaded_s[0] + delay_s, loaded_s[1] + delay_s)
    if channel is None:
        return None
    title = f"{name[:14]} ({channel.unit[:8]})" if channel.unit else name[:20]
    points = charts.thinned(channel.sample_times_s() - delay_s, channel.samples, _MOST_POINTS)
    return _Curve(*points, charts.text(title))


def _heart_rate(timeline: Timeline, loaded_s: Window, *, smooth: bool) -> _Curve:
    low, high = timeline.rate_times_s.searchsorted((loaded_s[0] - 3, loaded_s[1] + 3))
    times_s, rate_bpm = timeline.rate_times_s[low:high], timeline.rate_bpm[low:high]
    if smooth and len(times_s) > 1 and times_s[-1] - times_s[0] < _MOST_POINTS / 4:
        times_s = np.arange(max(times_s[0] - 2, timeline.start_s), times_s[-1], 0.25)
        rate_bpm = heart_rate_at(timeline, times_s)
        for gap in (*timeline.gaps, *(pause.as_gap() for pause in timeline.pauses)):
            rate_bpm[slice(*times_s.searchsorted((gap.start_s, gap.end_s)))] = np.nan
    return _Curve(*charts.thinned(times_s, rate_bpm, _MOST_POINTS), "Rate (bpm)", _LEAST_SPAN_BPM)


def _aligned_rate(timeline: Timeline, loaded_s: Window) -> _Curve:
    """The heart rate moved onto the breathing's clock, so that each breath lies under what was classified."""
    known = np.isfinite(timeline.lags_s)
    middles_s = (timeline.breaths_s[:-1] + timeline.breaths_s[1:])[known] / 2
    shifts_s = timeline.shifts_s[known]
    first_s, last_s = loaded_s + np.interp(loaded_s, middles_s, shifts_s)
    rate = _heart_rate(timeline, (first_s, last_s), smooth=True)
    times_s = rate.times_s - np.interp(rate.times_s, np.maximum.accumulate(middles_s + shifts_s), shifts_s)
    return _Curve(np.maximum.accumulate(times_s), rate.values, "Rate (bpm), aligned", rate.least_span)


def _intervals(timeline: Timeline, loaded_s: Window, least_span_ms: float) -> _Curve:
    near = slice(*timeline.rate_times_s.searchsorted((loaded_s[0] - 3, loaded_s[1] + 3)))
    rr_ms = np.where(judged_intervals(timeline), 1000 * np.diff(timeline.beats_s), np.nan)
    points = charts.thinned(timeline.rate_times_s[near], rr_ms[near], _MOST_POINTS)
    return _Curve(*points, "Interval (ms)", least_span_ms)


def _coloured(
    curve: _Curve, course: time_course.Course, inside: Ints, legend: Legend, width: float
) -> list[dict[str, Any]]:
    traces = []
    for code in np.unique(course.codes[inside]):
        chosen = inside[course.codes[inside] == code]
        bounds = curve.times_s.searchsorted(np.column_stack([course.starts_s[chosen], course.ends_s[chosen]]))
        # A segment runs to the first point of the next, so that the curve has no holes.
        parts = [slice(low, high + 1) for low, high in bounds]
        x, y = (
            np.concatenate([np.r_[series[part], np.nan] for part in parts])
            for series in (curve.times_s, curve.values)
        )
        look = legend(course.labels[code])
        traces.append(charts.line(x, y, charts.text(look.name), look.colour, width, hoverinfo="skip"))
    return traces


def _ribbon(
    course: time_course.Course,
    inside: Ints,
    legend: Legend,
    segments: Sequence[Vote],
    counts: Sequence[Count],
) -> dict[str, Any]:
    """A block for each segment. It has the counted class where that fits, marked if decided, following or overruled."""
    names, hints, colours = [], [], []
    for at in inside.tolist():
        label, count = course.labels[course.codes[at]], counts[at]
        look = legend(label)
        mark = (
            ("→ " if count.reason else "✓ ") if segments[at].decided else "* " * bool(label and count.reason)
        )
        mark = "≈ " if segments[at].follows else mark
        names.append(charts.text(mark + (label or "?")))
        change = f", voted {count.voted}. {count.reason}" if label and count.reason else ""
        hints.append(charts.text(f"{at + 1}: {look.name}{change}"))
        colours.append(look.colour)
    return {
        "type": "bar",
        "orientation": "h",
        "yaxis": "y3",
        "name": "Classes",
        "base": course.starts_s[inside],
        "x": course.ends_s[inside] - course.starts_s[inside],
        "y": [0] * len(inside),
        "width": 1,
        "marker": {"color": colours, "line": {"color": "#fff", "width": 1.5}},
        "text": names,
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"size": 10, "color": list(map(charts.ink_on, colours))},
        "hovertext": hints,
        "hoverinfo": "text",
    }
