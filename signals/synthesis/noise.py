"""Disturbances for a clean signal. Each function returns the disturbance alone, to be added."""

import numpy as np

from signals.arrays import Floats


def white_noise(clean: Floats, snr_db: float, rng: np.random.Generator) -> Floats:
    """Gaussian noise scaled by its own drawn power, so that the SNR is exact however short the signal.

    The signal's power is its variance: an offset such as a mean pressure is not signal.
    """
    noise = rng.standard_normal(len(clean))
    scaled: Floats = noise * np.sqrt(np.var(clean) / np.mean(noise**2)) * 10 ** (-snr_db / 20)
    return scaled


def mains_hum(
    clean: Floats, rate_hz: float, share: float, mains_hz: float = 50.0, phase: float = 0.0
) -> Floats:
    """A sine whose amplitude is `share` of the signal's peak above its mean; `phase` is in radians."""
    peak = np.max(np.abs(clean - np.mean(clean)))
    hum: Floats = share * peak * np.sin(2 * np.pi * mains_hz * np.arange(len(clean)) / rate_hz + phase)
    return hum


def realised_snr_db(clean: Floats, noisy: Floats) -> float:
    """The variance of `clean` over the power of what was added to it."""
    return float(10 * np.log10(np.var(clean) / np.mean((noisy - clean) ** 2)))
