"""Annotated beats as `import_cases` cuts them, kept in the temporary folder until the cutting code changes."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import numpy as np

from benchmarks.common import DATA
from cbr.engine.evaluation.cases import Cases
from signals.kinds.ecg import BEAT_CLASSES, annotated_leads
from signals.readers.wfdb_annotations import AnnotatedRecord, read_annotated
from signals.segment.ecg import cutting
from signals.segment.types import Segment

GROUP_OF = {label: group for label, (_, group) in BEAT_CLASSES.items()}
SVDB = sorted(int(path.stem) for path in DATA.glob("svdb/*.hea"))
CACHE = Path(tempfile.gettempdir()) / "pulsecase-mitdb"


def read(record: int) -> AnnotatedRecord:
    return read_annotated(DATA / ("svdb" if record in SVDB else "mitdb") / f"{record}.hea")


def beats(records: Iterable[int], start_s: float = 0, end_s: float = np.inf) -> Cases:
    """The annotated beats in order, labelled with their fine type. The subject is the record.

    A stretch is cut by itself, as if it were all that was recorded.
    """
    segments, labels, subjects = [], [], []
    for record in records:
        with np.load(_cached(record, start_s, end_s)) as stored:
            names, rate_hz, unit = stored["names"].tolist(), stored["rate_hz"].item(), stored["unit"].item()
            rows = zip(stored["samples"], stored["spans_s"].tolist(), stored["context"].tolist(), strict=True)
            segments += [
                Segment(samples, rate_hz, unit, *span_s, dict(zip(names, context, strict=True)))
                for samples, span_s, context in rows
            ]
            labels += stored["labels"].tolist()
        subjects += [record] * (len(labels) - len(subjects))
    return Cases.of(segments, labels, subjects)


def digest(*packages: ModuleType) -> str:
    """Changes with the source of these packages, and with the data folder."""
    sources = [path for one in packages for path in sorted(Path(one.__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources) + bytes(DATA)).hexdigest()[:12]


def _cached(record: int, start_s: float, end_s: float) -> Path:
    path = CACHE / f"{record}-{start_s}-{end_s}-{digest(cutting)}.npz"
    if not path.exists():
        annotated = read(record)
        inside = (annotated.beats_s >= start_s) & (annotated.beats_s < end_s)
        segments = cutting.cut_beats(annotated_leads(annotated.recording), annotated.beats_s[inside])
        path.parent.mkdir(exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(
            partial,
            samples=[one.samples for one in segments],
            spans_s=[(one.start_s, one.end_s) for one in segments],
            context=[list(one.context.values()) for one in segments],
            names=list(segments[0].context),
            rate_hz=segments[0].rate_hz,
            unit=segments[0].unit,
            labels=np.array(annotated.symbols)[inside],
        )
        partial.replace(path)
    return path
