"""XDF files of the Lab Streaming Layer, through pyxdf, which puts the streams on one clock."""

import logging
import re
import warnings
from typing import IO, Any

import numpy as np

from signals.errors import InputError
from signals.readers import limits, names
from signals.readers.draft import Draft, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.readers.table.columns import Column, Table
from signals.readers.table.events import Event
from signals.readers.table.signals import add_tables
from signals.recording import ChannelRole

_HEADER, _SAMPLES = 2, 3
_LONGEST_HEADER = 2**22
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*</")


def recognises(source: Source) -> bool:
    return source.start.startswith(b"XDF:")


def read(source: Source, options: ReadOptions) -> Draft:
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    draft = Draft("XDF", [])
    with damaged("XDF file"), source.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        if not _is_whole(file, source.path.stat().st_size):
            draft.warnings.append("The file breaks off, and was read as far as it goes.")
        file.seek(0)
        # Its removal of jitter would stretch the time across any dropout of under 500 samples.
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
        tables = [table for stream in streams if (table := _table(stream))]
        events = [event for stream in streams for event in _events(stream)]
    if not tables:
        raise InputError("The XDF file holds no stream of numbers; record the signals again.")
    kept = [event for event in events if not names.is_identity(event.text)]
    if left_out := len(events) - len(kept):
        draft.warnings.append(f"Markers that may identify the patient were left out: {left_out:,}.")
    tables[0].events = kept[: limits.MAX_MARKERS]
    add_tables(draft, tables, options)
    return draft


def _is_whole(file: IO[bytes], size: int) -> bool:
    """Whether the file ends with a whole chunk.

    It also checks the counts, since pyxdf sets memory aside for whatever they claim.
    """
    channels: dict[bytes, int] = {}
    start, samples = 4, 0
    while start < size:
        file.seek(start)
        length = _count(file)
        start = file.tell() + length
        tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
        if length > size + _LONGEST_HEADER or (length < 6 and start <= size):
            raise ValueError("no such chunk")
        if tag == _HEADER:
            counts = _CHANNEL_COUNT.findall(file.read(min(length - 6, _LONGEST_HEADER)))
            channels[stream] = max(map(int, counts))
            limits.check_channels(sum(channels.values()))
        elif tag == _SAMPLES and file.tell() < size:
            count = _count(file) * max(1, channels[stream])
            samples += count
            limits.check_samples(samples)
            if count > length:
                raise ValueError("more samples than bytes")
    return start == size


def _count(file: IO[bytes]) -> int:
    width = file.read(1)[0]
    if width not in (1, 4, 8):
        raise ValueError("no such count")
    return int.from_bytes(file.read(width), "little")


def _first(entry: Any, *keys: str) -> Any:
    """The first value under these keys, or None.

    pyxdf gives each XML element as a list, and None for an empty one.
    """
    for key in keys:
        entry = (entry.get(key) or [None])[0] if isinstance(entry, dict) else None
    return entry


def _table(stream: dict[str, Any]) -> Table | None:
    info, values, stamps_s = stream["info"], stream["time_series"], stream["time_stamps"]
    if isinstance(values, list) or len(values) < 2 or not np.ptp(stamps_s) > 0:
        return None
    described = (_first(info, "desc", "channels") or {}).get("channel", [])
    described = described if len(described) == values.shape[1] else [None] * values.shape[1]
    columns = [
        Column(_name(info, channel), _unit(channel), values[:, at].astype(limits.sample_type(values.size)))
        for at, channel in enumerate(described)
    ]
    columns = [c for c in columns if np.isfinite(c.values).any() and not names.is_position(c.name)]
    rate_hz = float(_first(info, "nominal_srate"))
    if not rate_hz:
        columns = [c for c in columns if names.role_by_name(c.name, c.unit) != ChannelRole.OTHER]
    time = Column("Time", "s", stamps_s if rate_hz else np.maximum.accumulate(stamps_s))
    table = Table([time, *columns], np.arange(1, len(values) + 1), place="Sample", stream_hz=rate_hz or None)
    return table if columns else None


def _unit(channel: Any) -> str:
    unit = str(_first(channel, "unit") or "")
    return names.known_unit(unit) or unit


def _name(info: dict[str, Any], channel: Any) -> str:
    """The label, with the kind of signal where the label does not tell. A stream's name may be a person's."""
    label = str(_first(channel, "label") or "")
    if names.role_by_name(label, ""):
        return label
    kinds = [str(kind) for kind in (_first(channel, "type"), _first(info, "type")) if kind]
    role = names.role_by_name(str(_first(info, "name") or ""), "")
    kind = next((kind for kind in kinds if names.role_by_name(kind, "")), names.TITLES[role] if role else "")
    return f"{kind} {label}".strip() or "Channel"


def _events(stream: dict[str, Any]) -> list[Event]:
    values = stream["time_series"]
    if not isinstance(values, list):
        is_markers = not float(_first(stream["info"], "nominal_srate")) and values.shape[1] == 1
        is_markers &= names.role_by_name(_name(stream["info"], None), "") == ChannelRole.OTHER
        values = [[f"{row[0]:g}"] for row in values] if is_markers else []
    pairs = zip(stream["time_stamps"], values, strict=False)
    events = (Event(0, float(stamp_s), " ".join(row)[:200]) for stamp_s, row in pairs)
    return [event for event in events if event.text.strip()]
