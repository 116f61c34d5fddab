"""The charts of the page of synthetic signals."""

import numpy as np

from signals.synthesis.fourier import POINTS, FourierModel
from signals.synthesis.generator import SyntheticSignal
from signals.synthesis.templates import BeatTemplates
from signals.time_frequency import Comparison, Distribution
from webui import charts
from webui.charts import Figure
from webui.lab.heatmaps import heatmap, share_of_peak

WINDOW_S = 10.0

_PHASE = np.arange(POINTS) / POINTS
_TRUTH = "#d55e00"
_RANGE_DB = 40
_MOST_MARKS = 6000


def occurrences(survey: BeatTemplates) -> Figure:
    """A row for each of the commonest templates, and one for all others, with a tick at each beat."""
    shown, step = len(survey.shapes), -(-len(survey.peaks_s) // _MOST_MARKS)
    rows, times_s = np.minimum(survey.assignment, shown)[::step], survey.peaks_s[::step]
    names = [f"Template {row + 1}" for row in range(shown)] + ["Rarer"] * (len(survey.counts) > shown)
    traces = []
    for row, name in enumerate(names):
        shade = charts.colour(row) if row < shown else charts.UNFAMILIAR
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": times_s[rows == row],
                "y": rows[rows == row],
                "marker": {"symbol": "line-ns", "size": 11, "line": {"color": shade, "width": 1.5}},
                "hovertemplate": f"{name} at %{{x:.1f}} s<extra></extra>",
            }
        )
    y = charts.axis(tickvals=list(range(len(names))), ticktext=names, range=[len(names) - 0.4, -0.6])
    return charts.figure(traces, x="Time (s)", height=260, yaxis=y, showlegend=False)


def beat(model: FourierModel, survey: BeatTemplates | None, template: int) -> Figure:
    traces = [charts.line(_PHASE, model.waveform(), f"{model.harmonics} harmonics", charts.INK)]
    if survey:
        found = survey.levels[template] + survey.sizes[template] * survey.shapes[template]
        name, shade = f"Template {template + 1}", charts.colour(template)
        traces.insert(0, charts.line(_PHASE, found, name, shade, 6, opacity=0.4))
    return charts.figure(
        traces, x="Share of the beat", y=charts.text(model.unit), height=260, showlegend=True
    )


def window(signal: SyntheticSignal, start_s: float) -> Figure:
    inside = slice(*(round(time_s * signal.recipe.rate_hz) for time_s in (start_s, start_s + WINDOW_S)))
    times_s = signal.times_s[inside]
    beats_s = signal.beats_s[(signal.beats_s >= times_s[0]) & (signal.beats_s <= times_s[-1])]
    beats = {
        "type": "scatter",
        "mode": "markers",
        "name": "True beats",
        "x": beats_s,
        "y": np.interp(beats_s, times_s, signal.clean[inside]),
        "marker": {"color": _TRUTH, "size": 7},
    }
    traces = [charts.line(*charts.thinned(times_s, signal.samples[inside]), "Signal", width=1.3), beats]
    return charts.figure(traces, x="Time (s)", y=charts.text(signal.model.unit), height=330)


def rate(signal: SyntheticSignal, start_s: float) -> Figure:
    rate_bpm = 60 * signal.fundamental_hz
    line = charts.line(*charts.thinned(signal.times_s, rate_bpm, 2000), "True rate", _TRUTH, 1.6)
    shown = {
        "type": "rect",
        "yref": "paper",
        "x0": start_s,
        "x1": min(start_s + WINDOW_S, signal.recipe.duration_s),
        "y0": 0,
        "y1": 1,
        "fillcolor": charts.ACCENT,
        "opacity": 0.1,
        "line": {"width": 0},
    }
    y = charts.axis("True rate (bpm)", range=[rate_bpm.min() - 3, rate_bpm.max() + 3])
    return charts.figure([line], x="Time (s)", height=210, yaxis=y, shapes=[shown], hovermode="x")


def distribution(comparison: Comparison, one: Distribution) -> Figure:
    """The top 40 dB, under the true frequencies."""
    level_db = 10 * np.log10(np.maximum(share_of_peak(one.power), 1e-12))
    traces = [heatmap(comparison.times_s, comparison.frequencies_hz, 1 + level_db / _RANGE_DB)]
    traces += [
        charts.line(comparison.times_s, truth_hz, "Truth", _TRUTH, 1, hoverinfo="skip")
        for truth_hz in comparison.truth_hz
    ]
    y = charts.axis("Frequency (Hz)", range=[0, comparison.frequencies_hz[-1]])
    return charts.figure(traces, x="Time (s)", height=380, yaxis=y, showlegend=False)
