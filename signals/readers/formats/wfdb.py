"""WFDB records, multi-rate and multi-segment, through the wfdb package.

The package never sees the user's folder. It reads a checked copy of the header beside links to the signal
files, so a header can name no other file and no address.
"""

from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from signals import lazy_samples
from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.lazy_samples import HeldFile, Strip
from signals.readers import counts, limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.formats import wfdb_marks
from signals.readers.formats.wfdb_header import (
    NULL,
    Header,
    SignalLine,
    is_header,
    parsed_header,
    signal_lines,
)
from signals.readers.options import ReadOptions
from signals.readers.sources import Source, link, without_folder
from signals.recording import ChannelRole, Marker

_SAMPLE_BYTES = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 3 / 2, 310: 4 / 3, 311: 4 / 3}
_FEWEST_READ_DIRECTLY = 2**22  # in a quarter of the time and memory that the wfdb package takes
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}


class _NoSignals(InputError):
    """The record's signals are not there, though its annotations may be."""


def recognises(source: Source) -> bool:
    return is_header(source) or _header_beside(source) is not None


def read(source: Source, options: ReadOptions, annotator: str = "") -> Draft:
    """The signals, or failing those the annotated beats."""
    given, source = source, header_of(source)
    draft = Draft("WFDB", [])
    with damaged("WFDB record"):
        header = parsed_header(source)
        reader = _read_segments if header.segmented else _read_signals
        try:
            draft.signals = reader(source, header, draft.warnings)
        except _NoSignals:
            annotator = given.name.suffix[1:] if _is_annotations(given) else annotator
            marks = wfdb_marks.best_marks(source, header.frame_rate_hz, annotator)
            if marks is None:
                raise
            draft = _from_marks(marks, source.name.stem, has_signals=header.signals > 0)
    draft.time_of_day_s = header.time_of_day_s
    return draft


def header_of(source: Source) -> Source:
    header = source if is_header(source) else _header_beside(source)
    if header is None:
        raise InputError("The file is no WFDB header; give the record's .hea file.")
    return header


def frame_rate_hz(header: Source) -> float:
    """The rate in which annotations count."""
    with damaged("WFDB record"):
        return parsed_header(header).frame_rate_hz


def _is_annotations(source: Source) -> bool:
    suffix = source.name.suffix.lower()[1:]
    is_other = suffix in ("", "hea", "dat", "mat", "csv", "txt", "wav", "acq", "fit", "xdf")
    return suffix in wfdb_marks.ANNOTATORS or (not is_other and wfdb_marks.is_annotation_file(source))


def _header_beside(source: Source) -> Source | None:
    belongs = source.name.suffix.lower() in (".dat", ".mat") or _is_annotations(source)
    return (
        source.companion(f"{source.name.stem}.hea") if belongs and "hea" in source.other_suffixes() else None
    )


def _from_marks(marks: wfdb_marks.Marks, record: str, *, has_signals: bool) -> Draft:
    beats_s = np.unique(marks.beats_s[marks.beats_s >= 0])  # Each lead may have its own mark for a beat.
    intervals = Signal(
        "RR", 1000 * np.diff(beats_s), "ms", times_s=beats_s[1:], role=ChannelRole.RR, from_beat_times=True
    )
    reason = "The record's signal files are not here" if has_signals else "The record has no signals"
    warning = f"{reason}, so the beats are those marked in {record}.{marks.annotator}."
    markers = [Marker(time_s, f"Annotated rhythm: {rhythm}") for time_s, rhythm in marks.rhythms]
    return Draft("WFDB annotations", [intervals], [warning], markers)


def _required(source: Source, written: str) -> Source:
    """The file that a header names, or an error that says it is missing.

    A folder before the name tells where the file once lay. It is sought beside the header only.
    """
    name = without_folder(written)
    companion = source.companion(name)
    if companion is None and name != written:
        raise _NoSignals(f"The header names a file outside its own folder; put {name} beside the header.")
    if companion is None:
        raise _NoSignals(
            f"The WFDB record lacks its file {name}; select all its files together, or zip them."
        )
    return companion


