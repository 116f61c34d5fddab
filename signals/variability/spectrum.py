"""The spectrum of the normal intervals."""

from dataclasses import dataclass

import numpy as np
import scipy

from signals.arrays import Floats
from signals.variability._spectral_settings import HF_HZ as HF_HZ
from signals.variability._spectral_settings import LF_HZ as LF_HZ
from signals.variability._spectral_settings import STANDARD_SPECTRUM, SpectralSettings
from signals.variability.normal import Intervals

_RATE_HZ = 4.0
# Three of these, overlapping by half, make up the standard five minutes.
_WINDOW_S = 150.0
_FREQUENCIES = 1200
_HIGHEST_HZ = 0.5
_LEAST_NORMAL_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`covered_s` is how much of the recording lies in the windows that were averaged."""

    frequencies_hz: Floats
    density_ms2_per_hz: Floats
    covered_s: float

    def power_ms2(self, band_hz: tuple[float, float]) -> float:
        step_hz = self.frequencies_hz[1]
        below = np.r_[0, np.cumsum(self.density_ms2_per_hz)] * step_hz
        edges_hz = (np.arange(len(below)) - 0.5) * step_hz
        return float(np.diff(np.interp(band_hz, edges_hz, below))[0])


def spectrum(intervals: Intervals, settings: SpectralSettings = STANDARD_SPECTRUM) -> Spectrum | None:
    """Welch's average over the windows that are nine tenths normal, or None when there is none."""
    if intervals.normal.sum() < 10:
        return None
    first_s, last_s = intervals.ends_s[intervals.normal][[0, -1]]
    window_s = min(_WINDOW_S, last_s - first_s)
    spare_s = last_s - first_s - window_s
    densities, covered_s, reached_s = [], 0.0, first_s
    for start_s in first_s + np.linspace(0, spare_s, int(np.ceil(2 * spare_s / window_s)) + 1):
        inside = intervals.between(start_s - 3, start_s + window_s + 3)
        if inside.between(start_s - 1, start_s + window_s).normal_s >= _LEAST_NORMAL_SHARE * window_s:
            grid_s = start_s + np.arange(int(window_s * _RATE_HZ)) / _RATE_HZ
            densities.append(_density(inside, grid_s, settings))
            covered_s += start_s + window_s - max(start_s, reached_s)
            reached_s = start_s + window_s
    if not densities:
        return None
    frequencies_hz = np.fft.rfftfreq(_FREQUENCIES, 1 / _RATE_HZ)
    kept = frequencies_hz <= max(_HIGHEST_HZ, settings.hf_hz[1] + frequencies_hz[1])
    return Spectrum(frequencies_hz[kept], np.mean(densities, axis=0)[kept], float(covered_s))


def _density(intervals: Intervals, grid_s: Floats, settings: SpectralSettings) -> Floats:
    times_s, rr_ms = _bridged(intervals)
    # A cubic spline loses 7% of the power at 0.3 Hz in a heart that beats once a second; this one under 1%.
    curve = scipy.interpolate.make_interp_spline(times_s, rr_ms, k=min(7, len(times_s) - 1))
    even_ms = curve(np.clip(grid_s, times_s[0], times_s[-1]))
    # By hand, because the overhead of scipy.signal.periodogram is seconds over the windows of a day.
    level_ms, taper = _detrended(even_ms - even_ms.mean(), settings), np.hanning(len(grid_s))
    density: Floats = (
        2 * np.abs(np.fft.rfft(level_ms * taper, _FREQUENCIES)) ** 2 / (_RATE_HZ * taper @ taper)
    )
    return density


def _detrended(centred_ms: Floats, settings: SpectralSettings) -> Floats:
    count = len(centred_ms)
    if settings.detrend == "linear":
        line = np.arange(count) - (count - 1) / 2
        return np.asarray(centred_ms - line * (centred_ms @ line) / (line @ line))
    if settings.detrend == "smoothness":
        # The trend solves (I + λ² DᵀD) trend = series, where D takes second differences.
        diagonals = [
            np.convolve(np.ones(count - 2), products) for products in ([0, 0, 1], [0, -2, -2], [1, 4, 1])
        ]
        banded = settings.smoothing**2 * np.array(diagonals) + [[0], [0], [1]]
        return np.asarray(centred_ms - scipy.linalg.solveh_banded(banded, centred_ms))
    return centred_ms


def _bridged(intervals: Intervals) -> tuple[Floats, Floats]:
    """The normal intervals, with a straight line of beats across each hole so that no spline swings there."""
    times_s, rr_ms = intervals.ends_s[intervals.normal], intervals.rr_ms[intervals.normal]
    beats = np.r_[0, np.cumsum(np.maximum(np.round(1000 * np.diff(times_s) / rr_ms[1:]), 1))]
    every = np.arange(beats[-1] + 1)
    return np.interp(every, beats, times_s), np.interp(every, beats, rr_ms)
