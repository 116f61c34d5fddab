"""Named numbers that describe strips of any lead, rate, unit and polarity."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from signals.arrays import Floats
from signals.segment.strip._complexes import Complexes
from signals.segment.strip._rows import Bands
from signals.segment.strip._waves import noise_measures, wave_measures
from signals.segment.strip.cutting import SHORTEST_STRIP_S, STRIP_S
from signals.segment.types import Segment

_STRIPS_AT_ONCE = 128
_STEP_S = 0.2  # lengths are cut to a multiple of this, so that strips of nearly one length share a batch


def strip_measures(strips: Sequence[Segment]) -> dict[str, Floats]:
    """A column for each measure, whose name begins with its family. NaN marks what a strip does not show."""
    batches = defaultdict(list)
    for row, strip in enumerate(strips):
        batches[_format(strip)].append(row)
    columns: dict[str, Floats] = defaultdict(lambda: np.empty(len(strips)))
    for (count, rate_hz), rows in batches.items():
        for start in range(0, len(rows), _STRIPS_AT_ONCE):
            some = rows[start : start + _STRIPS_AT_ONCE]
            bands = Bands(_scaled(np.array([_resized(strips[row].samples, count) for row in some])), rate_hz)
            for name, values in (
                wave_measures(bands) | noise_measures(bands) | Complexes(bands).measures()
            ).items():
                columns[name][some] = values
    return dict(columns)


def _format(strip: Segment) -> tuple[int, float]:
    """The number of samples to measure, and their rate. Samples of unknown rate are taken to last ten seconds."""
    rate_hz = strip.rate_hz if 0 < strip.rate_hz < np.inf else len(strip.samples) / STRIP_S
    length_s = max((len(strip.samples) + 1) / rate_hz // _STEP_S * _STEP_S, SHORTEST_STRIP_S)
    return max(round(length_s * rate_hz), 1), rate_hz


def _resized(samples: Floats, count: int) -> Floats:
    return samples[:count] if len(samples) >= count else np.resize(samples, count)


def _scaled(rows: Floats) -> Floats:
    rows = rows - rows.mean(axis=1, keepdims=True, dtype=float)
    spans = np.ptp(rows, axis=1, keepdims=True)
    return (100 * rows / np.where(spans > 0, spans, 1)).astype(np.float32)
