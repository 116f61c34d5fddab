"""The figures of the descriptor panel."""

from typing import Any

import numpy as np

from signals import dynalet, sbsa
from signals.arrays import Floats
from webui import charts
from webui.charts import INK, MUTED, Figure, axis, figure, line, text

FAST = "#d55e00"
SLOW = "#0072b2"

_HEIGHT = 300
_MOST_POINTS = 1200
_MOST_BANDS = 9
_SOLITON = "#b7c3c9"


def slots(descriptor: dict[str, Any], rate_hz: float) -> Figure:
    """A row for each band, finest on top; a coefficient is as wide as the samples that it reads."""
    bands, shares, theta = descriptor["slots"], descriptor["band_energy"], descriptor["theta"]
    first = max(len(bands) - _MOST_BANDS, 0)
    cells = len(bands[first])
    step_s = 2 ** (first + 1) / rate_hz
    rows = range(first, len(bands))
    heatmap = {
        "type": "heatmap",
        "z": [np.repeat(bands[band], cells // len(bands[band])) for band in rows],
        "x": step_s * np.arange(cells + 1),
        "y": [f"Band {band} · {shares[band]:.0%}" for band in rows],
        "zmin": -theta,
        "zmax": theta - 1,
        "colorscale": [[0, SLOW], [0.5, "#f4f7f8"], [1, FAST]],
        "ygap": 2,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": "Slot"}},
        "hovertemplate": "%{y}<br>Slot %{z}<extra></extra>",
    }
    return figure(
        [heatmap],
        height=max(100 + 22 * len(rows), 190),
        xaxis=axis("Time (s)", showgrid=False),
        yaxis=axis(autorange="reversed", showgrid=False, type="category"),
    )


def solitons(found: sbsa.Decomposition, unit: str, parts: tuple[str, str]) -> Figure:
    times_s = np.arange(len(found.samples)) / found.rate_hz
    traces = [
        _curve(times_s, soliton + found.offset, "Solitons", _SOLITON, 1)
        | {
            "legendgroup": "solitons",
            "showlegend": rank == 1,
            "hovertemplate": f"Soliton {rank}<extra></extra>",
        }
        for rank, soliton in enumerate(found.solitons, 1)
    ]
    traces += [
        _curve(times_s, found.systolic + found.offset, parts[0], FAST),
        _curve(times_s, found.diastolic + found.offset, parts[1], SLOW),
        _measured(times_s, found.samples),
        _curve(times_s, found.reconstruction, "Their sum", "#009e73", dash="dash"),
    ]
    return figure(traces, x="Time (s)", y=text(unit), height=_HEIGHT + 20)


def fits(model: dynalet.Model, start_s: float, rate_hz: float, unit: str) -> Figure:
    times_s = start_s + np.arange(len(model.samples)) / rate_hz
    traces = [
        _measured(times_s, model.samples),
        _curve(times_s, model.reconstruction, f"Dynalets, {model.snr_db:.1f} dB", FAST),
        _curve(
            times_s, model.fourier.reconstruction, f"Fourier, {model.fourier_snr_db:.1f} dB", SLOW, dash="dot"
        ),
    ]
    return figure(traces, x="Time (s)", y=text(unit), height=_HEIGHT)


def phase_plane(model: dynalet.Model, rate_hz: float, unit: str) -> Figure:
    def loop(wave: Floats, name: str, shade: str, dash: str = "solid") -> dict[str, Any]:
        velocity = (np.roll(wave, -1) - np.roll(wave, 1)) * rate_hz / 2
        points = np.append(np.arange(0, len(wave), len(wave) // _MOST_POINTS + 1), 0)
        return line(wave[points], velocity[points], name, shade, 1.5, dash=dash)

    traces = [
        loop(model.samples, "Measured", INK),
        loop(model.reconstruction, "Dynalets", FAST),
        loop(model.fourier.reconstruction, "Fourier", SLOW, "dot"),
    ]
    return figure(traces, x=text(unit) or "Value", y=f"{text(unit) or 'Change'} a second", height=_HEIGHT)


def levy(beat: Floats, rate_hz: float, unit: str) -> Figure:
    levels, times_s = dynalet.levy_time(beat, rate_hz)
    level = dynalet.extract_qrs(beat, rate_hz).level
    traces = [
        _curve(levels, times_s, "Time spent this near the baseline", INK),
        line([level, level], [0, times_s[-1]], "Start of the plateau", MUTED, 1, dash="dash"),
    ]
    return figure(
        traces, x=f"Distance from the baseline {text(f'({unit})' if unit else '')}", y="s", height=220
    )


def _measured(times_s: Floats, samples: Floats) -> dict[str, Any]:
    dots = {"mode": "lines+markers", "marker": {"size": 5}} if len(samples) <= 60 else {}
    return _curve(times_s, samples, "Measured", INK) | dots


def _curve(x: Floats, y: Floats, name: str, shade: str, width: float = 2, **settings: Any) -> dict[str, Any]:
    return line(*charts.thinned(x, y, _MOST_POINTS), name, shade, width, **settings)
