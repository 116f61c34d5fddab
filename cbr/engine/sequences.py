"""Checks what callers hand over, and turns bare arrays into segments."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from signals import kinds
from signals.arrays import Floats
from signals.errors import InputError
from signals.segment.types import Segment

AnySequence = Segment | ArrayLike

UNKNOWN_RATE_HZ = 0.0
# Beyond this, squares overflow single precision.
_LARGEST = 1e15
_CHECKED_AT_ONCE = 4096


def as_segments(sequences: Iterable[AnySequence], kind: str | None = None) -> list[Segment]:
    """Checked, and at the rate at which their kind is compared, if it has one."""
    segments = [_as_segment(one, number) for number, one in enumerate(sequences, start=1)]
    for start in range(0, len(segments), _CHECKED_AT_ONCE):
        part = [one.samples for one in segments[start : start + _CHECKED_AT_ONCE]]
        if not _in_range(np.concatenate(part)):
            number = start + 1 + [_in_range(samples) for samples in part].index(False)
            raise InputError(f"Sequence {number} has a missing or endless value; give finite numbers only.")
    if kind and (rate_hz := kinds.get(kind).compared_at_hz):
        return [at_rate(segment, rate_hz) for segment in segments]
    return segments


def stretched(values: Floats, count: int) -> Floats:
    """Interpolated to `count` points between the same ends."""
    return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(values)), values)


def at_rate(segment: Segment, rate_hz: float) -> Segment:
    """Interpolated to that rate, if its own is known."""
    if not 0 < segment.rate_hz < np.inf or segment.rate_hz == rate_hz:
        return segment
    times_s = np.arange(len(segment.samples)) / segment.rate_hz
    wanted_s = np.arange(max(1, round(len(times_s) * rate_hz / segment.rate_hz))) / rate_hz
    return replace(segment, samples=np.interp(wanted_s, times_s, segment.samples), rate_hz=rate_hz)


def _in_range(samples: Floats) -> bool:
    return bool((np.abs(samples) < _LARGEST).all())


def _as_segment(sequence: AnySequence, number: int) -> Segment:
    given = sequence.samples if isinstance(sequence, Segment) else sequence
    try:
        samples = np.asarray(given)
        if samples.dtype.kind != "f":
            samples = samples.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"Sequence {number} is not a row of numbers; give numbers only.") from None
    if samples.ndim != 1 or not samples.size:
        raise InputError(f"Sequence {number} is empty or not one row; give each as one row of numbers.")
    if not isinstance(sequence, Segment):
        return Segment(samples, UNKNOWN_RATE_HZ)
    return sequence if samples is given else replace(sequence, samples=samples)
