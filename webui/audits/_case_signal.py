"""A study's case as readers see it: its signal and plain measures, in a look that no class has a part in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cbr.models.audits import ReaderStudy
from cbr.services.audits import blind
from signals import kinds
from signals.kinds.base import IN_FIBRILLATION
from signals.segment.types import Segment
from webui import charts
from webui.analysis import ecg_paper, rhythm_charts
from webui.analysis.legend import captioned

# These would tell where the case lies in its recording, or what the program has made of it.
_WITHHELD = {
    *("beat_s", IN_FIBRILLATION, "dropped_before", "prematurity_percent", "likeness_percent"),
    *("beat_likeness_percent", "discordance_percent"),
}
_HEIGHT = 300
_AROUND_S = 3.0
_LEAST_SPAN_MV = 2.0


def shown(study: ReaderStudy, number: int) -> dict[str, Any]:
    """The `chart`, its `caption` and the `measures`. A `wide` chart holds too many beats for a phone's width."""
    kind = kinds.get(study.library.kind)
    segment, beside = blind.signal(study, number)
    known = {**segment.context, **segment.measures}
    measures = captioned({name: known[name] for name in known.keys() - _WITHHELD}, kind.name)
    if kind.drawing.intervals:
        chart = rhythm_charts.beside([("", charts.INK, segment.samples)], kind.drawing.least_span, _HEIGHT)
        return {"chart": chart, "measures": measures}
    if measures and not beside and not np.ptp(segment.samples):  # as in a visit without a typical breath
        return {"measures": measures}
    on_paper = (kind.has_qrs or kind.drawing.stacked) and segment.unit == "mV"
    caption = ["The beat to label is shaded, among the beats around it."] * bool(beside)
    caption += [f"A large square is {ecg_paper.SQUARE_S:g} s by {ecg_paper.SQUARE_MV:g} mV."] * on_paper
    chart = _trace(segment, beside, _LEAST_SPAN_MV if on_paper else kind.drawing.least_span, on_paper)
    wide = bool(beside) or kind.drawing.stacked
    return {"chart": chart, "measures": measures, "caption": " ".join(caption), "wide": wide}


def _trace(segment: Segment, beside: Sequence[Segment], least_span: float, on_paper: bool) -> charts.Figure:
    def line(one: Segment, shade: str, width: float) -> dict[str, Any]:
        times_s = one.start_s - segment.start_s + np.arange(len(one.samples)) / one.rate_hz
        mode = "lines+markers" if len(times_s) <= 60 else "lines"
        return charts.line(
            *charts.thinned(times_s, one.samples), "", shade, width, mode=mode, hoverinfo="x+y"
        )

    traces = [*(line(one, charts.MUTED, 1.3) for one in beside), line(segment, charts.INK, 2)]
    every = np.concatenate([one.samples for one in (segment, *beside)])
    middle, reach = (every.max() + every.min()) / 2, max(0.55 * np.ptp(every), least_span / 2) or 1
    length_s = len(segment.samples) / segment.rate_hz
    across = charts.axis("Seconds", range=[-_AROUND_S, length_s + _AROUND_S] if beside else [0, length_s])
    up = charts.axis(charts.text(segment.unit), range=[middle - reach, middle + reach])
    if on_paper:
        time_grid, voltage_grid = ecg_paper.grids([], length_s)
        across |= time_grid
        up |= {name: voltage_grid[name] for name in voltage_grid.keys() - {"tickvals", "ticktext"}}
    shade = {"type": "rect", "yref": "paper", "x0": 0, "x1": length_s, "y0": 0, "y1": 1, "layer": "below"}
    shapes = [shade | {"fillcolor": charts.ACCENT, "opacity": 0.12, "line": {"width": 0}}] * bool(beside)
    return charts.figure(traces, height=_HEIGHT, xaxis=across, yaxis=up, showlegend=False, shapes=shapes)
