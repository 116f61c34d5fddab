"""Cut the QRS complex out of an ECG beat by its Lévy time.

λ(ε), the time spent within ε of the baseline, climbs steeply through the baseline and the P and T waves, and
then levels off because only the QRS goes further. The paper reads that plateau off a plot. Here it begins where
λ lies furthest above its chord; the baseline is the median; and of what exceeds the level, the QRS is the part
around the steepest slope, with the small but steep Q and S waves beside it, followed down to its feet.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from signals import period
from signals.arrays import Bools, Floats, Ints
from signals.d4 import stacks
from signals.errors import InputError

# Between its Q, R and S waves the complex passes through the baseline, but only briefly.
_BRIDGED_S = 0.025
_FURTHEST_S = 0.11
_STEEP_SHARE = 0.12
_LEVEL_SHARE = 0.02
_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Qrs:
    """`samples` is `beat[start:stop]` less the baseline. The plateau begins `level` away from the baseline."""

    samples: Floats
    start: int
    stop: int
    baseline: float
    level: float


def levy_time(beat: ArrayLike, rate_hz: float) -> tuple[Floats, Floats]:
    """Ascending levels ε, and λ(ε) in seconds."""
    _check_rate(rate_hz)
    (samples,) = period.checked([beat])
    levels, counts = np.unique(np.abs(samples - np.median(samples)), return_counts=True)
    return levels, np.cumsum(counts) / rate_hz


def extract_qrs(beat: ArrayLike, rate_hz: float) -> Qrs:
    return extract_qrs_many([beat], rate_hz)[0]


def extract_qrs_many(beats: Sequence[ArrayLike], rate_hz: float) -> list[Qrs]:
    _check_rate(rate_hz)
    found = {}
    for positions, stack in stacks(period.checked(beats), 2**17):
        baselines = np.median(stack, axis=1)
        stack -= baselines[:, None]
        levels = _plateau_levels(np.abs(stack))
        starts, stops = _spans(stack, levels, rate_hz)
        columns = (positions, starts, stops, baselines, levels)
        for row, position, start, stop, baseline, level in zip(
            stack, *(c.tolist() for c in columns), strict=True
        ):
            found[position] = Qrs(row[start:stop].copy(), start, stop, baseline, level)
    return [found[position] for position in range(len(beats))]


def _check_rate(rate_hz: float) -> None:
    if not 0 < rate_hz < np.inf:
        raise InputError(f"A sampling rate of {rate_hz:g} Hz is impossible; give a positive number.")


def _plateau_levels(heights: Floats) -> Floats:
    levels = np.sort(heights, axis=1)
    above_chord = np.linspace(0, 1, levels.shape[1]) - levels / levels[:, -1:]
    return levels[np.arange(len(levels)), above_chord.argmax(axis=1)]


def _spans(stack: Floats, levels: Floats, rate_hz: float) -> tuple[Ints, Ints]:
    length = stack.shape[1]
    index, heights = np.arange(length), np.abs(stack)
    above = heights > levels[:, None]
    lag = int(np.clip(round(0.004 * rate_hz), 1, length))
    slopes = np.abs(stack[:, np.minimum(index + lag, length - 1)] - stack[:, np.maximum(index - lag, 0)])
    # At a fast rate the neighbouring complexes show at the ends.
    central = 0.25 + 0.75 * np.sin(np.pi * (index + 0.5) / length) ** 2
    centres = np.where(above, slopes * central, -1).argmax(axis=1)
    bridge = min(int(_BRIDGED_S * rate_hz), length) | 1
    steepest = slopes.max(axis=1, keepdims=True)
    active = above | (slopes > _STEEP_SHARE * steepest)
    joined = scipy.ndimage.minimum_filter1d(scipy.ndimage.maximum_filter1d(active, bridge), bridge)
    starts, ends = _last_before(~joined, centres) + 1, _first_after(~joined, centres) - 1
    # A flank ends where it turns or levels out; a sloping ST segment is no part of it.
    gentle = _LEVEL_SHARE * steepest / (2 * lag)
    rising = np.diff(heights, axis=1, append=np.inf) >= -gentle
    falling = np.diff(heights, axis=1, prepend=np.inf) <= gentle
    reach = min(int(_FURTHEST_S * rate_hz), length)
    starts = np.maximum(_last_before(falling, starts), np.maximum(centres - reach, 0))
    stops = np.minimum(np.minimum(_first_after(rising, ends), centres + reach) + 1, length)
    fewest = min(_FEWEST_SAMPLES, length)
    starts = np.clip(starts - np.maximum(fewest - (stops - starts), 0) // 2, 0, length - fewest)
    return starts, np.maximum(stops, starts + fewest)


def _last_before(marks: Bools, positions: Ints) -> Ints:
    index = np.arange(marks.shape[1], dtype=np.int32)
    return np.where(marks & (index < positions[:, None]), index, -1).max(axis=1)


def _first_after(marks: Bools, positions: Ints) -> Ints:
    index = np.arange(marks.shape[1], dtype=np.int32)
    return np.where(marks & (index > positions[:, None]), index, len(index)).min(axis=1)
