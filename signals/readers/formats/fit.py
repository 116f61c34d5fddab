"""Garmin FIT files, through fitdecode. Only the intervals, the heart rate and their times are taken."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from signals.errors import InputError
from signals.readers import limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import ChannelRole

# The field that holds a message's intervals, and their unit in ms.
_INTERVALS = {"hrv": ("time", 1000), "beat_intervals": ("time", 1)}
_LEAST_CLOCK_SHARE = 0.9


@dataclass
class _Found:
    """Each interval or rate with the latest time stamp before it. Intervals have none of their own."""

    intervals_ms: list[tuple[float, float]] = field(default_factory=list)
    rates_bpm: list[tuple[float, float]] = field(default_factory=list)
    latest_s: float = np.nan
    is_whole: bool = True


def recognises(source: Source) -> bool:
    return source.start[8:12] == b".FIT" and source.start[0] in (12, 14)


def read(source: Source, options: ReadOptions) -> Draft:
    limits.check_parsed_size(source.path.stat().st_size, "FIT")
    with damaged("FIT file"):
        found = _messages(source)
        rows = [np.array(pairs, float).reshape(-1, 2) for pairs in (found.intervals_ms, found.rates_bpm)]
    intervals, rates = rows[0], rows[1][np.isfinite(rows[1][:, 0])]
    draft = Draft("Garmin FIT", [])
    if not found.is_whole:
        draft.warnings.append("The file is shorter than its header says, and was read as far as it goes.")
    if len(intervals):
        draft.signals.append(_intervals(*intervals.T))
    elif len(rates):
        times_s, first = np.unique(rates[:, 0] - rates[:, 0].min(), return_index=True)
        draft.signals.append(
            Signal("Heart rate", rates[first, 1], "bpm", None, times_s, ChannelRole.HEART_RATE)
        )
        draft.warnings.append(
            "The file has only the device's averaged heart rate, which hides breaths; "
            "switch on its logging of heart rate variability (HRV) to record each beat."
        )
    else:
        raise InputError("The FIT file holds no intervals and no heart rate; record with a chest strap.")
    return draft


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
    if message.name in ("record", *_INTERVALS):
        found.latest_s = message.get_value("timestamp", fallback=None) or found.latest_s
    if message.name == "record" and (rate_bpm := message.get_value("heart_rate", fallback=None)):
        found.rates_bpm.append((found.latest_s, rate_bpm))
    if message.name in _INTERVALS:
        name, unit_ms = _INTERVALS[message.name]
        values = message.get_value(name, fallback=None)
        values = values if isinstance(values, tuple) else (values,)
        found.intervals_ms += [(found.latest_s, value * unit_ms) for value in values if value]


def _intervals(stamps_s: np.ndarray, rr_ms: np.ndarray) -> Signal:
    """The stamps show the pauses, unless the device wrote its intervals all at once."""
    known = np.isfinite(stamps_s)
    clock_s = np.maximum.accumulate(np.where(known, stamps_s - stamps_s[np.argmax(known)], 0))
    keeps_pace = (
        clock_s[-1] > _LEAST_CLOCK_SHARE * rr_ms.sum() / 1000 and np.median(np.diff(clock_s, prepend=0)) < 2
    )
    return Signal("RR", rr_ms, "ms", role=ChannelRole.RR, clock_s=clock_s if keeps_pace else None)
