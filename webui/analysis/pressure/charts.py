"""The beat-to-beat series, the baroreflex plots and the subjects' changes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.models.pressure import PressureAnalysis
from cbr.pipeline.summary.headlines import Measure
from cbr.services.analysis.pressure.study import Study
from signals.pressure import INDICES, Baroreflex, PulseSeries, subject_values
from webui.analysis import _two_sides as two_sides
from webui.analysis.descriptors.charts import FAST, SLOW
from webui.charts import ACCENT, INK, MUTED, Figure, axis, figure, line, text, thinned

STRETCH_SHADES = {"first": "#009e73", "second": "#e69f00"}
PREDICTOR_SHADES = {"lambda1": ACCENT, "systolic_mmhg": FAST, "pulse_pressure_mmhg": "#882255"}

_ROWS = {
    "Interval<br>ms": {"interval_ms": INK},
    "Pressure<br>mmHg": {"systolic_mmhg": FAST, "mean_mmhg": INK, "diastolic_mmhg": SLOW},
    "|λ₁|, |λ₂|<br>s⁻²": {"lambda1": ACCENT, "lambda2": "#56b4e9"},
    "INV₁<br>mmHg·s": {"inv1": INK, "invs1": FAST, "invd1": SLOW},
    "INV₂<br>mmHg²·s": {"inv2": INK, "invs2": FAST, "invd2": SLOW},
}
_LEGEND = {
    "mean_mmhg": "Whole or mean",
    "systolic_mmhg": "Systolic",
    "diastolic_mmhg": "Diastolic",
    "lambda1": "|λ₁|",
    "lambda2": "|λ₂|",
}
_MOST_POINTS = 2500
_MOST_GAPS = 200
_MOST_MARKERS = 30


def beat_to_beat(analysis: PressureAnalysis, at_s: float) -> Figure:
    """The first shape is the chosen pulse and the next two are the stretches; the page's script moves them."""
    traces = []
    axes: dict[str, Any] = {}
    for row, (title, shades) in enumerate(_ROWS.items()):
        number = str(row + 1) if row else ""
        top = 1 - row / len(_ROWS)
        axes[f"yaxis{number}"] = axis(title, domain=[top - 0.9 / len(_ROWS), top], fixedrange=True, nticks=4)
        traces += [_series(analysis.series, name, shade, f"y{number}") for name, shade in shades.items()]
    longest_gaps = sorted(analysis.gaps, key=lambda gap: gap["start_s"] - gap["end_s"])[:_MOST_GAPS]
    marked = analysis.stretches or [{"name": "", "start_s": 0, "end_s": 0}] * 2
    shapes = [
        _upright(at_s, color=INK, width=1),
        *(
            _band(stretch, shade, 0.13) | {"label": _label(stretch["name"], "top center")}
            for stretch, shade in zip(marked, STRETCH_SHADES.values(), strict=True)
        ),
        *(_band(gap, MUTED, 0.25) for gap in longest_gaps),
        *(
            _upright(marker["time_s"], color=MUTED, width=1, dash="dot")
            | {
                "label": _label(marker["text"][:30], "start")
                | {"textangle": 0, "xanchor": "left", "yanchor": "bottom"}
            }
            for marker in analysis.markers[:_MOST_MARKERS]
        ),
    ]
    time_axis = axis("Time (s)", anchor=f"y{len(_ROWS)}", range=[0, analysis.recording.duration_s])
    return figure(traces, height=560, shapes=shapes, xaxis=time_axis, selectdirection="h", **axes)


def regression(window: Baroreflex, name: str) -> Figure:
    index, values, shade = INDICES[name], window.pulses[name], PREDICTOR_SHADES[name]
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": values,
            "y": window.next_interval_ms,
            "marker": {"color": shade, "size": 7, "opacity": 0.65},
            "hovertemplate": "%{x:.1f}, then %{y:.0f} ms<extra></extra>",
        }
    ]
    if fit := window.regressions.get(name):
        ends = np.array([values.min(), values.max()])
        traces.append(line(ends, fit.intercept_ms + fit.slope * ends, "", INK, 1.5, hoverinfo="skip"))
    return figure(
        traces, x=f"{index.caption} ({index.unit})", y="Next interval (ms)", height=250, showlegend=False
    )


def r2_course(windows: Sequence[Baroreflex], shown: Baroreflex, duration_s: float) -> Figure:
    middles_s = np.array([(window.start_s + window.end_s) / 2 for window in windows])
    traces = [
        line(
            middles_s,
            np.array([one.regressions[name].r2 if name in one.regressions else np.nan for one in windows]),
            INDICES[name].caption,
            shade,
            1.5,
            mode="lines+markers" if len(windows) < 100 else "lines",
            customdata=[window.start_s for window in windows],
            hovertemplate="R² %{y:.2f}<extra></extra>",
        )
        for name, shade in PREDICTOR_SHADES.items()
    ]
    return figure(
        traces,
        height=210,
        shapes=[_band({"start_s": shown.start_s, "end_s": shown.end_s}, ACCENT, 0.1)],
        xaxis=axis("Time (s)", range=[0, duration_s]),
        yaxis=axis("R²", range=[-0.04, 1], fixedrange=True),
    )


def changes(study: Study, name: str) -> Figure:
    """A line for each subject, from the first condition to the second."""
    values = [(subject, subject_values(pairs)) for subject, pairs in study.subjects]
    return two_sides.by_subject(values, study.protocol.names, name, Measure("", "", INDICES[name].unit))


def _series(series: PulseSeries, name: str, shade: str, y_axis: str) -> dict[str, Any]:
    # A missing value after each pulse that is not followed keeps the line from bridging a gap.
    breaks = np.flatnonzero(~series.joined) + 1
    middles_s = (series["start_s"] + series["end_s"]) / 2
    times_s = np.insert(middles_s, breaks, series["end_s"][breaks - 1])
    index = INDICES[name]
    return line(
        *thinned(times_s, np.insert(series[name], breaks, np.nan), _MOST_POINTS),
        _LEGEND.get(name, index.caption),
        shade,
        1.2,
        yaxis=y_axis,
        showlegend=name in _LEGEND,
        hovertemplate=f"{index.caption}: %{{y:,.{index.decimals}f}} {index.unit}<br>%{{x:.1f}} s<extra></extra>",
    )


def _band(stretch: dict[str, Any], shade: str, opacity: float) -> dict[str, Any]:
    fill = "rgba({},{},{},{})".format(*bytes.fromhex(shade[1:]), opacity)
    sides = {"x0": stretch["start_s"], "x1": stretch["end_s"], "y0": 0, "y1": 1, "yref": "paper"}
    return {"type": "rect", **sides, "fillcolor": fill, "line": {"width": 0}, "layer": "below"}


def _upright(time_s: float, **style: Any) -> dict[str, Any]:
    return {"type": "line", "x0": time_s, "x1": time_s, "y0": 0, "y1": 1, "yref": "paper", "line": style}


def _label(users_text: str, position: str) -> dict[str, Any]:
    return {"text": text(users_text), "textposition": position, "font": {"size": 11, "color": INK}}
