"""A digitised signal as 16-bit codes and the value of each code, which halves its room and loses nothing."""

import numpy as np
from numpy.typing import NDArray

from signals.arrays import Floats

_MISSING = 2**16 - 1
_SAMPLES_AT_ONCE = 2**17
_SAMPLES_TRIED = 2**18


def coded(samples: Floats) -> tuple[NDArray[np.uint16], Floats] | None:
    """Codes and values such that `values[codes]` equals the samples, or None if they lie on no such grid."""
    levels = np.unique(samples[:: 1 + len(samples) // _SAMPLES_TRIED]).astype(float)
    levels = levels[~np.isnan(levels)]
    if not 1 < len(levels) < _MISSING or not np.abs(levels).max() < 1e30:
        return None
    steps = np.diff(levels)
    step = (levels[-1] - levels[0]) / np.rint(steps / steps.min()).sum()
    codes, values = np.empty(len(samples), "<u2"), np.full(_MISSING + 1, np.nan, samples.dtype)
    for start in range(0, len(samples), _SAMPLES_AT_ONCE):
        part = samples[start : start + _SAMPLES_AT_ONCE]
        with np.errstate(invalid="ignore", over="ignore"):
            places = np.rint((part - levels[0]) / step).astype(np.int64)
        # Those below the lowest level that was tried go to the top, where a range of 16 bits leaves room.
        own = places % _MISSING if places.min() < 0 or places.max() >= _MISSING else places
        missing = np.isnan(part)
        own[missing] = _MISSING
        if (new := (values.take(own) != part) & ~missing).any():
            if not np.isnan(values.take(own[new])).all():
                return None
            values[own[new]] = part[new]
            if (values.take(own[new]) != part[new]).any():
                return None
        codes[start : start + len(part)] = own
    return codes, values
