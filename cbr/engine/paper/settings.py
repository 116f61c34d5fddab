"""What the paper leaves open, and the scales that are read off a library."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np

from signals import d4
from signals.arrays import Floats
from signals.errors import InputError
from signals.segment.types import Segment

Transform = Callable[[Floats], Floats]

_SCALE_SAMPLE = 5000


@dataclass(frozen=True)
class SlotSettings:
    """`theta` slots lie on each side of zero. `equal_weights` gives every band the weight 1.

    `scale` is the coefficient that maps to 1: a number in the unit of the samples, "case" for each case's own
    largest (which discards its swing), or "library" for the median of those over the library.
    """

    theta: int = d4.DEFAULT_SLOTS
    scale: str | float = "library"
    equal_weights: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.theta, Integral) and 1 <= self.theta <= d4.MAX_SLOTS):
            raise InputError(f"theta cannot be {self.theta!r}; give a whole number from 1 to {d4.MAX_SLOTS}.")
        if self.scale not in ("case", "library") and not (
            isinstance(self.scale, Real) and 0 < self.scale < inf
        ):
            raise InputError(f"scale cannot be {self.scale!r}; give case, library or a positive number.")

    @classmethod
    def from_options(cls, method: str, options: Mapping[str, Any]) -> "SlotSettings":
        refuse_unknown(method, options, [field.name for field in fields(cls)])
        return cls(**options)

    def resolved(self, library: Sequence[Segment], transform: Transform) -> dict[str, Any]:
        """Plain values, with `scale` a number, or None for each case's own."""
        scale = None if self.scale == "case" else self.scale
        if scale == "library":
            scale = _median_over(library, lambda stack: np.abs(transform(stack)).max(axis=1))
        return {**asdict(self), "theta": int(self.theta), "scale": None if scale is None else float(scale)}


def refuse_unknown(method: str, options: Mapping[str, Any], allowed: Collection[str]) -> None:
    for name in options:
        if name not in allowed:
            remedy = f"choose from {', '.join(allowed)}" if allowed else "leave it out"
            raise InputError(f"The method {method} has no option {name!r}; {remedy}.")


def typical_size(library: Sequence[Segment], transform: Transform) -> float:
    """The median length of the transformed cases as vectors: the distance at which similarity is one half."""
    return _median_over(library, lambda stack: np.linalg.norm(transform(stack), axis=1))


def transformed(segments: Sequence[Segment], transform: Transform, dtype: type = np.float32) -> Any:
    """A row per segment, for a transform whose width does not depend on the length."""
    parts: list[tuple[Any, Any]] = [
        (rows, transform(stack).astype(dtype)) for rows, stack in d4.stacks([s.samples for s in segments])
    ]
    table: Any = np.empty((len(segments), parts[0][1].shape[1]), dtype)
    for rows, values in parts:
        table[rows] = values
    return table


def _median_over(library: Sequence[Segment], measure: Transform) -> float:
    positions = range(0, len(library), -(-len(library) // _SCALE_SAMPLE))
    values = np.concatenate(
        [measure(stack) for _, stack in d4.stacks([library[i].samples for i in positions])]
    )
    return float(np.median(values[values > 0])) if values.any() else 1.0
