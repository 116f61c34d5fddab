"""The small charts of a summary: the typical breath, the spectrum, the Poincaré plot and the reference."""

from typing import Any

import numpy as np

from cbr.pipeline.summary import Section
from signals.arrays import Floats
from signals.variability import RESTING_RMSSD, STANDARD_SPECTRUM, Person, SpectralSettings
from signals.variability.reference import RMSSD_AGES
from webui import charts
from webui.analysis.time_axis import caption

MARK = "#d55e00"
_BAND = "rgba(11,107,122,.16)"
_HEIGHT_PX = 240
_EPISODE_NAMES = {
    "af": "Fibrillation",
    "vt": "Ventricular tachycardia",
    "vf": "Ventricular flutter or fibrillation",
}


def episode_name(label: str) -> str:
    return _EPISODE_NAMES.get(label, label[:1].upper() + label[1:])


def small(traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> charts.Figure:
    fixed = {"fixedrange": True}
    figure = charts.figure(
        traces, height=_HEIGHT_PX, showlegend=False, xaxis=x | fixed, yaxis=y | fixed, **layout
    )
    return figure | {"config": {"displayModeBar": False}}


def _band(x: Floats, lower: Any, upper: Any) -> dict[str, Any]:
    filled = {"fill": "toself", "fillcolor": _BAND, "hoverinfo": "skip"}
    return charts.line(np.r_[x, x[::-1]], np.r_[upper, lower[::-1]], "", _BAND, 0, **filled)


def typical_breath(breathing: Section | None) -> charts.Figure | None:
    if not breathing or not (typical := breathing["typical"]):
        return None
    times_s = np.linspace(0, typical["duration_s"], len(typical["median_bpm"]))
    # A swing of no importance must look small.
    reach_bpm = max(3.0, 1.1 * np.abs([typical["lower_bpm"], typical["upper_bpm"]]).max())
    return small(
        [
            _band(times_s, typical["lower_bpm"], typical["upper_bpm"]),
            charts.line(times_s, typical["median_bpm"], "", hovertemplate="%{y:+.1f} bpm at %{x:.1f} s"),
        ],
        charts.axis("Seconds from the start of inspiration"),
        charts.axis("bpm about the mean", range=[-reach_bpm, reach_bpm]),
    )


def spectrum(
    curve: list[list[float]] | None, breathing: Section | None, settings: SpectralSettings = STANDARD_SPECTRUM
) -> charts.Figure | None:
    if not curve:
        return None
    hz, density = np.array(curve)
    traces, names = [], []
    for name, (low, high), shade in (
        ("LF", settings.lf_hz, "rgba(230,159,0,.35)"),
        ("HF", settings.hf_hz, "rgba(11,107,122,.3)"),
    ):
        inside = (hz >= low - 1e-6) & (hz <= high + 1e-6)
        traces.append(
            charts.line(
                hz[inside], density[inside], name, shade, 0, fill="tozeroy", fillcolor=shade, hoverinfo="skip"
            )
        )
        names.append(caption((low + high) / 2, name, 1, yanchor="bottom"))
    traces.append(
        charts.line(hz, density, "", charts.INK, 1.2, hovertemplate="%{y:,.0f} ms²/Hz at %{x:.3f} Hz")
    )
    lines = []
    if breathing and breathing["rate_per_min"]:
        at_hz, style = breathing["rate_per_min"] / 60, {"color": MARK, "width": 1.5, "dash": "dot"}
        lines.append(
            {"type": "line", "yref": "paper", "x0": at_hz, "x1": at_hz, "y0": 0, "y1": 1, "line": style}
        )
        side = "left" if at_hz < 0.33 else "right"
        names.append(
            caption(
                at_hz, f"breathing, {breathing['rate_per_min']:.0f}/min", 0.98, xanchor=side, yanchor="top"
            )
        )
    # The slowest waves would dwarf the two bands.
    top = 1.25 * density[hz >= settings.lf_hz[0]].max() or 1.0
    return small(
        traces,
        charts.axis("Frequency, Hz", range=[0, max(0.5, settings.hf_hz[1])]),
        charts.axis("ms²/Hz", range=[0, top]),
        shapes=lines,
        annotations=names,
        margin={"l": 52, "r": 12, "t": 20, "b": 40},
    )


def poincare(pairs_ms: list[list[float]], hrv: Section) -> charts.Figure | None:
    if len(pairs_ms[0]) < 10:
        return None
    dots = {"size": 4, "color": charts.ACCENT, "opacity": 0.35}
    span_ms = [np.min(pairs_ms) - 30, np.max(pairs_ms) + 30]
    traces = [
        charts.line(span_ms, span_ms, "", charts.UNFAMILIAR, 1, hoverinfo="skip"),
        charts.line(
            pairs_ms[0],
            pairs_ms[1],
            "",
            mode="markers",
            marker=dots,
            hovertemplate="%{x:.0f}, then %{y:.0f} ms",
        ),
    ]
    if hrv["sd1_ms"] is not None:
        turn = np.linspace(0, 2 * np.pi, 60)
        along, across = hrv["sd2_ms"] * np.cos(turn) / np.sqrt(2), hrv["sd1_ms"] * np.sin(turn) / np.sqrt(2)
        centre = hrv["mean_nn_ms"]
        traces.append(
            charts.line(centre + along - across, centre + along + across, "", MARK, 1.5, hoverinfo="skip")
        )
    return small(
        traces,
        charts.axis("Interval, ms", range=span_ms, constrain="domain", constraintoward="left", nticks=5),
        charts.axis("Next interval, ms", range=span_ms, scaleanchor="x", constrain="domain", nticks=5),
    )


def reference(summary: Section) -> charts.Figure | None:
    """The person's resting RMSSD among healthy people of the same sex."""
    hrv, person = summary["hrv"], summary["person"]
    if hrv["rmssd_centile"] is None:
        return None
    ages = np.linspace(*RMSSD_AGES, 25)
    low, middle, high = (
        np.array([RESTING_RMSSD.rmssd_ms(centile, Person(age, person["sex"])) for age in ages])
        for centile in (5, 50, 95)
    )
    own: dict[str, Any] = {
        "mode": "markers",
        "marker": {"size": 11, "color": MARK},
        "hovertemplate": "This recording: %{y:.0f} ms",
    }
    return small(
        [
            _band(ages, low, high),
            charts.line(ages, middle, "", hovertemplate="Median at %{x:.0f}: %{y:.0f} ms"),
            charts.line([person["age_years"]], [max(hrv["resting_rmssd_ms"], 1)], "", **own),
        ],
        charts.axis("Age, years"),
        charts.axis("RMSSD, ms", type="log", tickvals=[2, 5, 10, 20, 50, 100, 200]),
    )
