"""From a recording to the indices of its pulses."""

from collections.abc import Sequence
from dataclasses import dataclass

from signals.arrays import Progress, no_progress, part_of
from signals.pressure.series import PulseSeries, SbsaSettings, pulse_series
from signals.recording import Recording
from signals.segment.pulse import pulses
from signals.segment.types import Gap

VERSION = 1
"""Raise it whenever a column or its values would change, so that stored series are measured afresh."""


@dataclass(frozen=True, eq=False)
class Measurement:
    channel: str
    series: PulseSeries
    gaps: tuple[Gap, ...]
    warnings: tuple[str, ...]


def measure(
    recording: Recording,
    channel: str | None = None,
    settings: SbsaSettings | None = None,
    excluded: Sequence[Gap] = (),
    progress: Progress = no_progress,
) -> Measurement:
    """Every clean pulse of the named channel, or else of the first that holds an arterial pressure."""
    settings = settings or SbsaSettings()
    chosen = pulses.pressure_channel(recording, channel)
    found = pulses.find_pulses(chosen, excluded=excluded)
    series = pulse_series(found.segments, settings, part_of(progress, 0.3, 1))
    return Measurement(chosen.name, series, found.gaps, (*found.warnings, *settings.warnings(series)))
