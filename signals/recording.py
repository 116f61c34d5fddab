"""What every reader gives: channels with a role, a unit and a time axis."""

from dataclasses import dataclass
from datetime import time
from enum import StrEnum
from typing import Any

import numpy as np

from signals.arrays import Floats


class ChannelRole(StrEnum):
    """What a channel measures."""

    ECG = "ecg"
    RESPIRATION = "respiration"
    CO2 = "co2"
    PRESSURE = "pressure"
    PPG = "ppg"
    ICG = "icg"
    RR = "rr"
    HEART_RATE = "heart_rate"
    MOUTH_PRESSURE = "mouth_pressure"
    OTHER = "other"


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal. NaN marks a missing value.

    An evenly sampled channel starts at 0 s and has `rate_hz`. Any other has `times_s`, one per value.
    `rr` is always in ms and timed by the beat that ends each interval, so an interval that does not reach
    back to the previous time follows a gap. `heart_rate` is always in bpm.
    The `samples` of a very long recording may be `LazySamples`, of which `np.asarray` makes an array.
    """

    name: str
    role: ChannelRole
    unit: str
    samples: Floats
    rate_hz: float | None = None
    times_s: Floats | None = None

    def __post_init__(self) -> None:
        if (self.rate_hz is None) == (self.times_s is None):
            raise ValueError(f"Channel {self.name!r} needs either rate_hz or times_s.")

    @property
    def duration_s(self) -> float:
        if self.rate_hz is not None:
            return len(self.samples) / self.rate_hz
        return float(self.sample_times_s()[-1]) if len(self.samples) else 0.0

    def facts(self) -> dict[str, Any]:
        """What a list of channels shows."""
        return {
            "name": self.name,
            "role": str(self.role),
            "unit": self.unit,
            "rate_hz": self.rate_hz,
            "count": len(self.samples),
        }

    def sample_times_s(self) -> Floats:
        if self.times_s is not None:
            return self.times_s
        assert self.rate_hz is not None
        return np.arange(len(self.samples)) / self.rate_hz


@dataclass(frozen=True)
class Marker:
    time_s: float
    text: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels with distinct names on one time axis. Nothing that identifies a person is kept.

    `starts_at` is the local time of day at 0 s, where the file states one. It has no date and no time zone.
    `synthetic` says that the file is one that the lab's generator wrote.
    """

    format: str
    channels: tuple[Channel, ...]
    warnings: tuple[str, ...] = ()
    markers: tuple[Marker, ...] = ()
    starts_at: time | None = None
    synthetic: bool = False

    @property
    def duration_s(self) -> float:
        return max((channel.duration_s for channel in self.channels), default=0.0)

    def with_role(self, *roles: ChannelRole) -> list[Channel]:
        """The channels that have one of `roles`, in the order of the roles given."""
        return [channel for role in roles for channel in self.channels if channel.role == role]

    def named(self, name: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == name), None)
