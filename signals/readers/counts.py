"""Channels of 16-bit counts, interleaved in a file, as Holter recorders write them."""

from collections.abc import Callable

import numpy as np

from signals import lazy_samples
from signals.arrays import Floats, Ints
from signals.lazy_samples import LazySamples, Strip
from signals.readers import limits

STORED = "<i2"
MISSING = -32768


def samples_of(strip: Strip, calibrated: Callable[[Ints], Floats], total: int) -> Floats:
    """Left in the file if all channels together hold a `total` of very many samples, and none can be endless."""
    samples = LazySamples(strip, limits.sample_type(total), calibrated)
    with np.errstate(all="ignore"):
        ends = calibrated(np.array([MISSING + 1, -MISSING - 1], STORED))
    bounded = (np.abs(ends) < limits.MAX_VALUE / 2).all()
    return samples.as_floats() if bounded and lazy_samples.worthwhile(total) else np.asarray(samples)
