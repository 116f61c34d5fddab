"""The Fourier fit that every Dynalet fit is set beside, and the measure of both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals import period
from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.period import Complexes

_HIGHEST_SNR_DB = 120.0


@dataclass(frozen=True, eq=False)
class FourierFit:
    reconstruction: Floats
    snr_db: float
    n_parameters: int


def fourier_fit(y: ArrayLike, n_parameters: int) -> FourierFit:
    """The mean, then a cosine and a sine for each harmonic. A last odd number goes to the larger of the two."""
    if n_parameters < 1:
        raise InputError(f"A fit cannot have {n_parameters} parameters; give 1 or more.")
    (wave,) = period.checked([y])
    n_parameters = min(n_parameters, len(wave))
    spectrum = np.fft.rfft(wave)
    spectrum[1:] = kept_harmonics(spectrum[None, 1:], np.array([n_parameters]))[0]
    reconstruction = np.fft.irfft(spectrum, len(wave))
    quality_db = snr_db(np.mean((wave - reconstruction) ** 2), np.mean(wave**2))
    return FourierFit(reconstruction, float(quality_db), n_parameters)


def kept_harmonics(harmonics: Complexes, n_parameters: Ints) -> Complexes:
    """Rows of c₁, c₂, … with only what that many parameters can hold, the mean being one of them."""
    spare = n_parameters[:, None] - 1 - 2 * np.arange(harmonics.shape[1])
    larger = np.where(np.abs(harmonics.real) >= np.abs(harmonics.imag), harmonics.real, 1j * harmonics.imag)
    return np.where(spare >= 2, harmonics, np.where(spare == 1, larger, 0))


def snr_db(error_power: ArrayLike, signal_power: ArrayLike) -> Floats:
    """−10 log₁₀(Σ error² / Σ signal²). An exact fit counts as 120 dB, so that the figure stays finite."""
    return -10 * np.log10(np.maximum(np.divide(error_power, signal_power), 10 ** (-_HIGHEST_SNR_DB / 10)))
