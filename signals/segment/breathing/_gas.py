"""What is measured at the mouth: the end-tidal CO₂ of each breath, and strains against a gauge."""

from itertools import pairwise

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment import conditioning
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Events

# The plateaus that a living person can have, by the unit. Without a unit, either range will do.
_PLATEAUS: dict[str, list[tuple[float, float]]] = {
    "mmHg": [(10, 110)],
    "kPa": [(1.3, 15)],
    "%": [(1.3, 15)],
    "": [(3, 10), (20, 75)],
}
_HIGHEST_FLOOR = 0.3
_LONGEST_BREATH_S = 30.0

_MMHG_PER = {"mmHg": 1.0, "kPa": 7.5, "cmH2O": 0.7356, "mbar": 0.75}
_LEAST_STRAIN_MMHG = 15.0
_STRAIN_S = (7.0, 40.0)
_GRID_HZ = 10.0


def end_tidal(channel: Channel, onsets: Events, delay_s: float = 0.0) -> tuple[Floats, str | None]:
    """A row for each breath of a capnogram, with its start, its end and its highest CO₂; and the unit.

    The unit is None if the channel is not calibrated. The values are then heights above the inspired level.
    """
    spans_s = np.array(list(pairwise(onsets.times_s))).reshape(-1, 2)
    whole = ~crosses_gap(spans_s[:, 0], spans_s[:, 1], onsets.gaps) & (
        np.diff(spans_s)[:, 0] <= _LONGEST_BREATH_S
    )
    rows = [
        (start_s, end_s, values.min(), values.max())
        for start_s, end_s in spans_s[whole].tolist()
        if len(values := _known_between(channel, start_s + delay_s, end_s + delay_s))
    ]
    if not rows:
        return np.empty((0, 3)), None
    starts_s, ends_s, floors, peaks = np.array(rows, dtype=float).T
    floor, plateau = np.median(floors), np.median(peaks)
    unit = "%" if "%" in channel.unit else channel.unit
    possible = any(lowest <= plateau <= highest for lowest, highest in _PLATEAUS.get(unit, []))
    if possible and abs(floor) <= _HIGHEST_FLOOR * plateau:
        return np.column_stack([starts_s, ends_s, peaks]), channel.unit
    return np.column_stack([starts_s, ends_s, peaks - floor]), None


def _known_between(channel: Channel, start_s: float, end_s: float) -> Floats:
    if channel.rate_hz is None:
        first, stop = channel.sample_times_s().searchsorted((start_s, end_s))
    else:
        first, stop = (max(0, round(time_s * channel.rate_hz)) for time_s in (start_s, end_s))
    values = np.asarray(channel.samples[first:stop])
    return values[np.isfinite(values)]


def strains(channel: Channel, start_s: float, end_s: float) -> Floats:
    """A row for each strain in a mouth pressure: its start, its end, and its mmHg, or NaN without such a unit."""
    known = np.isfinite(samples := np.asarray(channel.samples))
    grid_s = np.arange(start_s, min(end_s, channel.duration_s), 1 / _GRID_HZ)
    if known.sum() < 2 or len(grid_s) < _STRAIN_S[0] * _GRID_HZ:
        return np.empty((0, 3))
    raw = np.interp(grid_s, channel.sample_times_s()[known], samples[known])
    # The median bridges a moment's leak.
    level = conditioning.running_percentile(raw, 50, int(2 * _GRID_HZ))
    scale = _MMHG_PER.get(channel.unit, np.nan)
    above = level - np.percentile(level, 25)
    noise = np.median(np.abs(raw - level))
    least = _LEAST_STRAIN_MMHG / scale if np.isfinite(scale) else max(0.4 * above.max(), 10 * noise)
    rows = [
        (grid_s[first], grid_s[stop - 1], scale * np.median(above[first:stop]))
        for first, stop in runs(above > least)
        if _STRAIN_S[0] <= (stop - first) / _GRID_HZ <= _STRAIN_S[1]
    ]
    return np.array(rows, dtype=float).reshape(-1, 3)
