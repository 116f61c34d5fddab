"""EDF, EDF+ and BDF, through edfio. The start date is never read, and a faulty start time does no harm."""

import re
import shutil
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from signals import _lab_files, lazy_samples
from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.lazy_samples import HeldFile, LazySamples, Strip
from signals.readers import _time_of_day, counts, limits, names
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import Marker

_BDF_MAGIC = b"\xffBIOSEMI"
# An EDF+ annotation list: onset, optional duration, then texts.
_ANNOTATIONS = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)\0")
# Words of the patient field that are nobody's own.
_NO_IDENTITY = re.compile(r"patient|subject|participant|anonym\w*|unknown|none|name|test|study|(?:fe)?male")


@dataclass(frozen=True)
class _Layout:
    """The data records, as far as limits and time stamps need them; edfio does not show their onsets."""

    header_bytes: int
    declared_records: int
    records: int
    record_s: float
    record_bytes: int
    samples: int
    annotation_bytes: list[slice]
    signal_bytes: list[slice]

    def strip(self, file: HeldFile, part: slice, stored: str) -> Strip:
        count = int(part.stop - part.start) // np.dtype(stored).itemsize
        return Strip(file, self.header_bytes, self.records, self.record_bytes, int(part.start), count, stored)


def recognises(source: Source) -> bool:
    start = source.start
    is_no_table = b"\n" not in start[:256] or bool(re.fullmatch(rb"(?:\d\d\.\d\d\.\d\d){2}", start[168:184]))
    return start.startswith(_BDF_MAGIC) or (start[:8].replace(b"\0", b" ") == b"0       " and is_no_table)


def read(source: Source, options: ReadOptions) -> Draft:
    import edfio

    is_bdf = source.start.startswith(_BDF_MAGIC)
    name = "BDF" if is_bdf else "EDF"
    with damaged(f"{name} file"), warnings.catch_warnings(action="ignore"):
        source = _with_mended_header(source)
        layout = _layout(source, 3 if is_bdf else 2)
        reader: Any = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = reader(source.path, header_encoding="latin-1")
        draft = Draft(name + ("+" if layout.annotation_bytes else ""), [])
        if layout.declared_records > layout.records:
            draft.warnings.append(
                f"The file is shorter than its header says: {layout.records * layout.record_s:g} s of "
                f"{layout.declared_records * layout.record_s:g} s are there, and those were read."
            )
        draft.synthetic = _lab_files.EDF_EQUIPMENT in edf.local_recording_identification.split()
        file = HeldFile.at(source.path)
        first_s, onsets_s, markers = _annotations(file, layout)
        if stated_s := _time_of_day.written_s(source.start[176:184].decode("latin-1")):
            draft.time_of_day_s = stated_s + first_s
        draft.markers = _without_identity(markers, _text(edf.local_patient_identification), draft.warnings)
        very_long = lazy_samples.worthwhile(layout.samples) and len(layout.signal_bytes) == len(edf.signals)
        strips = [layout.strip(file, part, counts.STORED) for part in layout.signal_bytes]
        draft.signals = [
            _signal(signal, strips[index] if very_long and not is_bdf else None, layout, draft)
            for index, signal in enumerate(edf.signals)
            if signal.samples_per_data_record
        ]
        if edf.reserved[3:5] == "+D" or _has_breaks(onsets_s, layout):
            _spread_out(draft, onsets_s, layout)
        return draft


def _with_mended_header(source: Source) -> Source:
    """The file, or a copy of it with a corrected header.

    Some recorders pad with NUL, write decimal commas or leave the length open. edfio gets a corrected copy.
    """
    count = int(source.start[252:256].replace(b"\0", b" "))
    limits.check_channels(count)
    with source.path.open("rb") as file:
        header = file.read(256 * (max(count, 0) + 1))
        mended = bytearray(header.replace(b"\0", b" "))
        for start in (244, *range(256 + 104 * count, 256 + 136 * count, 8)):
            number = mended[start : start + 8].replace(b",", b".")
            is_digital = start >= 256 + 120 * count
            mended[start : start + 8] = number.partition(b".")[0].ljust(8) if is_digital else number
        if not mended[236:244].strip():
            mended[236:238] = b"-1"
        if mended == header:
            return source
        path = Path(mkdtemp(dir=source.bundle.scratch), "mended")
        with path.open("wb") as copy:
            copy.write(mended)
            shutil.copyfileobj(file, copy)
    return replace(source, path=path)


def _text(field: str) -> str:
    """A header's text. The standard wants ASCII, but recorders write Latin-1 or UTF-8."""
    try:
        return field.encode("latin-1").decode()
    except UnicodeError:
        return field


def _layout(source: Source, sample_bytes: int) -> _Layout:
    count = int(source.start[252:256])
    with source.path.open("rb") as file:
        fields = file.read(256 * (count + 1))[256:]
    labels = [fields[16 * i : 16 * i + 16] for i in range(count)]
    lengths = [int(fields[216 * count + 8 * i :][:8]) for i in range(count)]
    ends = np.cumsum(lengths) * sample_bytes
    header_bytes = 256 * (count + 1)
    records = (source.path.stat().st_size - header_bytes) // int(ends[-1])
    record_s = float(source.start[244:252])
    if records < 1 or record_s <= 0:
        raise InputError(
            "The file ends after its header or holds only annotations; export its signals again."
        )
    limits.check_duration(records * record_s)
    limits.check_samples(records * sum(lengths))
    parts = [slice(end - length * sample_bytes, end) for length, end in zip(lengths, ends, strict=True)]
    is_text = [label[1:].startswith(b"DF Annotations") for label in labels]
    by_use = (
        [part for part, text in zip(parts, is_text, strict=True) if text == wanted]
        for wanted in (True, False)
    )
    declared = int(source.start[236:244])
    samples = records * sum(lengths)
    return _Layout(header_bytes, declared, records, record_s, int(ends[-1]), samples, *by_use)


