"""ECG leads on the usual grid: a large square is 0.2 s by 0.5 mV."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.models import StoredRecording
from cbr.services.recordings import recordings
from signals.arrays import Floats
from signals.recording import ChannelRole
from webui import charts

SQUARE_S, SQUARE_MV = 0.2, 0.5
PRINTED_S = 7.4  # the sheet's width at 25 mm/s
_MM_PER_S, _MM_PER_MV = 25, 10
_MV_PER = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}
_TALLEST_MV = 8.0  # No ECG is taller; such a signal still carries its amplifier's gain.
_WIDEST_GRID_S = 30.0
_GRID = "#f3c9c4"


@dataclass(frozen=True, eq=False)
class Lead:
    """`mv` is drawn about `baseline_mv`. Without `calibrated`, the file gave no voltage and the height is arbitrary."""

    name: str
    times_s: Floats
    mv: Floats
    baseline_mv: float
    calibrated: bool


def leads(stored: StoredRecording, first: str, start_s: float, end_s: float, most: int = 3) -> list[Lead]:
    """The lead named `first` and then the others, each on a line of the grid below the one before."""
    names = [
        channel["name"]
        for channel in stored.channels
        if channel["role"] == ChannelRole.ECG and channel["rate_hz"]
    ]
    found: list[Lead] = []
    floor_mv = 0.0
    for name in sorted(names, key=lambda name: name != first)[:most]:
        channel = recordings.stretch_of(stored, name, start_s, end_s)
        if channel is None or not np.isfinite(channel.samples).any():
            continue
        wave = channel.samples - np.nanmedian(channel.samples)
        low, high = np.nanpercentile(wave, [0.1, 99.9])
        scale = _MV_PER.get(channel.unit.lower(), 0.0)
        if not (calibrated := 0 < scale * (high - low) <= _TALLEST_MV):
            scale = 1.5 / (high - low or 1)
        baseline_mv = floor_mv - SQUARE_MV * np.ceil(scale * high / SQUARE_MV + 0.1)
        floor_mv = baseline_mv + SQUARE_MV * np.floor(scale * low / SQUARE_MV)
        found.append(
            Lead(name, channel.sample_times_s(), scale * wave + baseline_mv, baseline_mv, calibrated)
        )
    return found


def scale_in_words(shown: list[Lead]) -> str:
    if all(lead.calibrated for lead in shown):
        return f"A large square is {SQUARE_S:g} s by {SQUARE_MV:g} mV"
    return f"A large square is {SQUARE_S:g} s; no voltage scale"


def grids(shown: list[Lead], width_s: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings of a Plotly figure's two axes. Each lead is named at its baseline."""
    lines = {"showgrid": width_s <= _WIDEST_GRID_S, "gridcolor": _GRID, "tickmode": "linear", "tick0": 0}
    names = {
        "tickvals": [lead.baseline_mv for lead in shown],
        "ticktext": [charts.text(lead.name[:10]) for lead in shown],
    }
    major = {"gridcolor": _GRID} if lines["showgrid"] else {}
    return {"minor": lines | {"dtick": SQUARE_S}, **major}, {
        "minor": lines | {"dtick": SQUARE_MV},
        **major,
        **names,
    }


def printed(stored: StoredRecording, first: str, middle_s: float) -> dict[str, Any] | None:
    """A strip for the report, in millimetres at 25 mm/s and 10 mm/mV."""
    start_s = max(0.0, min(middle_s - PRINTED_S / 2, stored.duration_s - PRINTED_S))
    if not (shown := leads(stored, first, start_s, start_s + PRINTED_S, most=2)):
        return None
    traces = []
    for lead in shown:
        times_s, mv = charts.thinned(lead.times_s, lead.mv)
        known = np.isfinite(mv)
        # The pen lifts over missing samples.
        pens = np.where(np.r_[False, known[:-1]], "L", "M")
        steps = zip(pens[known], _MM_PER_S * (times_s[known] - start_s), -_MM_PER_MV * mv[known], strict=True)
        path = "".join(f"{pen}{x:.2f} {y:.2f}" for pen, x, y in steps)
        traces.append({"name": lead.name, "path": path, "name_mm": round(-_MM_PER_MV * lead.baseline_mv) - 3})
    lowest_mv = np.nanpercentile(shown[-1].mv, 0.1)
    height_mm = round(_MM_PER_MV * SQUARE_MV * np.ceil(0.1 - lowest_mv / SQUARE_MV))
    size = {"width_mm": round(_MM_PER_S * PRINTED_S), "height_mm": height_mm}
    return {"start_s": start_s, "traces": traces, "scale": scale_in_words(shown), **size}
