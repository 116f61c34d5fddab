"""The operator −d²/dt² − χy in a small real basis.

Time runs from 0 to 2π over the pulse, so the well is χy (period / 2π)². The basis is cos kt + sin kt for
k = −K … K. The product of two such functions is cos (j − k)t + sin (j + k)t, so the matrix is real, symmetric
and read off one FFT of the well, for odd and even lengths alike.
"""

from functools import lru_cache

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.period import Complexes

_HIGHEST_MODE = 600
_SPARE_MODES = 6
_MOST_SUMMED = 2**14


def highest_modes(harmonics: Complexes, lengths: Ints, depths: Floats, tolerance: float) -> Ints:
    """K for each well, from that well alone.

    A bound state oscillates no faster than √depth. The well's harmonic h couples it to modes h higher, and by
    second-order perturbation leaving those out moves an eigenvalue by about |cₕ|² / (√depth + h)². K grows until
    what is left out comes to less than `tolerance` of the depth.
    """
    fastest = np.sqrt(depths)
    if fastest.max() > _HIGHEST_MODE / 1.5:
        raise InputError(
            "The well is too deep or too narrow to solve; choose a smaller χ or fewer components."
        )
    power = harmonics.real[:, 1:] ** 2 + harmonics.imag[:, 1:] ** 2
    shifts = 2 * power / (fastest[:, None] + np.arange(1, harmonics.shape[1])) ** 2
    left_out = np.cumsum(shifts[:, ::-1], axis=1)
    reach = (left_out > tolerance * depths[:, None]).sum(axis=1)
    # The harmonics of a smooth well die out altogether, so a few more modes make its solution exact.
    whole = (left_out > 1e-16 * depths[:, None]).sum(axis=1)
    reach = np.where((whole < lengths // 2) & (whole <= 4 * reach), whole, reach)
    modes = fastest + np.maximum(reach, _SPARE_MODES + fastest / 4)
    # Rounding up lets more wells share one call of the solver.
    return np.minimum(2 * np.ceil(modes / 2), _HIGHEST_MODE).astype(int)


def matrices(harmonics: Complexes, highest: int) -> Floats:
    size = 2 * highest + 1
    kept = np.zeros((len(harmonics), size), dtype=complex)
    kept[:, : harmonics.shape[1]] = harmonics[:, :size]
    differences, sums = _layout(highest)
    sines = np.concatenate([-kept.imag[:, :0:-1], kept.imag], axis=1)
    operators: Floats = sines.take(sums, axis=1) - kept.real.take(differences, axis=1)
    operators.reshape(len(kept), -1)[:, :: size + 1] += np.arange(-highest, highest + 1) ** 2
    return operators


@lru_cache(maxsize=32)
def _layout(highest: int) -> tuple[Ints, Ints]:
    """|j − k| and j + k for every entry of the matrix, counting both from 0."""
    orders = np.arange(2 * highest + 1, dtype=np.int32)
    return np.abs(orders[:, None] - orders), orders[:, None] + orders


def _powers(turn: Complexes, highest: int) -> Complexes:
    """turn¹ … turn^highest as rows, by doubling."""
    powers = turn[None]
    while len(powers) < highest:
        powers = np.concatenate([powers, powers[: highest - len(powers)] * powers[-1]])
    return powers


def sampled(vectors: Floats, count: int) -> Floats:
    """Eigenvectors (rows) as functions on `count` points of the period, with a mean square of 1."""
    highest = vectors.shape[-1] // 2
    rising, falling = vectors[..., highest:], vectors[..., highest::-1]
    coefficients = (rising + falling) / 2 - 0.5j * (rising - falling)
    if highest * count <= _MOST_SUMMED:
        # Pulses come in any length, and an FFT is slow at most of them.
        waves = _powers(np.exp(2j * np.pi / count * np.arange(count)), highest)
        pairs = 2 * coefficients[..., 1:]
        return coefficients.real[..., :1] + np.hstack([pairs.real, -pairs.imag]) @ np.vstack(
            [waves.real, waves.imag]
        )
    # A short pulse has fewer samples than the basis has modes: evaluate finely and thin out.
    step = 2 * highest // count + 1
    return np.fft.irfft(coefficients, count * step, norm="forward")[..., ::step]
