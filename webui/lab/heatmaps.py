"""Time-frequency pictures, sent as one byte a cell."""

import base64
from typing import Any

import numpy as np

from signals.arrays import Floats

_SHADES = [[0, "#f8fafb"], [0.15, "#d5ebee"], [0.4, "#6db7c2"], [0.7, "#0b6b7a"], [1, "#08242b"]]
_MOST_COLUMNS = 1100


def heatmap(x: Floats, y: Floats, shares: Floats, **settings: Any) -> dict[str, Any]:
    """`shares` run from 0 to 1, a row for each `y`. Columns are pooled by their maximum, which keeps every spot."""
    starts = np.arange(0, len(x), -(-len(x) // _MOST_COLUMNS))
    pooled = np.maximum.reduceat(np.nan_to_num(shares), starts, axis=1)
    cells = np.round(255 * np.clip(pooled, 0, 1)).astype(np.uint8)
    return {
        "type": "heatmap",
        "x": np.add.reduceat(x, starts) / np.diff(starts, append=len(x)),
        "y": y,
        "z": {
            "dtype": "u1",
            "bdata": base64.b64encode(cells.tobytes()).decode(),
            "shape": str(cells.shape)[1:-1],
        },
        "zmin": 0,
        "zmax": 255,
        "zsmooth": "best",
        "colorscale": _SHADES,
        "showscale": False,
        "hoverinfo": "x+y",
        **settings,
    }


def share_of_peak(power: Floats) -> Floats:
    known = np.maximum(np.nan_to_num(power), 0)
    return known / (known.max() or 1)
