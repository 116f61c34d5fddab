"""The charts behind the tests: resonance by rate, and the course of a manoeuvre."""

from typing import Any

import numpy as np

from cbr.pipeline.summary import Section
from webui import charts
from webui.analysis.summary.charts import MARK, small
from webui.analysis.summary.course_chart import pressure_lines, stacked

_BY_RATE = {
    "swing_bpm": ("Swing", "bpm", 1),
    "lf_ms2": ("LF power", "ms²", 1),
    "lag_s": ("Lag", "s", 1),
    "normal_share": ("Normal breaths", "%", 100),
}
_NUMERALS = {"i": "I", "ii_early": "II early", "ii_late": "II late", "iii": "III", "iv": "IV"}
_PANEL_PX = 125


def rate_curve(resonance: Section, name: str, shade: str = charts.ACCENT) -> dict[str, Any]:
    """The trace of one figure of the steps against their rates, with the best step marked."""
    steps = sorted(
        (one for one in resonance["steps"] if one[name] is not None), key=lambda one: one["rate_per_min"]
    )
    marker = {
        "size": [13 if one["best"] else 7 for one in steps],
        "color": [MARK if one["best"] and shade == charts.ACCENT else shade for one in steps],
        "opacity": 1,
    }
    values = [one[name] * _BY_RATE[name][2] for one in steps]
    rates = [one["rate_per_min"] for one in steps]
    return charts.line(rates, values, "", shade, mode="lines+markers", marker=marker)


def by_rate(resonance: Section) -> list[tuple[str, charts.Figure]]:
    """A title and a chart for each figure that the steps have."""
    rates = charts.axis(
        "Breaths a minute", tickvals=[one["rate_per_min"] for one in resonance["steps"]], tickangle=0
    )
    return [
        (
            title,
            small([trace], rates, charts.axis(unit, rangemode="tozero", hoverformat=",.1f", zeroline=True)),
        )
        for name, (title, unit, _) in _BY_RATE.items()
        if (trace := rate_curve(resonance, name))["x"]
    ]


def by_rate_for_patient(resonance: Section, last_time: Section | None) -> charts.Figure:
    """The swing against the rate in plain words, over that of the last visit."""
    traces = [rate_curve(last_time, "swing_bpm", charts.UNFAMILIAR)] if last_time else []
    return small(
        [*traces, rate_curve(resonance, "swing_bpm")],
        charts.axis("Breaths a minute", dtick=0.5),
        charts.axis("Rise and fall, beats a minute", rangemode="tozero", hoverformat=".0f"),
    )


def typical_breaths(resonance: Section) -> charts.Figure | None:
    """The heart rate through the typical breath of each step."""
    traces = [
        charts.line(
            np.linspace(0, 60 / one["rate_per_min"], len(one["typical_bpm"]) + 1),
            [*one["typical_bpm"], one["typical_bpm"][0]],
            f"{one['rate_per_min']:g}",
            MARK if one["best"] else charts.colour(at),
            3 if one["best"] else 1.5,
            hovertemplate="%{y:+.1f} bpm at %{x:.1f} s",
        )
        for at, one in enumerate(resonance["steps"])
        if one["typical_bpm"]
    ]
    figure = small(traces, charts.axis("Seconds from inspiration"), charts.axis("bpm about the mean"))
    figure["layout"] |= {"showlegend": True, "margin": {"l": 52, "r": 12, "t": 24, "b": 40}}
    return figure if traces else None


def through(test: Section, curve: Section) -> charts.Figure | None:
    """The pressure over the heart rate, with the test shaded, and with the landmarks of a Valsalva manoeuvre."""
    if not curve["rate"][0]:
        return None
    times_s, bpm = curve["rate"]
    rate = [charts.line(times_s, bpm, "", width=1.5, hovertemplate="%{y:.0f} bpm at %{x:.1f} s")]
    if beats := [test[name] for name in ("shortest", "longest") if test.get(name)]:
        rate.append(
            _marks(
                {f"{one['rr_ms']:.0f} ms": (one["time_s"], 60_000 / one["rr_ms"]) for one in beats},
                ["top center", "top right"],
            )
        )
    panels = [(_PANEL_PX, charts.axis("Heart rate, bpm"), rate)]
    span_s = (min(curve["rate"][0][0], test["start_s"]), curve["rate"][0][-1])
    if curve["pressure"][0]:
        traces = [*pressure_lines(curve["pressure"], 1.5), *_phases_of(test, span_s)]
        panels.insert(0, (_PANEL_PX + 25, charts.axis("Pressure, mmHg"), traces))
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    figure = stacked(
        panels,
        span_s,
        [box | {"x0": test["start_s"], "x1": test["end_s"], "fillcolor": "rgba(230,159,0,.15)"}],
    )
    figure["layout"] |= {"dragmode": False, "hoverdistance": -1}
    return figure


def _phases_of(test: Section, span_s: tuple[float, float]) -> list[dict[str, Any]]:
    if not (landmarks := test.get("landmarks")):
        return []
    places = {
        _NUMERALS.get(name, ""): (one["time_s"], one["systolic_mmhg"]) for name, one in landmarks.items()
    }
    sides = ["bottom center" if name in ("II early", "III") else "top center" for name in places]
    baseline = charts.line(
        span_s, [test["baseline_mmhg"]] * 2, "", charts.MUTED, 1, dash="dot", hoverinfo="skip"
    )
    return [baseline, _marks(places, sides)]


def _marks(places: dict[str, tuple[float, float]], sides: str | list[str]) -> dict[str, Any]:
    times_s, values = zip(*places.values(), strict=True)
    look: dict[str, Any] = {
        "marker": {"size": 7, "color": MARK},
        "textfont": {"size": 10},
        "cliponaxis": False,
    }
    return charts.line(
        times_s,
        values,
        "",
        mode="markers+text",
        text=list(places),
        textposition=sides,
        hoverinfo="skip",
        **look,
    )
