"""The lag of the heart rate behind the breathing through a recording."""

from typing import Any

import numpy as np

from signals.segment.breathing.timing_words import how_judged, lasting_shift
from signals.segment.types import Timeline
from webui import charts
from webui.analysis.time_axis import shaded, time_axis

_MOST_POINTS = 2000
_LEAST_REACH_S = 1.5


def timing_panel(timeline: Timeline) -> dict[str, Any] | None:
    """What the pages say of a recording's timing; None if it has none."""
    if timeline.timing is None:
        return None
    return {
        "how_judged": how_judged(timeline.timing),
        "shift": lasting_shift(timeline.timing),
        "figure": lag_chart(timeline) if np.isfinite(timeline.lags_s).sum() > 1 else None,
    }


def lag_chart(timeline: Timeline) -> charts.Figure:
    known = np.flatnonzero(np.isfinite(timeline.lags_s))
    shown = known[:: 1 + len(known) // _MOST_POINTS]
    lags_s = timeline.lags_s[shown]
    breaths = {
        "type": "scatter",
        "mode": "markers",
        "name": "Each breath",
        "x": timeline.breaths_s[shown],
        "y": lags_s,
        "marker": {"color": charts.MUTED, "size": 5, "opacity": 0.7},
        "hovertemplate": "%{y:.1f} s<extra></extra>",
    }
    traces = [breaths]
    if (timing := timeline.timing) and timing.offset_s is not None:
        usual_s = timing.offset_s + timing.drift_s * np.array([-0.5, 0.5])
        traces.append(charts.line(timeline.breaths_s[known[[0, -1]]], usual_s, "Usual lag", hoverinfo="skip"))
    # Zero stays in view, and a lag of no importance does not fill the chart.
    reach_s = [min(lags_s.min() - 0.3, -_LEAST_REACH_S), max(lags_s.max() + 0.3, _LEAST_REACH_S)]
    along = time_axis(timeline.start_s, timeline.end_s, fixedrange=True)
    along |= {name: along[name][::2] for name in ("tickvals", "ticktext")}  # few enough for a phone
    return charts.figure(
        traces,
        height=200,
        showlegend=True,
        dragmode=False,
        margin={"l": 52, "r": 12, "t": 24, "b": 24},
        shapes=shaded((*timeline.gaps, *timeline.breath_gaps)),
        xaxis=along,
        yaxis=charts.axis("Lag (s)", range=reach_s, fixedrange=True, zeroline=True, zerolinecolor=charts.INK),
    ) | {"config": {"displayModeBar": False}}
