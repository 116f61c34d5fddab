"""The D4 and Haar transforms of a short sequence, and their slots (Nilsson, 2005).

A transform is one flat row of details, finest band first: for 8 samples, 4 + 2 + 1 numbers. Every function
works along the last axis, so it takes one sequence or a stack of equally long ones.

The paper gives neither the number of slots nor the scale. Both are settings here.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pywt
from numpy.typing import ArrayLike, NDArray

from signals.arrays import Floats, Ints
from signals.errors import InputError

Wavelet = Literal["d4", "haar"]
Slots = NDArray[np.int8]

DEFAULT_SLOTS = 4
MAX_SLOTS = 127

# Rounding error must not decide a slot: padding and straight stretches give details of exactly zero.
_ROUNDING = 1e-9


def band_count(length: int) -> int:
    """How many bands a sequence has once it is padded to a power of two, and to at least two samples."""
    return max(1, (int(length) - 1).bit_length())


def centre(samples: ArrayLike) -> Floats:
    """Subtract the mean. A flat sequence becomes exactly zero."""
    values = np.asarray(samples, dtype=float)
    if values.ndim == 0 or values.shape[-1] == 0 or not np.isfinite(values).all():
        raise InputError("A sequence is empty or has missing values; give at least one finite number.")
    shifted = values - values[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


def pad(samples: ArrayLike) -> Floats:
    """Subtract the mean and pad with zeros to a power of two."""
    centred = centre(samples)
    padded = np.zeros((*centred.shape[:-1], 2 ** band_count(centred.shape[-1])))
    padded[..., : centred.shape[-1]] = centred
    return padded


def transform(samples: ArrayLike, wavelet: Wavelet = "d4") -> Floats:
    """The details of the padded sequence, taken cyclically down to one coefficient."""
    if wavelet not in _STEPS:
        raise InputError(f"There is no wavelet {wavelet!r}; choose d4 or haar.")
    smooth, details = pad(samples), []
    while smooth.shape[-1] > 1:
        smooth, band = _STEPS[wavelet](smooth)
        details.append(band)
    return np.concatenate(details, axis=-1)


def _d4_step(values: Floats) -> tuple[Floats, Floats]:
    # The roll makes detail i read samples 2i to 2i + 3, as in the paper.
    return pywt.dwt(np.roll(values, -1, axis=-1), "db2", "periodization", axis=-1)


def _haar_step(values: Floats) -> tuple[Floats, Floats]:
    # The paper's equations 2 and 3 divide by 2, not by √2.
    even, odd = values[..., ::2], values[..., 1::2]
    return (even + odd) / 2, (even - odd) / 2


_STEPS = {"d4": _d4_step, "haar": _haar_step}


def split_bands(details: NDArray[Any]) -> list[NDArray[Any]]:
    """Views of the bands of a transform or of its slots, finest first."""
    padded = details.shape[-1] + 1
    return [
        details[..., padded - (padded >> b) : padded - (padded >> b + 1)] for b in range(band_count(padded))
    ]


def fold(details: Floats) -> list[Floats]:
    """Item b is band b with every coarser band added into it: the last band when only b + 1 are kept."""
    folded = split_bands(details)
    for band in range(len(folded) - 2, -1, -1):
        folded[band] = folded[band] + np.repeat(folded[band + 1], 2, axis=-1)
    return folded


def normalise(details: Floats, scale: float | None = None) -> Floats:
    """Divide by `scale`, or by each sequence's own largest detail, which discards its swing."""
    if scale is not None:
        return details / scale
    largest = np.abs(details).max(axis=-1, keepdims=True)
    return details / np.where(largest > 0, largest, 1.0)


def to_slots(normalised: Floats, slots: int = DEFAULT_SLOTS) -> Slots:
    """⌊Θc⌋, and Θ − 1 for c = 1. What lies beyond ±1 takes the outermost slot."""
    if not 1 <= slots <= MAX_SLOTS:
        raise InputError(f"{slots} slots cannot be used; choose from 1 to {MAX_SLOTS}.")
    return np.clip(np.floor(slots * normalised + _ROUNDING), -slots, slots - 1).astype(np.int8)


def stacks(sequences: Sequence[ArrayLike], limit: int = 2**22) -> Iterator[tuple[Ints, Floats]]:
    """The sequences as stacks of equal length and at most about `limit` samples, with their positions."""
    lengths = np.fromiter((len(one) for one in sequences), np.int64, len(sequences))  # type: ignore[arg-type]
    for length in np.unique(lengths):
        positions = np.flatnonzero(lengths == length)
        step = max(1, limit // max(1, int(length)))
        for start in range(0, len(positions), step):
            part = positions[start : start + step]
            yield part, np.array([sequences[position] for position in part.tolist()], dtype=float)


def describe(sequences: Sequence[ArrayLike], slots: int = DEFAULT_SLOTS) -> list[dict[str, Any]]:
    """The D4 descriptor of each sequence, in plain values.

    `slots` holds the slots by band, finest first, out of `theta` on each side of zero. They are scaled by
    `scale`, the sequence's own largest detail in the unit of its samples, so they depend on no library.
    `band_energy` is each band's share of the details' energy.
    """
    described: list[dict[str, Any]] = [{} for _ in sequences]
    for positions, stack in stacks(sequences):
        details = transform(stack)
        normalised = normalise(details)
        bands = [band.tolist() for band in split_bands(to_slots(normalised, slots))]
        energy = np.stack([np.sum(band**2, axis=1) for band in split_bands(normalised)], axis=1)
        shares = np.round(energy / np.maximum(energy.sum(axis=1, keepdims=True), 1.0), 4).tolist()
        scales = np.abs(details).max(axis=1).tolist()
        for row, position in enumerate(positions.tolist()):
            described[position] = {
                "theta": slots,
                "scale": float(f"{scales[row]:.6g}"),
                "slots": [band[row] for band in bands],
                "band_energy": shares[row],
            }
    return described
