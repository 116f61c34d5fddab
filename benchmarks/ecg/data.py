"""MIT-BIH beats as `import_cases` cuts them, kept in the temporary folder until the cutting code changes."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.common import DATA
from cbr.engine.evaluation.cases import Cases
from signals.kinds.ecg import BEAT_CLASSES, annotated_leads
from signals.readers.wfdb_annotations import AnnotatedRecord, read_annotated
from signals.segment.ecg import cutting
from signals.segment.types import Segment

GROUP_OF = {label: group for label, (_, group) in BEAT_CLASSES.items()}


def read(record: int) -> AnnotatedRecord:
    return read_annotated(DATA / "mitdb" / f"{record}.hea")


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


def _cached(record: int, start_s: float, end_s: float) -> Path:
    sources = sorted(Path(cutting.__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources) + bytes(DATA)).hexdigest()[:12]
    path = Path(tempfile.gettempdir()) / "pulsecase-mitdb" / f"{record}-{start_s}-{end_s}-{digest}.npz"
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