def _read_signals(source: Source, header: Header, warnings: list[str]) -> list[Signal]:
    lines = signal_lines(header)
    if not lines:
        raise _NoSignals(
            "The WFDB header lists no signal files; add the record's beat annotations, such as its .atr, "
            ".ecg or .qrs file."
        )
    files = {name: _required(source, name).path for name in dict.fromkeys(line.file for line in lines)}
    frames = _frames(header, lines, files, warnings)
    total = frames * sum(line.per_frame for line in lines)
    long = total >= _FEWEST_READ_DIRECTLY or lazy_samples.worthwhile(total)
    if long and all(line.format == 16 and not line.skew for line in lines):
        columns = _left_in_files(lines, files, frames, total)
    else:
        columns = _samples(_staged(source, header, lines, files, frames), total)
    return [
        Signal(line.name or f"Signal {number}", samples, line.unit, header.frame_rate_hz * line.per_frame)
        for number, (line, samples) in enumerate(zip(lines, columns, strict=True), 1)
    ]


def _staged(
    source: Source, header: Header, lines: list[SignalLine], files: dict[str, Path], frames: int
) -> Path:
    stage = Path(mkdtemp(dir=source.bundle.scratch))
    staged = {name: f"signals{index}.dat" for index, name in enumerate(files)}
    for name, path in files.items():
        link(path, stage / staged[name])
    copy = [f"record {len(lines)} {header.frame_rate_hz:f} {frames}"]
    copy += [f"{staged[line.file]} {line.storage} signal{index}" for index, line in enumerate(lines)]
    (stage / "record.hea").write_text("\n".join(copy) + "\n", "ascii")
    return stage / "record"


def _samples(record: Path, count: int) -> list[Floats]:
    import wfdb

    bits = np.finfo(limits.sample_type(count)).bits
    return wfdb.rdrecord(str(record), smooth_frames=False, return_res=bits).e_p_signal


def _left_in_files(lines: list[SignalLine], files: dict[str, Path], frames: int, total: int) -> list[Floats]:
    held, columns = {name: HeldFile.at(path) for name, path in files.items()}, []
    for index, line in enumerate(lines):
        sizes = [2 * other.per_frame * (other.file == line.file) for other in lines]
        start = next(other.offset for other in lines if other.file == line.file)
        strip = Strip(
            held[line.file], start, frames, sum(sizes), sum(sizes[:index]), line.per_frame, counts.STORED
        )
        columns.append(counts.samples_of(strip, partial(_calibrated, line, total), total))
    return columns


def _calibrated(line: SignalLine, total: int, stored: Ints) -> Floats:
    samples = (stored.astype(limits.sample_type(total)) - line.baseline) / line.gain
    samples[stored == counts.MISSING] = np.nan
    return samples


def _frames(header: Header, lines: list[SignalLine], files: dict[str, Path], warnings: list[str]) -> int:
    """How many frames are really there."""
    frame_bytes: dict[str, float] = dict.fromkeys(files, 0.0)
    for line in lines:
        frame_bytes[line.file] += _SAMPLE_BYTES.get(line.format, 0) * line.per_frame  # Unknown for FLAC.
    offsets = {line.file: line.offset for line in lines}
    present = [
        int((files[name].stat().st_size - offsets[name]) / size + 1e-6)
        for name, size in frame_bytes.items()
        if size
    ]
    frames = min([*present, *([header.frames] if header.frames else [])])
    if frames <= max(line.skew for line in lines):
        raise InputError(
            "The WFDB signal file (.dat) is shorter than its header says, or empty; copy it again."
        )
    limits.check_samples(frames * sum(line.per_frame for line in lines))
    limits.check_duration(frames / header.frame_rate_hz)
    if header.frames and frames < header.frames:
        warnings.append(
            f"The signal file (.dat) is shorter than its header says: {frames / header.frame_rate_hz:.1f} s of "
            f"{header.frames / header.frame_rate_hz:.1f} s are there, and those were read."
        )
    return frames


def _read_segments(source: Source, header: Header, warnings: list[str]) -> list[Signal]:
    """Join the segments by signal name. Where a segment lacks a signal, its values are missing."""
    segments = [(line.split()[0], int(line.split()[1])) for line in header.lines]
    frames = sum(length for _, length in segments)
    limits.check_duration(frames / header.frame_rate_hz)
    parts, present = {}, 0
    for name in dict.fromkeys(name for name, length in segments if length and name != NULL):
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
    """The factor from one unit of voltage to another, since segments may state a lead in different ones."""
    return _VOLTS[unit] / _VOLTS[wanted] if unit in _VOLTS and wanted in _VOLTS else 1.0


def _read_segment(source: Source, name: str, warnings: list[str]) -> list[Signal]:
    segment = _required(source, f"{name}.hea")
    header = parsed_header(segment)
    if header.segmented:
        raise ValueError("a segment has segments")
    return _read_signals(segment, header, warnings)
