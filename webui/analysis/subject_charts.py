"""One subject across recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

from cbr.models import Analysis
from cbr.pipeline.summary.headlines import Measure
from signals import kinds
from webui import charts
from webui.analysis.legend import Legend, Look, class_counts

_STILL = {"config": {"displayModeBar": False}}


def class_shares(
    analyses: Sequence[Analysis], legend: Legend, shares: Sequence[Mapping[Look, float]] = ()
) -> charts.Figure:
    """A stacked bar for each recording. Without `shares`, it shows the classes that were ranked first."""
    shares = shares or [
        {row["look"]: row["share"] for row in class_counts(analysis, legend)} for analysis in analyses
    ]
    traces = [
        {
            "type": "bar",
            "name": charts.text(look.name),
            "x": list(range(len(analyses))),
            "y": [one.get(look, 0) for one in shares],
            "marker": {"color": look.colour, "line": {"color": "#fff", "width": 1}},
            "text": charts.text(look.name),
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"size": 10, "color": charts.ink_on(look.colour)},
            "hovertemplate": "%{y:.0%}",
        }
        for look in dict.fromkeys(look for one in shares for look in one)
    ]
    share_axis = charts.axis("Share of the recording", tickformat=".0%", fixedrange=True)
    layout: dict[str, Any] = {
        "barmode": "stack",
        "showlegend": True,
        "uniformtext": {"minsize": 10, "mode": "hide"},
    }
    return charts.figure(traces, xaxis=_dates(analyses), yaxis=share_axis, height=320, **layout) | _STILL


def trend(analyses: Sequence[Analysis]) -> charts.Figure:
    """The first measure that the kind follows, or else the mean heart rate."""
    kind = kinds.get(analyses[0].library.kind)
    if kind.followed:
        caption, unit = kind.measures[kind.followed[0]]
        title = f"Mean {caption.lower()} ({unit})"
        values = [analysis.summary["means"].get(kind.followed[0]) for analysis in analyses]
    else:
        title = "Mean heart rate (bpm)"
        values = [analysis.summary["mean_heart_rate_bpm"] for analysis in analyses]
    y_axis = charts.axis(title, rangemode="tozero", fixedrange=True, hoverformat=".1f")
    curve = charts.line(list(range(len(values))), values, title, mode="lines+markers", marker={"size": 9})
    return charts.figure([curve], xaxis=_dates(analyses), yaxis=y_axis) | _STILL


def over_time(
    analyses: Sequence[Analysis], values: Sequence[float | None], measure: Measure
) -> charts.Figure:
    days = [analysis.recording.date.isoformat() for analysis in analyses]
    shown = [None if value is None else value * measure.scale for value in values]
    curve = charts.line(days, shown, measure.caption, mode="lines+markers", marker={"size": 8})
    x_axis = charts.axis(type="date", fixedrange=True, nticks=3, tickformat="%d %b<br>%Y")
    y_axis = charts.axis(
        measure.unit, fixedrange=True, rangemode="tozero", hoverformat=f".{measure.decimals}f"
    )
    return charts.figure([curve], xaxis=x_axis, yaxis=y_axis, height=170) | _STILL


def _dates(analyses: Sequence[Analysis]) -> dict[str, object]:
    days = [f"{analysis.recording.date:%d %b<br>%Y}" for analysis in analyses]
    return charts.axis(
        tickvals=list(range(len(days))), ticktext=days, range=[-0.6, len(days) - 0.4], fixedrange=True
    )
