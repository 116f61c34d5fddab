"""One cycle of a strip, for the transforms that describe a single period of a wave."""

import numpy as np
import scipy

from signals.arrays import Floats

_SHORTEST_S, _LONGEST_S = 0.12, 1.5
_BEFORE = 0.35  # of the cycle, before its steepest point


def one_cycle(samples: Floats, rate_hz: float) -> Floats:
    """The cycle around the steepest point of the middle third: a beat, or one wave of flutter or fibrillation.

    Its length is the lag at which the strip is most like itself. Samples too few for that come back whole.
    """
    shortest, longest = round(_SHORTEST_S * rate_hz), round(_LONGEST_S * rate_hz)
    if shortest < 4 or len(samples) < 3 * longest or not np.abs(samples).max() < 1e30:
        return samples
    lag = max(1, round(0.03 * rate_hz))
    slopes = samples[lag:] - samples[:-lag]
    echoes = scipy.fft.irfft(np.abs(scipy.fft.rfft(slopes, scipy.fft.next_fast_len(2 * len(slopes)))) ** 2)
    length, third = shortest + int(echoes[shortest:longest].argmax()), len(slopes) // 3
    start = third + int(np.abs(slopes[third : 2 * third]).argmax()) - round(_BEFORE * length)
    return samples[start : start + length]
