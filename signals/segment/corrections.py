"""What the user says about a recording: checks on the options, and edits made on the chart."""

from collections.abc import Sequence

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import SegmentOptions

_CLICK_REACH_S = 2.0


def chosen_stretch(recording: Recording, options: SegmentOptions) -> tuple[float, float]:
    start_s = 0.0 if options.start_s is None else options.start_s
    end_s = np.inf if options.end_s is None else options.end_s
    if not any(len(channel.samples) for channel in recording.channels):
        raise InputError("The recording is empty; give one that holds samples.")
    if not start_s < end_s:
        raise InputError(f"The stretch from {start_s:g} to {end_s:g} s is empty; let it end after it starts.")
    if (options.start_s and start_s >= recording.duration_s) or end_s <= 0:
        raise InputError(
            f"The stretch lies outside the recording; choose one between 0 and {recording.duration_s:g} s."
        )
    return max(start_s, 0.0), min(end_s, recording.duration_s)


def listed_channels(recording: Recording, most: int = 12) -> str:
    names = [f"{channel.name} ({channel.role})" for channel in recording.channels]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen_channel(recording: Recording, name: str, roles: Sequence[ChannelRole], purpose: str) -> Channel:
    channel = recording.named(name)
    if channel is None:
        raise InputError(f"There is no channel {name!r}; choose one of {listed_channels(recording)}.")
    if channel.role not in roles:
        raise InputError(
            f"Channel {name!r} has the role {channel.role}, which gives no {purpose}; "
            f"choose another channel or set its role to one of {', '.join(roles)}."
        )
    return channel


def corrected(
    times_s: Floats, removed_s: Sequence[float], added_s: Sequence[float], apart_s: float
) -> Floats:
    """Remove the event nearest to each removal, then add. An addition replaces any event within `apart_s`."""
    for at_s in removed_s:
        distance_s = np.abs(times_s - at_s)
        if len(times_s) and distance_s.min() <= _CLICK_REACH_S:
            times_s = np.delete(times_s, distance_s.argmin())
    for at_s in filter(np.isfinite, added_s):
        times_s = times_s[np.abs(times_s - at_s) >= apart_s]
        times_s = np.insert(times_s, np.searchsorted(times_s, at_s), at_s)
    return times_s
