"""BIOPAC AcqKnowledge files, compressed or not, through bioread."""

import logging
from typing import Any

from signals.readers import limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import Marker

_REVISIONS = range(30, 256)


def recognises(source: Source) -> bool:
    """The file begins with two spare bytes and its revision, in either byte order."""
    revision = source.start[2:6]
    plausible = any(int.from_bytes(revision, order) in _REVISIONS for order in ("little", "big"))
    return len(source.start) > 1000 and plausible and source.start[:2] == b"\0\0"


def read(source: Source, options: ReadOptions) -> Draft:
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It prints its errors as well as raising them.
    with damaged("BIOPAC file"), source.path.open("rb") as file:
        _check_limits(bioread.read_headers(file), source)
        file.seek(0)
        recording = bioread.read(file)
        signals = [
            Signal(channel.name, channel.data.astype(float), channel.units, channel.samples_per_second)
            for channel in recording.channels
        ]
        duration_s = max(len(channel.data) / channel.samples_per_second for channel in recording.channels)
        events = [event for event in recording.event_markers or () if 0 <= event.time_index < duration_s]
        draft = Draft("BIOPAC", signals, markers=[Marker(event.time_index, event.text) for event in events])
        draft.break_at([event.time_index for event in events if event.type == "Append" and event.time_index])
    return draft


def _check_limits(headers: Any, source: Source) -> None:
    limits.check_channels(len(headers.channels))
    samples = sum(channel.point_count for channel in headers.channels)
    limits.check_samples(samples)
    limits.check_unpacked_size(2 * samples, source.path.stat().st_size)
