"""Garmin FIT files, through fitdecode. Only the intervals, the heart rate and their times are taken."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.formats._fit_beats import StoredBeats
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import ChannelRole

# The field that holds a message's intervals, and their unit in ms.
_INTERVALS = {"hrv": ("time", 1000), "beat_intervals": ("time", 1)}
_LEAST_CLOCK_SHARE = 0.9
# A watch that saves space writes a record only when something has changed, but at least this often.
_LONGEST_RECORD_STEP_S = 30
# The counter of stored beats starts again after this long, so a longer step is a loss of contact.
_LONGEST_STORED_S = 4
_TIMER = 0
_TIMER_START = 0


@dataclass
class _Found:
    """Each interval or rate with the latest time stamp before it. Intervals have none of their own."""

    intervals_ms: list[tuple[float, float]] = field(default_factory=list)
    rates_bpm: list[tuple[float, float]] = field(default_factory=list)
    stored: StoredBeats = field(default_factory=StoredBeats)
    restarts_s: list[float] = field(default_factory=list)
    latest_s: float = np.nan
    zone_s: float | None = None
    is_whole: bool = True


def recognises(source: Source) -> bool:
    return source.start[8:12] == b".FIT" and source.start[0] in (12, 14)


def read(source: Source, options: ReadOptions) -> Draft:
    limits.check_parsed_size(source.path.stat().st_size, "FIT")
    with damaged("FIT file"):
        found = _messages(source)
        signal, start_s = _best_signal(found)
    draft = Draft("Garmin FIT", [signal])
    if found.zone_s is not None and np.isfinite(start_s):
        draft.time_of_day_s = start_s + found.zone_s  # The format counts its seconds from a midnight.
    if not found.is_whole:
        draft.warnings.append("The file is shorter than its header says, and was read as far as it goes.")
    if signal.role == ChannelRole.HEART_RATE:
        draft.warnings.append(
            "The file has only the device's averaged heart rate, which hides breaths; "
            "switch on its logging of heart rate variability (HRV) to record each beat."
        )
    return draft


def _best_signal(found: _Found) -> tuple[Signal, float]:
    """The list that has the most beats, or else the heart rate; and the time stamp of its start."""
    stored = np.column_stack([found.stored.times_s, found.stored.rates_bpm])
    stored = stored[np.unique(stored[:, 0], return_index=True)[1]]
    if len(stored) > len(found.intervals_ms) + 2 and _are_beats(*stored.T):
        return _between_beats(stored[:, 0]), stored[0, 0]
    if found.intervals_ms:
        return _intervals(*np.array(found.intervals_ms, float).T)
    rates = np.array(found.rates_bpm, float).reshape(-1, 2)
    rates = max(rates[np.isfinite(rates[:, 0])], stored, key=lambda rows: np.isfinite(rows[:, 1]).sum())
    if not np.isfinite(rates[:, 1]).any():
        raise InputError("The FIT file holds no intervals and no heart rate; record with a chest strap.")
    stamps_s, first = np.unique(rates[:, 0], return_index=True)
    return _heart_rate(stamps_s, rates[first, 1], found.restarts_s), stamps_s[0]


def _messages(source: Source) -> _Found:
    import fitdecode

    found = _Found()
    settings = {"check_crc": fitdecode.CrcCheck.RAISE, "error_handling": fitdecode.ErrorHandling.IGNORE}
    try:
        with source.path.open("rb") as file, fitdecode.FitReader(file, processor=None, **settings) as frames:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    _take(frame, found)
    except fitdecode.FitEOFError:
        found.is_whole = False
    return found


def _take(message: Any, found: _Found) -> None:
    def raw(name: str) -> Any:
        return message.get_raw_value(name, fallback=None)

    if message.name in ("record", *_INTERVALS):
        found.latest_s = raw("timestamp") or found.latest_s
    if message.name == "record" and message.has_field("heart_rate"):
        found.rates_bpm.append((found.latest_s, raw("heart_rate") or np.nan))
    elif message.name in _INTERVALS:
        name, unit_ms = _INTERVALS[message.name]
        values = message.get_value(name, fallback=None)
        values = values if isinstance(values, tuple) else (values,)
        found.intervals_ms += [(found.latest_s, value * unit_ms) for value in values if value]
    elif message.name == "hr":
        found.stored.take(message)
    elif message.name == "event" and (raw("event"), raw("event_type")) == (_TIMER, _TIMER_START):
        found.restarts_s.append(raw("timestamp") or np.nan)
    elif message.name == "activity" and raw("timestamp") and raw("local_timestamp"):
        zone_s = raw("local_timestamp") - raw("timestamp")
        found.zone_s = zone_s if abs(zone_s) <= 14 * 3600 else None


def _intervals(stamps_s: Floats, rr_ms: Floats) -> tuple[Signal, float]:
    """The intervals as a signal, and the time stamp of its start.

    The stamps show the pauses, unless the device wrote its intervals all at once.
    """
    known = np.isfinite(stamps_s)
    start_s = stamps_s[np.argmax(known)]
    clock_s = np.maximum.accumulate(np.where(known, stamps_s - start_s, 0))
    keeps_pace = (
        clock_s[-1] > _LEAST_CLOCK_SHARE * rr_ms.sum() / 1000 and np.median(np.diff(clock_s, prepend=0)) < 2
    )
    signal = Signal("RR", rr_ms, "ms", role=ChannelRole.RR, clock_s=clock_s if keeps_pace else None)
    return signal, start_s if keeps_pace else np.nan


def _are_beats(times_s: Floats, rates_bpm: Floats) -> bool:
    """Whether these times are beats, since some devices store a rate at even steps in the same messages."""
    steps_s = np.diff(times_s)
    errors = np.abs(steps_s * rates_bpm[1:] / 60 - 1)
    is_even = np.mean(steps_s == np.median(steps_s)) > 0.9
    return bool(not is_even and np.sum(errors > 0.2) < 0.5 * len(errors))


def _between_beats(beats_s: Floats) -> Signal:
    steps_s = np.diff(beats_s)
    rr_ms = np.where(steps_s < _LONGEST_STORED_S, 1000 * steps_s, np.nan)
    times_s = beats_s[1:] - beats_s[0]
    return Signal("RR", rr_ms, "ms", times_s=times_s, role=ChannelRole.RR, from_beat_times=True)


def _heart_rate(stamps_s: Floats, rates_bpm: Floats, restarts_s: list[float]) -> Signal:
    """One value a second. Only a stopped timer, a lost reading or a long silence is a gap."""
    limits.check_duration(stamps_s[-1] - stamps_s[0])
    even_s = np.arange(stamps_s[0], stamps_s[-1] + 0.5)
    broken = np.r_[np.diff(stamps_s) > _LONGEST_RECORD_STEP_S, False]
    broken[np.searchsorted(stamps_s, restarts_s) - 1] = True
    before = np.searchsorted(stamps_s, even_s, side="right") - 1
    in_gap = broken[before] & (even_s > stamps_s[before])
    samples = np.where(in_gap, np.nan, np.interp(even_s, stamps_s, rates_bpm))
    return Signal("Heart rate", samples, "bpm", 1.0, role=ChannelRole.HEART_RATE)
