"""Bands and detrending, against waves of known power and against SciPy's own Welch average."""

import numpy as np
import pytest
from scipy import integrate, interpolate, signal

from signals.errors import InputError
from signals.variability import SpectralSettings, normal_intervals, variability


def intervals(waves, mean_ms=500.0, drift_ms_per_s=0.0):
    """Five synthetic minutes with a sine of each frequency and amplitude."""
    ends_s, rr_ms = [0.0], []
    while ends_s[-1] < 300:
        at_s = ends_s[-1] + mean_ms / 1000
        swing = sum(size * np.sin(2 * np.pi * hz * at_s) for hz, size in waves.items())
        rr_ms.append(mean_ms + drift_ms_per_s * at_s + swing)
        ends_s.append(ends_s[-1] + rr_ms[-1] / 1000)
    return normal_intervals(np.array(rr_ms))


def by_scipy(found, settings):
    grid_s = np.arange(found.ends_s[0], found.ends_s[-1], 0.25)
    even = interpolate.CubicSpline(found.ends_s, found.rr_ms)(grid_s)
    if settings.detrend == "smoothness":
        same = np.eye(len(even))
        second = np.diff(same, 2, axis=0)
        even = even - np.linalg.solve(same + settings.smoothing**2 * second.T @ second, even)
    trend = "linear" if settings.detrend == "linear" else "constant"
    hz, density = signal.welch(even, 4, nperseg=598, nfft=8192, detrend=trend)
    inside = [(hz >= low) & (hz <= high) for low, high in (settings.lf_hz, settings.hf_hz)]
    return [integrate.trapezoid(density[band], hz[band]) for band in inside]


def test_each_wave_counts_in_the_band_that_is_set_around_it():
    found = intervals({0.1: 12, 0.2: 8, 0.6: 6})
    standard = variability(found).values
    infant = variability(found, SpectralSettings((0.04, 0.24), (0.24, 0.9))).values
    assert [standard["lf_ms2"], standard["hf_ms2"]] == pytest.approx([72, 32], rel=0.03)
    assert [infant["lf_ms2"], infant["hf_ms2"]] == pytest.approx([72 + 32, 18], rel=0.03)
    assert infant["rmssd_ms"] == standard["rmssd_ms"]


@pytest.mark.parametrize(
    "given", [{}, {"detrend": "mean"}, {"detrend": "smoothness"}, {"detrend": "smoothness", "smoothing": 50}]
)
def test_the_powers_agree_with_an_independent_computation(given):
    found, settings = intervals({0.035: 15, 0.08: 10, 0.25: 8}), SpectralSettings((0.02, 0.15), **given)
    values = variability(found, settings).values
    assert [values["lf_ms2"], values["hf_ms2"]] == pytest.approx(by_scipy(found, settings), rel=0.03)


def test_a_drift_leaks_into_the_lowest_frequencies_unless_it_is_taken_out():
    found = intervals({0.25: 5}, drift_ms_per_s=1.0)
    line, mean = (
        variability(found, SpectralSettings((0.015, 0.15), detrend=name)).values["lf_ms2"]
        for name in ("linear", "mean")
    )
    assert mean > 10 * line


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"lf_hz": (0.04, 0.2)}, "overlap"),
        ({"hf_hz": (0.4, 0.15)}, "rising edges"),
        ({"hf_hz": (0.15, float("nan"))}, "rising edges"),
        ({"lf_hz": 0.1}, "two numbers"),
        ({"detrend": "cubic"}, "choose one of"),
        ({"smoothing": 300}, "only to smoothness priors"),
        ({"detrend": "smoothness", "smoothing": 0}, "out of range"),
    ],
)
def test_impossible_settings_are_refused(given, said):
    with pytest.raises(InputError, match=said):
        SpectralSettings(**given)
