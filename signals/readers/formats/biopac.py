"""BIOPAC AcqKnowledge files, compressed or not, through bioread."""

import io
import logging
import math
from collections import Counter
from typing import Any

from signals.errors import InputError
from signals.readers import limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import Marker

_REVISIONS = range(30, 256)
_MOST_HEADERS = 40_000
_LONGEST_FRAME = 2**22


class _Bounded(io.BufferedReader):
    """bioread believes a count of markers, and would seek for billions of them, even in one place."""

    def __init__(self, source: Source) -> None:
        super().__init__(io.FileIO(source.path))
        self._size = source.path.stat().st_size
        self._visits: Counter[int] = Counter()

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._visits[offset] += 1
        if (
            offset > self._size
            or self._visits[offset] > limits.MAX_CHANNELS
            or len(self._visits) > _MOST_HEADERS
        ):
            self._visits.clear()
            raise ValueError("no such header")
        return super().seek(offset, whence)


def recognises(source: Source) -> bool:
    """The file begins with two spare bytes and its revision, in either byte order."""
    revision = source.start[2:6]
    plausible = any(int.from_bytes(revision, order) in _REVISIONS for order in ("little", "big"))
    return len(source.start) > 1000 and plausible and source.start[:2] == b"\0\0"


def read(source: Source, options: ReadOptions) -> Draft:
    import bioread
    from bioread.reader import Reader

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It prints its errors as well as raising them.
    with damaged("BIOPAC file"):
        with _Bounded(source) as file:
            _check_limits(Reader.read_headers(file), source.path.stat().st_size)
        with _Bounded(source) as file:
            recording = bioread.read(file)
        precision = limits.sample_type(sum(channel.point_count for channel in recording.channels))
        signals = [
            Signal(channel.name, channel.data.astype(precision), channel.units, channel.samples_per_second)
            for channel in recording.channels
        ]
        duration_s = max(len(signal.samples) / (signal.rate_hz or 0) for signal in signals)
        events = [event for event in recording.event_markers or () if 0 <= event.time_index < duration_s]
        draft = Draft("BIOPAC", signals, markers=[Marker(event.time_index, event.text) for event in events])
        draft.break_at([event.time_index for event in events if event.type == "Append" and event.time_index])
    if recording.event_markers is None:
        draft.warnings.append("The markers could not be read, so any pause in the recording goes unnoticed.")
    return draft


def _check_limits(headers: Any, size: int) -> None:
    channels = headers.datafile.channels
    limits.check_channels(len(channels))
    samples = sum(abs(channel.point_count) for channel in channels)
    limits.check_samples(samples)
    limits.check_unpacked_size(2 * samples, size)
    if headers.data_start_offset + headers.data_length > size:
        raise InputError("The BIOPAC file is shorter than its header says; copy it again.")
    if len(channels) * math.lcm(*(channel.frequency_divider for channel in channels)) > _LONGEST_FRAME:
        raise ValueError("the rates have no common frame")
