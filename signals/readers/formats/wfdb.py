"""WFDB records, multi-rate and multi-segment, through the wfdb package.

The package never sees the user's folder. It reads a checked copy of the header beside links to the signal
files, so a header can name no other file and no address.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from signals.errors import InputError
from signals.readers import limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source, link

_RECORD_LINE = re.compile(r"[^\s/,;]+(/\d+)?[ \t]+(\d+)(?:[ \t]+([\d.e+-]+)\S*(?:[ \t]+(\d+).*)?)?")
_SIGNAL_LINE = re.compile(r"\S+[ \t]+(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?(?:\s.*)?")
_SAMPLE_BYTES = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 3 / 2, 310: 4 / 3, 311: 4 / 3}
_DEFAULT_RATE_HZ = 250.0
_NULL = "~"
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}


@dataclass(frozen=True)
class _Header:
    segmented: bool
    signals: int
    frame_rate_hz: float
    frames: int | None
    lines: list[str]


def recognises(source: Source) -> bool:
    return _is_header(source) or _header_beside(source) is not None


def read(source: Source, options: ReadOptions) -> Draft:
    source = header_of(source)
    draft = Draft("WFDB", [])
    with damaged("WFDB record"):
        header = _header(source)
        reader = _read_segments if header.segmented else _read_signals
        draft.signals = reader(source, header, draft.warnings)
    return draft


def header_of(source: Source) -> Source:
    header = source if _is_header(source) else _header_beside(source)
    if header is None:
        raise InputError("The file is no WFDB header; give the record's .hea file.")
    return header


def frame_rate_hz(header: Source) -> float:
    """The rate in which annotations count."""
    return _header(header).frame_rate_hz


def _is_header(source: Source) -> bool:
    if source.name.suffix.lower() == ".hea":
        return True
    lines = _content_lines(source.start.decode("latin-1"))
    record = _RECORD_LINE.fullmatch(lines[0]) if len(lines) > 1 else None
    return bool(record and _SIGNAL_LINE.fullmatch(lines[1]) and (record[1] or ".dat" in lines[1]))


def _header_beside(source: Source) -> Source | None:
    if source.name.suffix.lower() not in (".dat", ".atr", ".mat"):
        return None
    return source.companion(f"{source.name.stem}.hea")


def _content_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]


def _header(source: Source) -> _Header:
    if source.path.stat().st_size > 2**22:
        raise ValueError("too long for a header")
    first, *lines = _content_lines("".join(source.text.lines()))
    record = _RECORD_LINE.fullmatch(first)
    if record is None:
        raise ValueError("no record line")
    header = _Header(
        bool(record[1]),
        int(record[2]),
        float(record[3] or _DEFAULT_RATE_HZ),
        int(record[4] or 0) or None,
        lines,
    )
    limits.check_channels(header.signals)
    limits.check_rate(header.frame_rate_hz)
    limits.check_duration((header.frames or 0) / header.frame_rate_hz)
    limits.check_samples((header.frames or 0) * header.signals)
    return header


def _required(source: Source, name: str) -> Source:
    companion = source.companion(name)
    if companion is None:
        raise InputError(
            f"The WFDB record lacks its file {name}; select all its files together, or zip them."
        )
    return companion


def _read_signals(source: Source, header: _Header, warnings: list[str]) -> list[Signal]:
    import wfdb

    lines = [line for line in header.lines[: header.signals] if line.split()[0] != _NULL]
    if not lines:
        raise InputError("The WFDB header lists no signal files; give a record that has signals.")
    files = {name: _required(source, name).path for name in dict.fromkeys(line.split()[0] for line in lines)}
    frames, frame_samples = _frames(header, lines, files, warnings)
    stage = Path(mkdtemp(dir=source.bundle.scratch))
    staged = {name: f"signals{index}.dat" for index, name in enumerate(files)}
    for name, path in files.items():
        link(path, stage / staged[name])
    copy = [f"record {len(lines)} {header.frame_rate_hz:f} {frames}"]
    copy += [f"{staged[name]} {rest}" for name, rest in (line.split(maxsplit=1) for line in lines)]
    (stage / "record.hea").write_text(re.sub("[µμ]", "u", "\n".join(copy)) + "\n", "ascii", "ignore")
    bits = np.finfo(limits.sample_type(frames * frame_samples)).bits
    record = wfdb.rdrecord(str(stage / "record"), smooth_frames=False, return_res=bits)
    return [
        Signal(name or f"Signal {index + 1}", samples, unit or "", header.frame_rate_hz * per_frame)
        for index, (name, samples, unit, per_frame) in enumerate(
            zip(record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True)
        )
    ]


def _frames(
    header: _Header, lines: list[str], files: dict[str, Path], warnings: list[str]
) -> tuple[int, int]:
    """How many frames are really there, and the samples in each."""
    frame_bytes: dict[str, float] = dict.fromkeys(files, 0.0)
    offsets, frame_samples, skew = {}, 0, 0
    for line in lines:
        match = _SIGNAL_LINE.fullmatch(line)
        if match is None:
            raise ValueError("no signal line")
        name, per_frame = line.split()[0], int(match[2] or 1)
        frame_bytes[name] += _SAMPLE_BYTES.get(int(match[1]), 0) * per_frame  # Unknown for FLAC.
        offsets[name] = int(match[4] or 0)
        frame_samples += per_frame
        skew = max(skew, int(match[3] or 0))
    present = [
        int((files[name].stat().st_size - offsets[name]) / size + 1e-6)
        for name, size in frame_bytes.items()
        if size
    ]
    frames = min([*present, *([header.frames] if header.frames else [])])
    if frames <= skew:
        raise InputError(
            "The WFDB signal file (.dat) is shorter than its header says, or empty; copy it again."
        )
    limits.check_samples(frames * frame_samples)
    limits.check_duration(frames / header.frame_rate_hz)
    if header.frames and frames < header.frames:
        warnings.append(
            f"The signal file (.dat) is shorter than its header says: {frames / header.frame_rate_hz:.1f} s of "
            f"{header.frames / header.frame_rate_hz:.1f} s are there, and those were read."
        )
    return frames, frame_samples


def _read_segments(source: Source, header: _Header, warnings: list[str]) -> list[Signal]:
    """Join the segments by signal name. Where a segment lacks a signal, its values are missing."""
    segments = [(line.split()[0], int(line.split()[1])) for line in header.lines]
    frames = sum(length for _, length in segments)
    limits.check_duration(frames / header.frame_rate_hz)
    parts, present = {}, 0
    for name in dict.fromkeys(name for name, length in segments if length and name != _NULL):
        parts[name] = _read_segment(source, name, warnings)
        present += sum(len(signal.samples) for signal in parts[name])
        limits.check_samples(present)
    joined: dict[tuple[str, int, int], Signal] = {}
    start = 0
    for name, length in segments:
        seen: Counter[str] = Counter()
        for signal in parts.get(name, ()) if length else ():
            assert signal.rate_hz is not None
            per_frame = round(signal.rate_hz / header.frame_rate_hz)
            seen[signal.name] += 1
            key = (signal.name, seen[signal.name], per_frame)
            if key not in joined:
                limits.check_padding(frames * (per_frame + sum(known[2] for known in joined)), present)
                missing = np.full(frames * per_frame, np.nan, limits.sample_type(frames * header.signals))
                joined[key] = Signal(signal.name, missing, signal.unit, signal.rate_hz)
            samples = signal.samples[: length * per_frame] * _factor(signal.unit, joined[key].unit)
            joined[key].samples[start * per_frame :][: len(samples)] = samples
        start += length
    return list(joined.values())


def _factor(unit: str, wanted: str) -> float:
    """Segments may state the same lead in different units."""
    return _VOLTS[unit] / _VOLTS[wanted] if unit in _VOLTS and wanted in _VOLTS else 1.0


def _read_segment(source: Source, name: str, warnings: list[str]) -> list[Signal]:
    segment = _required(source, f"{name}.hea")
    header = _header(segment)
    if header.segmented:
        raise ValueError("a segment has segments")
    return _read_signals(segment, header, warnings)
