"""A WFDB record with its reference annotations: the beats, and apart from them the rhythms."""

import os
import shutil
from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import opened
from signals.readers.channels import settle
from signals.readers.draft import damaged
from signals.readers.formats import wfdb as wfdb_format
from signals.readers.options import DEFAULTS, ReadOptions
from signals.recording import Recording

# The codes that WFDB counts as a QRS complex. Rhythm, noise, flutter-wave and comment marks are not beats.
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")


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
    import wfdb

    with opened(path, options) as source:
        header = wfdb_format.header_of(source)
        name = header.name.stem
        annotations = header.companion(f"{name}.{annotator}")
        if annotations is None:
            raise InputError(f"Record {name} has no annotations; put {name}.{annotator} beside its header.")
        recording = settle(wfdb_format.read(header, options), options)
        with damaged("annotation file"):
            copy = shutil.copyfile(annotations.path, source.bundle.scratch / "record.atr")
            marks = wfdb.rdann(str(copy.with_suffix("")), "atr")
            times_s = marks.sample / (marks.fs or wfdb_format.frame_rate_hz(header))
    is_beat = np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbol], bool)
    is_beat &= times_s < recording.duration_s
    rhythms = [
        (float(time_s), note.strip("(\0 "))
        for time_s, symbol, note in zip(times_s, marks.symbol, marks.aux_note, strict=True)
        if symbol == "+" and note.startswith("(")
    ]
    symbols = [marks.symbol[index] for index in np.flatnonzero(is_beat)]
    return AnnotatedRecord(name, recording, times_s[is_beat], symbols, rhythms)
