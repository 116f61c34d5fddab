"""What a kind of case must say about itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from signals.recording import Recording
from signals.segment.types import Segment, Timeline


@dataclass(frozen=True)
class Cut:
    """The segments of a recording. `withheld` names classes that this recording cannot show."""

    segments: list[Segment]
    warnings: tuple[str, ...] = ()
    withheld: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind:
    """How a recording is cut into segments, and what goes with each.

    `allows` says from the channels alone whether `cut` is worth trying. `cut` raises `InputError` rather than
    return nothing. `check` raises `InputError` for samples that cannot be a case of this kind.
    `rate_hz` is assumed for bare samples; with None the user must give it.
    `measures` maps the names in `Segment.measures` to a caption and a unit.
    """

    name: str
    title: str
    noun: str
    unit: str
    rate_hz: float | None
    allows: Callable[[Recording], bool]
    cut: Callable[[Recording, Timeline], Cut]
    check: Callable[[Segment], None]
    measures: Mapping[str, tuple[str, str]] = field(default_factory=dict)
