"""A fitted wave, and the way from its parameters back to samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats
from signals.dynalet.cycles import TABLED_HARMONICS, tabled_harmonics
from signals.dynalet.distance import turned
from signals.dynalet.fourier import FourierFit, fourier_fit
from signals.dynalet.integration import HIGHEST_TABLED_MU
from signals.errors import InputError
from signals.period import Complexes


class Component(NamedTuple):
    """`scale` times the cycle of `mu`, which starts `phase` of the way (0 to 1) through its own period."""

    mu: float
    phase: float
    scale: float


@dataclass(frozen=True, eq=False)
class Model:
    """An offset plus components, of which the k-th runs k times in the period.

    `snr_db` is the paper's measure, in which the wave's mean counts as signal. `fourier_snr_db` is the same
    for the Fourier fit with as many parameters.
    """

    samples: Floats
    offset: float
    components: tuple[Component, ...]
    snr_db: float
    fourier_snr_db: float

    @property
    def mu(self) -> float:
        """That of the fundamental."""
        return self.components[0].mu

    @property
    def n_parameters(self) -> int:
        return 1 + 3 * len(self.components)

    @property
    def reconstruction(self) -> Floats:
        return decode(self.encode(), len(self.samples))

    @property
    def waves(self) -> Floats:
        """Each component by itself, one a row."""
        return _waves(np.array(self.components), len(self.samples))

    @property
    def fourier(self) -> FourierFit:
        return fourier_fit(self.samples, self.n_parameters)

    def encode(self) -> list[float]:
        """The offset, then μ, phase and scale of each component: all that `decode` needs."""
        return [self.offset, *(number for component in self.components for number in component)]


def decode(parameters: ArrayLike, count: int) -> Floats:
    """One period on `count` points. Harmonics that so few points cannot hold are left out, not aliased."""
    numbers = np.asarray(parameters, dtype=float)
    if numbers.ndim != 1 or len(numbers) % 3 != 1 or not np.isfinite(numbers).all() or count < 1:
        raise InputError(
            "These are not the parameters of a Dynalet fit; give the offset, then μ, phase and scale for each "
            "component, and a positive number of points."
        )
    components = numbers[1:].reshape(-1, 3)
    if ((components[:, 0] < 0) | (components[:, 0] > HIGHEST_TABLED_MU)).any():
        raise InputError(f"A component's μ is outside the table; give μ from 0 to {HIGHEST_TABLED_MU:g}.")
    return numbers[0] + _waves(components, count).sum(axis=0)


def odd_multiples(order: int) -> slice:
    """Where the harmonics of the component that runs `order` times lie among c₀, c₁, …"""
    return slice(order, 2 * order * TABLED_HARMONICS, 2 * order)


def cycle_harmonics(shapes: Floats, phases_rad: Floats, order: int, width: int) -> Complexes:
    """Rows of c₀ … of `width` harmonics, for cycles that run `order` times in the period."""
    harmonics = np.zeros((len(shapes), width), dtype=complex)
    own = harmonics[:, odd_multiples(order)]
    own[:] = tabled_harmonics(shapes, own.shape[1]) * turned(phases_rad, own.shape[1])
    return harmonics


def _waves(components: Floats, count: int) -> Floats:
    waves = np.zeros((len(components), count))
    for row, (mu, phase, scale) in enumerate(components):
        harmonics = cycle_harmonics(np.log1p([mu]), np.array([2 * np.pi * phase]), row + 1, (count + 1) // 2)
        waves[row] = scale * np.fft.irfft(harmonics[0], count, norm="forward")
    return waves
