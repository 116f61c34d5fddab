"""Three time-frequency distributions on one grid, scored against a synthetic signal's true frequencies."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import hilbert, resample_poly
from scipy.signal.windows import hann

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.ranges import require_between
from signals.synthesis.generator import SyntheticSignal

MOST_HARMONICS = 9
LONGEST_S = 600.0
NEAR = 0.1
"""A frequency is near the truth when it is within this share of the fundamental."""

_TIMES, _FREQUENCIES = 160, 600
_WEAKEST_HARMONIC = 0.02


@dataclass(frozen=True)
class Resolution:
    """The spectrogram's Hann window, which is also the Wigner-Ville lag window; the Morlet wavelet's cycles
    (2πσf); and the Wigner-Ville time window, which must span two beats to cancel the cross terms."""

    window_s: float = 6.0
    cycles: float = 24.0
    smoothing_s: float = 2.5

    def __post_init__(self) -> None:
        require_between("The window in seconds", self.window_s, 0.5, 30)
        require_between("The wavelet's number of cycles", self.cycles, 3, 100)
        require_between("The smoothing in seconds", self.smoothing_s, 0, 10)


@dataclass(frozen=True)
class Score:
    """A harmonic's ridge is the strongest frequency within half a fundamental of the truth.

    `error_hz` is the ridges' mean distance from the truth, and `found` the share of their points that are near
    it. `concentration` is the share of the distribution's magnitude that is near a harmonic. Pure noise scores
    about a quarter of the fundamental, 0.2 and 0.2.
    """

    error_hz: float
    found: float
    concentration: float
    harmonic_errors_hz: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Distribution:
    name: str
    title: str
    power: Floats
    score: Score


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each `power` has a row for each frequency and a column for each time; `truth_hz` a row a harmonic."""

    times_s: Floats
    frequencies_hz: Floats
    harmonics: Ints
    truth_hz: Floats
    distributions: tuple[Distribution, ...]


def spectrogram(y: Floats, rate_hz: float, at: Ints, frequencies_hz: Floats, window_s: float) -> Floats:
    """The squared short-time Fourier transform, centred on the samples `at`."""
    half = round(window_s * rate_hz / 2)
    frames = sliding_window_view(np.pad(y, half), 2 * half + 1)[at] * hann(2 * half + 1)
    waves = np.exp(-2j * np.pi * np.outer(frequencies_hz, np.arange(-half, half + 1) / rate_hz))
    power: Floats = np.abs(waves @ frames.T) ** 2
    return power


def morlet_scalogram(y: Floats, rate_hz: float, at: Ints, frequencies_hz: Floats, cycles: float) -> Floats:
    """The squared Morlet transform, normalised so that a tone peaks at its own frequency."""
    length = fft.next_fast_len(2 * len(y))
    spectrum, bins_hz = fft.fft(y, length), fft.fftfreq(length, 1 / rate_hz)
    filters = (np.exp(-0.5 * (cycles * (bins_hz / centre_hz - 1)) ** 2) for centre_hz in frequencies_hz)
    return np.array([np.abs(fft.ifft(spectrum * gain)[at]) ** 2 for gain in filters])


def smoothed_wigner_ville(
    y: Floats, rate_hz: float, at: Ints, frequencies_hz: Floats, window_s: float, smoothing_s: float
) -> Floats:
    """The smoothed pseudo Wigner-Ville distribution of the analytic signal. It can be negative."""
    lags, reach = round(window_s * rate_hz / 2), round(smoothing_s * rate_hz / 2)
    around = sliding_window_view(np.pad(hilbert(y), lags + reach), 2 * lags + 1)
    smoothing = hann(2 * reach + 3)[1:-1]
    nearby = (around[index : index + 2 * reach + 1] for index in at)
    products = np.array([smoothing @ (rows * rows[:, ::-1].conj()) for rows in nearby]) * hann(2 * lags + 1)
    waves = np.exp(-4j * np.pi * np.outer(frequencies_hz, np.arange(-lags, lags + 1) / rate_hz))
    power: Floats = (waves @ products.T).real
    return power


def score(power: Floats, frequencies_hz: Floats, fundamental_hz: Floats, harmonics: Ints) -> Score:
    """Score any distribution on an even frequency grid against the fundamental's true course."""
    order = frequencies_hz[:, None] / fundamental_hz
    ridges = [np.where(np.abs(order - number) <= 0.5, power, -np.inf).argmax(axis=0) for number in harmonics]
    errors_hz = np.abs(frequencies_hz[np.array(ridges)] - np.outer(harmonics, fundamental_hz))
    in_band = np.isin(np.round(order), harmonics)
    near = in_band & (np.abs(order - np.round(order)) <= NEAR)
    return Score(
        error_hz=float(errors_hz.mean()),
        found=float(np.mean(errors_hz <= NEAR * fundamental_hz)),
        concentration=float(np.abs(power[near]).sum() / np.abs(power[in_band]).sum()),
        harmonic_errors_hz=tuple(errors_hz.mean(axis=1).tolist()),
    )


def compare(signal: SyntheticSignal, resolution: Resolution | None = None) -> Comparison:
    """Score the three distributions on the first nine harmonics and the first ten minutes of `signal`.

    Half a window at each end is left out, and so is a harmonic under 2% of the strongest of the nine.
    """
    resolution = resolution or Resolution()
    rate_hz, duration_s = signal.recipe.rate_hz, min(signal.recipe.duration_s, LONGEST_S)
    if duration_s < 2 * resolution.window_s:
        raise InputError(
            f"The signal is shorter than two windows; make it {2 * resolution.window_s:g} s or more."
        )
    count = round(duration_s * rate_hz)
    amplitudes = signal.model.amplitudes[:MOST_HARMONICS]
    harmonics = 1 + np.flatnonzero(amplitudes >= _WEAKEST_HARMONIC * amplitudes.max())
    top_hz = min((harmonics[-1] + 0.5) * signal.fundamental_hz[:count].max(), rate_hz / 2)
    frequencies_hz = np.linspace(0, top_hz, _FREQUENCIES + 1)[1:]

    step = max(1, int(rate_hz / (3 * top_hz)))
    y, slow_hz = (
        resample_poly(signal.samples[:count] - signal.samples[:count].mean(), 1, step),
        rate_hz / step,
    )
    margin = resolution.window_s * slow_hz / 2
    at = np.unique(np.linspace(margin, len(y) - 1 - margin, _TIMES).astype(int))
    fundamental_hz, grid = signal.fundamental_hz[at * step], (y, slow_hz, at, frequencies_hz)
    powers = {
        ("spectrogram", "Spectrogram"): spectrogram(*grid, resolution.window_s),
        ("wavelet", "Continuous wavelet transform"): morlet_scalogram(*grid, resolution.cycles),
        ("wigner-ville", "Smoothed pseudo Wigner-Ville"): smoothed_wigner_ville(
            *grid, resolution.window_s, resolution.smoothing_s
        ),
    }
    distributions = tuple(
        Distribution(name, title, power, score(power, frequencies_hz, fundamental_hz, harmonics))
        for (name, title), power in powers.items()
    )
    return Comparison(
        at / slow_hz, frequencies_hz, harmonics, np.outer(harmonics, fundamental_hz), distributions
    )
