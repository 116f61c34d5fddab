"""A WFDB record with its reference annotations: the beats, and apart from them the rhythms."""

import os
from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import opened
from signals.readers.channels import settle
from signals.readers.formats import wfdb as wfdb_format
from signals.readers.formats.wfdb_marks import BEAT_SYMBOLS, Marks, best_marks, read_marks
from signals.readers.options import DEFAULTS, ReadOptions
from signals.recording import Recording

__all__ = ["BEAT_SYMBOLS", "AnnotatedRecord", "Marks", "read_annotated", "read_annotations"]


@dataclass(frozen=True, eq=False)
class AnnotatedRecord:
    """`symbols[i]` is the code of the beat at `beats_s[i]`. A rhythm, such as AFIB, lasts until the next."""

    name: str
    recording: Recording
    beats_s: Floats
    symbols: list[str]
    rhythms: list[tuple[float, str]]


def read_annotated(
    path: str | os.PathLike[str], options: ReadOptions = DEFAULTS, annotator: str = "atr"
) -> AnnotatedRecord:
    """The signals with one annotator's marks. Without signals, the recording holds the RR intervals."""
    with opened(path, options) as source:
        header = wfdb_format.header_of(source)
        name = header.name.stem
        annotations = header.companion(f"{name}.{annotator}")
        if annotations is None:
            raise InputError(f"Record {name} has no annotations; put {name}.{annotator} beside its header.")
        recording = settle(wfdb_format.read(header, options, annotator), options)
        marks = read_marks(annotations, wfdb_format.frame_rate_hz(header))
    has_signals = any(channel.rate_hz for channel in recording.channels)
    inside = np.flatnonzero(marks.beats_s < (recording.duration_s if has_signals else np.inf))
    symbols = [marks.symbols[index] for index in inside]
    return AnnotatedRecord(name, recording, marks.beats_s[inside], symbols, marks.rhythms)


def read_annotations(path: str | os.PathLike[str], annotator: str = "") -> Marks:
    """The beats and rhythms of a WFDB record, without reading its signals, which need not be there.

    Each comes from the best annotation file that has any: `annotator` if given, then .atr, then those of
    detectors. Times are in seconds. Raises `InputError` if no file marks beats.

        marks = read_annotations("afdb/04015.hea")  # beats from .qrs, rhythms from .atr
        marks.beats_s, marks.symbols, marks.rhythms
    """
    with opened(path) as source:
        header = wfdb_format.header_of(source)
        marks = best_marks(header, wfdb_format.frame_rate_hz(header), annotator)
    if marks is None:
        name = header.name.stem
        raise InputError(f"Record {name} has no beat annotations; put {name}.atr beside its header.")
    return marks