def _signal(signal: Any, strip: Strip | None, layout: _Layout, draft: Draft) -> Signal:
    """One calibrated signal. With a `strip`, the samples stay in the file."""
    name, unit = _text(signal.label), _text(signal.physical_dimension)
    digital_span = signal.digital_max - signal.digital_min
    physical_span = signal.physical_max - signal.physical_min
    if digital_span and physical_span:
        calibration = signal.digital_min, physical_span / digital_span, signal.physical_min
    else:
        draft.warnings.append(f"Channel “{name}” has no calibration; its raw counts are used.")
        calibration, unit = (0, 1, 0), "counts"
    calibrated = partial(_calibrated, *calibration, layout.samples)
    samples = counts.samples_of(strip, calibrated, layout.samples) if strip else calibrated(signal.digital)
    return Signal(name, samples, unit, signal.sampling_frequency)


def _calibrated(digital_min: int, step: float, physical_min: float, total: int, stored: Ints) -> Floats:
    samples = stored.astype(limits.sample_type(total))
    samples -= digital_min
    samples *= step
    samples += physical_min
    return samples


def _annotations(file: HeldFile, layout: _Layout) -> tuple[float, Floats, list[Marker]]:
    """The first data record's onset after the start time; and, counted from it, each record's and the events."""
    onsets_s, events = [], []
    for index, part in enumerate(layout.annotation_bytes):
        for record in np.asarray(LazySamples(layout.strip(file, part, "u1"), "u1")).reshape(
            layout.records, -1
        ):
            lists = _ANNOTATIONS.findall(record.tobytes() + b"\0")
            if index == 0 and lists:
                onsets_s.append(float(lists[0][0]))
            events += [
                (float(onset), text) for onset, texts in lists for text in texts.split(b"\x14") if text
            ]
    first_s = onsets_s[0] if onsets_s else 0.0
    markers = [Marker(time_s - first_s, text.decode(errors="replace")) for time_s, text in events]
    return first_s, np.array(onsets_s) - first_s, markers[: limits.MAX_MARKERS]


def _without_identity(markers: list[Marker], patient: str, warnings: list[str]) -> list[Marker]:
    """Some recorders repeat the patient's name, number or birth date in an annotation. Only whole words count."""
    fields = [_words(field) for field in re.split(r"[\s_,^]+", patient) if len(field) > 2]
    fields = [field for field in fields if field and not _NO_IDENTITY.fullmatch(field)]
    joined = [first + second for first in fields for second in fields]
    telling = [f" {field} " for field in fields + joined]
    texts = (f" {_words(marker.text)} " for marker in markers)
    kept = [m for m, text in zip(markers, texts, strict=True) if not any(field in text for field in telling)]
    if left_out := len(markers) - len(kept):
        warnings.append(
            f"Markers that repeat the patient's name, number or birth date were left out: {left_out:,}."
        )
    return kept


def _words(text: str) -> str:
    return " ".join(filter(None, map(names.normalised, re.split(r"[\W_]+", text))))


def _has_breaks(onsets_s: Floats, layout: _Layout) -> bool:
    """Whether the records' own times show pauses, though the header calls the file continuous."""
    steps = np.diff(onsets_s) / layout.record_s
    is_sound = len(onsets_s) == layout.records > 1 and steps.min() >= 0.999 and np.median(steps) <= 1.001
    return bool(is_sound and steps.max() > 1.1)


def _spread_out(draft: Draft, onsets_s: Floats, layout: _Layout) -> None:
    """Put each record of a discontinuous file at its own time, with missing values between."""
    steps = np.diff(onsets_s) / layout.record_s
    if len(onsets_s) != layout.records or (steps < 0.999).any():
        raise InputError("The parts of this discontinuous EDF+D file are out of order; export it again.")
    breaks = np.flatnonzero(steps > 1.001) + 1
    if not len(breaks):
        return
    duration_s = onsets_s[-1] + layout.record_s
    limits.check_duration(duration_s)
    total = layout.samples * duration_s / (layout.records * layout.record_s)
    limits.check_padding(total, layout.samples)
    for signal in draft.signals:
        assert signal.rate_hz is not None
        runs = np.split(signal.samples.reshape(layout.records, -1), breaks)
        starts = np.rint(onsets_s[np.r_[0, breaks]] * signal.rate_hz).astype(int)
        signal.samples = np.full(starts[-1] + runs[-1].size, np.nan, limits.sample_type(total))
        for start, run in zip(starts, runs, strict=True):
            signal.samples[start : start + run.size] = run.ravel()
    draft.warnings.append(
        f"The recording is discontinuous (EDF+D): its {len(breaks) + 1} parts keep their own times, "
        "with gaps between them."
    )
