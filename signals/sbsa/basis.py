"""The operator −d²/dt² − χy in a small real basis.

Time runs from 0 to 2π over the pulse, so the well is χy (period / 2π)². The basis is cos kt + sin kt for
k = −K … K. The product of two such functions is cos (j − k)t + sin (j + k)t, so the matrix is real, symmetric
and read off one FFT of the well, for odd and even lengths alike.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.period import Complexes

_HIGHEST_MODE = 600
_SPARE_MODES = 6


def highest_modes(harmonics: Complexes, depths: Floats, tolerance: float) -> Ints:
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
    reach = np.where((whole < power.shape[1]) & (whole <= 4 * reach), whole, reach)
    modes = fastest + np.maximum(reach, _SPARE_MODES + fastest / 4)
    # Rounding up lets more wells share one call of the solver.
    return np.minimum(2 * np.ceil(modes / 2), _HIGHEST_MODE).astype(int)


def matrices(harmonics: Complexes, highest: int) -> Floats:
    size = 2 * highest + 1
    kept = np.zeros((len(harmonics), size), dtype=complex)
    kept[:, : harmonics.shape[1]] = harmonics[:, :size]
    two_sided = np.concatenate([kept[:, :0:-1].conj(), kept], axis=1)
    windows = sliding_window_view(two_sided, size, axis=1)
    operators: Floats = windows.imag - windows.real[:, ::-1]
    diagonal = np.arange(size)
    operators[:, diagonal, diagonal] += (diagonal - highest) ** 2
    return operators


def sampled(vectors: Floats, count: int) -> Floats:
    """Eigenvectors (rows) as functions on `count` points of the period, with a mean square of 1."""
    highest = vectors.shape[-1] // 2
    rising, falling = vectors[..., highest:], vectors[..., highest::-1]
    coefficients = (rising + falling) / 2 - 0.5j * (rising - falling)
    # A short pulse has fewer samples than the basis has modes: evaluate finely and thin out.
    step = 2 * highest // count + 1
    return np.fft.irfft(coefficients, count * step, norm="forward")[..., ::step]
