"""The values that pass from a recording to the cases cut out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from signals.arrays import Bools, Floats


@dataclass(frozen=True)
class SegmentOptions:
    """What the user says about a recording. Plain values only, so that it is stored as JSON.

    Times count from the start of the whole recording, also when a stretch is chosen.
    """

    beat_channel: str | None = None
    breath_channel: str | None = None
    flip_breathing: bool = False
    paced_per_min: float | None = None
    paced_start_s: float = 0.0
    onsets_s: tuple[float, ...] | None = None
    start_s: float | None = None
    end_s: float | None = None
    excluded_s: tuple[tuple[float, float], ...] = ()
    # Corrections made on the chart: removal takes the nearest event, addition follows.
    removed_beats_s: tuple[float, ...] = ()
    added_beats_s: tuple[float, ...] = ()
    removed_onsets_s: tuple[float, ...] = ()
    added_onsets_s: tuple[float, ...] = ()
    # Whether a respiration channel measures flow rather than volume; None goes by its name and unit.
    breathing_is_flow: bool | None = None
    # How far the breathing channel lags, as a sidestream capnograph does.
    breathing_delay_s: float = 0.0

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "SegmentOptions":
        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list | np.ndarray) else value

        return SegmentOptions(**{name: frozen(value) for name, value in stored.items()})


@dataclass(frozen=True)
class Gap:
    """A stretch that is missing or unusable. No segment crosses one."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class Events:
    """What a detector found: ascending times, and the stretches where it could not tell."""

    times_s: Floats
    gaps: tuple[Gap, ...] = ()


@dataclass(frozen=True, eq=False)
class Timeline:
    """The beats and breaths of a recording.

    `usable[i]` is for the interval from beat i to beat i + 1. A sampled heart rate has no beats.
    `rate_bpm` at `rate_times_s` is the heart rate in every case, NaN where it is unusable.
    `beat_source` is the role of `beat_channel`. `breath_source` is co2, respiration, given, paced, estimated,
    single (the whole input is one breath) or none. `breath_gaps` spoil the breaths but not the beats.
    """

    beats_s: Floats
    usable: Bools
    rate_times_s: Floats
    rate_bpm: Floats
    breaths_s: Floats
    beat_source: str
    breath_source: str
    beat_channel: str
    breath_channel: str | None
    mean_heart_rate_bpm: float | None
    start_s: float
    end_s: float
    gaps: tuple[Gap, ...] = ()
    breath_gaps: tuple[Gap, ...] = ()
    warnings: tuple[str, ...] = ()
    # The starts of expiration, where a breathing channel shows them.
    expirations_s: Floats = field(default_factory=lambda: np.empty(0))
    # Those of the warnings that matter only where breaths are classified.
    breath_warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, slots=True)
class Segment:
    """One breath, beat or pulse: a query, or the signal of a case.

    `context` is what retrieval may use beside the samples. `measures` is what a clinician reads with it.
    Both hold finite numbers only, with the unit in the name; what is unknown is left out.
    """

    samples: Floats
    rate_hz: float
    unit: str = ""
    start_s: float = 0.0
    end_s: float = 0.0
    context: Mapping[str, float] = field(default_factory=dict)
    measures: Mapping[str, float] = field(default_factory=dict)
