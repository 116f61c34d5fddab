"""The values that pass from a recording to the cases cut out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from signals.arrays import Bools, Floats

TIMINGS = ("usual", "recorded")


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
    # What a breath's timing is judged against: the recording's "usual" timing, or the breathing as "recorded".
    # None takes the usual timing unless the user gives the onsets, a paced rate or the delay.
    timing: str | None = None

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "SegmentOptions":
        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list | np.ndarray) else value

        # Whoever states a delay, even of zero, and no timing, means it as recorded. So did release 0.1.0.
        implied: dict[str, Any] = {"timing": "recorded"} if "breathing_delay_s" in stored else {}
        return SegmentOptions(**implied | {name: frozen(value) for name, value in stored.items()})


@dataclass(frozen=True)
class Gap:
    """A stretch that is missing or unusable. No segment crosses one."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Pause:
    """Two beats over 3 s apart. It is `confirmed` if an ECG shows a clean baseline between them."""

    start_s: float
    end_s: float
    confirmed: bool

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def title(self) -> str:
        return "pause" if self.confirmed else "pause or missed beats"

    def as_gap(self) -> Gap:
        return Gap(self.start_s, self.end_s, self.title)

    def as_json(self) -> dict[str, float | bool]:
        return {"start_s": self.start_s, "end_s": self.end_s, "confirmed": self.confirmed}


@dataclass(frozen=True, eq=False)
class Events:
    """What a detector found: ascending times, and the stretches where it could not tell."""

    times_s: Floats
    gaps: tuple[Gap, ...] = ()


@dataclass(frozen=True)
class Timing:
    """How the heart rate lies against the breathing through a whole recording.

    `offset_s` is its median lag: positive if it peaks later than normal, None if it cannot be estimated.
    `drift_s` is what the lag gains from the first breath to the last. `coupling` runs from 0 to 1.
    `aligned` says that breaths are judged against this timing; otherwise `reason` is chosen, few breaths or
    weak coupling. With `ambiguous`, a whole breath more or less fits as well. With `reversed`, the lag is half
    of each breath, whatever its length.
    """

    aligned: bool = False
    offset_s: float | None = None
    drift_s: float = 0.0
    out_of_step: bool = False
    coupling: float = 0.0
    ambiguous: bool = False
    reversed: bool = False
    reason: str = ""

    def as_json(self) -> dict[str, Any]:
        known = self.offset_s is not None
        return {
            "aligned": self.aligned,
            "offset_s": None if self.offset_s is None else round(self.offset_s, 3),
            "out_of_step": self.out_of_step,
            "drift_s": round(self.drift_s, 3) if known else None,
            "coupling": round(self.coupling, 3) if known else None,
            "ambiguous": self.ambiguous,
            "reversed": self.reversed,
        }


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
    # None where the breaths come from the heart rate itself, and in what release 0.1.0 stored.
    timing: Timing | None = None
    # For the breath from each onset to the next: how far its heart rate lags (NaN if unknown), and how much
    # later its heart rate is read. There are no shifts where breaths are judged as recorded.
    lags_s: Floats = field(default_factory=lambda: np.empty(0))
    shifts_s: Floats = field(default_factory=lambda: np.empty(0))
    # Their intervals are not `usable`. Only those that are not confirmed are gaps as well.
    pauses: tuple[Pause, ...] = ()
    # What was excluded by hand. Among the `gaps` it is widened to the beats, and merged with its neighbours.
    excluded: tuple[Gap, ...] = ()
    # The local time at 0 s, in seconds after midnight, where the file states it.
    time_of_day_s: float | None = None
    # The start, the end and the end-tidal CO₂ of each breath of a capnogram. Its unit is None if uncalibrated.
    end_tidal: Floats = field(default_factory=lambda: np.empty((0, 3)))
    end_tidal_unit: str | None = None
    # The start, the end and the mmHg of each strain that a mouth pressure shows.
    strains: Floats = field(default_factory=lambda: np.empty((0, 3)))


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
