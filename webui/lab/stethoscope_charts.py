"""The charts of the stethoscope."""

from collections.abc import Sequence

import numpy as np

from signals.readers.spectrum import Spectrum
from signals.stethoscope import FittedPeak, Peak
from webui import charts
from webui.charts import Figure

_CHOSEN = "#d55e00"
_MOST_POINTS = 12_000


def whole(spectrum: Spectrum, peaks: Sequence[Peak], chosen: Peak) -> Figure:
    """`uirevision` keeps the user's zoom while other peaks are chosen."""
    points = charts.thinned(spectrum.axis, spectrum.intensity, _MOST_POINTS)
    inside = (spectrum.axis >= chosen.start) & (spectrum.axis <= chosen.end)
    marks = {
        "type": "scatter",
        "mode": "markers",
        "x": [peak.position for peak in peaks],
        "y": [peak.height for peak in peaks],
        "marker": {"size": 8, "color": [_CHOSEN if peak == chosen else charts.ACCENT for peak in peaks]},
        "hoverinfo": "x+y",
    }
    cut = charts.thinned(spectrum.axis[inside], spectrum.intensity[inside])
    traces = [
        charts.line(*points, "Spectrum", charts.INK, 1, hoverinfo="x+y"),
        charts.line(*cut, "Chosen", _CHOSEN, 2.2, hoverinfo="skip"),
        marks,
    ]
    return charts.figure(
        traces, y="Intensity", xaxis=_axis(spectrum), showlegend=False, uirevision="kept", hoverdistance=40
    )


def fit(spectrum: Spectrum, fitted: FittedPeak) -> Figure:
    model = fitted.model
    x = np.linspace(fitted.peak.start, fitted.peak.end, len(model.samples), endpoint=False)
    traces = [
        charts.line(x, model.samples, "Peak", "#b4c0c6", 6),
        charts.line(x, model.reconstruction, "Dynalets", charts.ACCENT),
        charts.line(x, model.fourier.reconstruction, "Fourier", _CHOSEN, dash="dot"),
    ]
    return charts.figure(traces, y="Above its feet", height=280, xaxis=_axis(spectrum))


def _axis(spectrum: Spectrum) -> dict[str, object]:
    """Chemical shifts are read from right to left."""
    direction = "reversed" if "ppm" in spectrum.axis_name.lower() else True
    return charts.axis(
        charts.text(spectrum.axis_name or "Position"), autorange=direction, exponentformat="none"
    )
