"""The lines of a WFDB header. The wfdb package's own patterns stop short of what the specification allows."""

import re
from dataclasses import dataclass

import numpy as np

from signals.readers import _time_of_day, limits
from signals.readers.sources import Source

NULL = "~"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RECORD_LINE = re.compile(rf"[^\s,;]+?(/\d+)?[ \t]+(\d+)(?:[ \t]+({_NUMBER})\S*(?:[ \t]+(\d+)(.*))?)?")
_SIGNAL_LINE = re.compile(
    rf"""(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?
    (?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>[+-]?\d+)(?:\.0*)?\))?(?:/(?P<unit>\S*))?
    (?P<counts>(?:\s+[+-]?\d+(?!\S)){{0,5}}))?(?:\s+(?P<name>.*))?""",
    re.VERBOSE,
)
_SEGMENT_LINE = re.compile(r"\S+(?<!\.dat)\s+\d+")
_DEFAULT_RATE_HZ = 250.0
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class Header:
    segmented: bool
    signals: int
    frame_rate_hz: float
    frames: int | None
    lines: list[str]
    time_of_day_s: float | None = None


@dataclass(frozen=True)
class SignalLine:
    """One signal's line of a header.

    `storage` is what the wfdb package needs of the line, in the plainest form.
    """

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    unit: str
    name: str
    storage: str
    gain: float = _DEFAULT_GAIN
    baseline: int = 0


def is_header(source: Source) -> bool:
    if source.name.suffix.lower() == ".hea":
        return True
    lines = _content_lines(source.start.decode("latin-1"))
    record = _RECORD_LINE.fullmatch(lines[0]) if len(lines) > 1 else None
    return bool(record and _SIGNAL_LINE.fullmatch(lines[1]) and (record[1] or ".dat" in lines[1]))


def parsed_header(source: Source) -> Header:
    if source.path.stat().st_size > 2**22:
        raise ValueError("too long for a header")
    first, *lines = _content_lines("".join(source.text.lines()))
    record = _RECORD_LINE.fullmatch(first[:1000])
    if record is None:
        raise ValueError("no record line")
    # "mitdb/100" is a record in a folder, and only the lines below tell it from one of 100 segments.
    segmented = bool(record[1] and lines and _SEGMENT_LINE.fullmatch(lines[0]))
    rate_hz, frames = float(record[3] or _DEFAULT_RATE_HZ), int(record[4] or 0)
    base_time_s = _time_of_day.written_s("".join((record[5] or "").split()[:1]))
    header = Header(segmented, int(record[2]), rate_hz, frames or None, lines, base_time_s)
    limits.check_channels(header.signals)
    limits.check_rate(rate_hz)
    limits.check_duration(frames / rate_hz)
    limits.check_samples(frames * header.signals)
    return header


def signal_lines(header: Header) -> list[SignalLine]:
    lines = (line for line in header.lines[: header.signals] if line.split()[0] != NULL)
    return [_signal_line(line[:1000]) for line in lines]


def _signal_line(line: str) -> SignalLine:
    match = _SIGNAL_LINE.fullmatch(line)
    if match is None or (match["name"] and not match["gain"] and match["name"][0] in "+-.0123456789"):
        raise ValueError("no signal line")
    code, skew, offset = (int(match[field] or 0) for field in ("format", "skew", "offset"))
    per_frame = int(match["per_frame"] or 1)
    counts = [int(count) for count in (match["counts"] or "").split()]
    resolution, zero = [*counts, 0, 0][:2]
    first = counts[2] if len(counts) > 2 else zero
    gain = np.format_float_positional(float(match["gain"] or 0) or _DEFAULT_GAIN, trim="0")
    baseline = int(match["baseline"] or zero)
    storage = f"{code}x{per_frame}:{skew}+{offset} {gain}({baseline})/mV {resolution} {zero} {first} 0 0"
    unit, name = match["unit"] or "mV", match["name"] or ""
    return SignalLine(
        match["file"], code, per_frame, skew, offset, unit, name, storage, float(gain), baseline
    )


def _content_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
