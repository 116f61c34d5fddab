"""What charts along a recording's time share."""

import math
from collections.abc import Sequence
from typing import Any

from cbr.pipeline.words import clock, clock_in_force
from signals.segment.types import Gap
from webui import charts

_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400)
_MOST_TICKS = 10
_MOST_GAPS = 60


def time_axis(start_s: float, end_s: float, **settings: Any) -> dict[str, Any]:
    """Ticks at round times, elapsed or by the clock, reaching past both ends for panning."""
    width_s = end_s - start_s
    fitting = (step_s for step_s in _STEPS_S if width_s / step_s <= _MOST_TICKS)
    step_s = next(fitting, 3600 * math.ceil(width_s / 3600 / _MOST_TICKS))
    begins_s = clock_in_force()
    first_s = max(0, int((start_s - width_s) // step_s)) * step_s + -int(begins_s or 0) % step_s
    ticks_s = range(first_s, int(end_s + width_s) + 1, step_s)
    if begins_s is None:
        names = [f"{tick_s // 3600} h" if step_s >= 3600 else clock(tick_s) for tick_s in ticks_s]
    else:
        names = [clock(tick_s)[: 5 if step_s >= 60 else 8] for tick_s in ticks_s]
    ticks: dict[str, Any] = {"tickvals": list(ticks_s), "ticktext": names, "tickangle": 0}
    ticks["meta"] = "even ticks"  # app.js thins them on a narrow screen
    return charts.axis(range=[start_s, end_s], hoverformat=".2f", **ticks, **settings)


def shaded(gaps: Sequence[Gap]) -> list[dict[str, Any]]:
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    return [
        box | {"x0": gap.start_s, "x1": gap.end_s, "fillcolor": "rgba(90,107,117,.14)"}
        for gap in sorted(gaps, key=lambda gap: gap.start_s - gap.end_s)[:_MOST_GAPS]
    ]


def caption(time_s: float, text: str, y: float, **settings: Any) -> dict[str, Any]:
    style = {"showarrow": False, "font": {"size": 11, "color": charts.MUTED}}
    return {"x": time_s, "y": y, "yref": "paper", "text": charts.text(text), **style, **settings}
