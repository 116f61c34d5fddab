"""Turning a case table into cases of a kind, with what is wrong in each row."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cbr.models import Case
from cbr.services.library import cases
from signals import kinds
from signals.arrays import Floats
from signals.errors import AmbiguousInput, InputError
from signals.kinds.visit import NO_SAMPLES
from signals.readers import ReadOptions
from signals.readers.case_table import RowError, read_case_table
from signals.segment.types import Segment


@dataclass
class Prepared:
    cases: list[cases.NewCase] = field(default_factory=list)
    errors: list[RowError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def prepare(
    path: Path, kind: str, options: ReadOptions, *, origin: str = Case.Origin.IMPORT, origin_note: str = ""
) -> Prepared:
    """Read and check every row; nothing is stored. `options.rate_hz` and `.unit` describe the samples."""
    bare_segment(np.ones(1), kind, options.rate_hz, options.unit)  # a wrong setting is no fault of the rows
    table = read_case_table(path, options)
    prepared = Prepared(errors=list(table.errors), warnings=list(table.warnings))
    for row in table.rows:
        segment = bare_segment(row.samples, kind, options.rate_hz, options.unit)
        case = cases.NewCase(row.label, segment, row.subject or None, row.id or "", origin, origin_note)
        try:
            cases.check(kind, case)
        except InputError as error:
            prepared.errors.append(RowError(row.line, str(error)))
        else:
            prepared.cases.append(case)
    prepared.errors.sort(key=lambda error: error.line)
    return prepared


def bare_segment(
    samples: Floats, kind_name: str, rate_hz: float | None = None, unit: str | None = None
) -> Segment:
    """Samples that come without a recording, as a segment of the kind."""
    kind = kinds.get(kind_name)
    if kind.name == kinds.VISIT:
        raise InputError(NO_SAMPLES)
    rate_hz = rate_hz or kind.rate_hz
    if rate_hz is None:
        raise AmbiguousInput(f"At how many samples a second were these {kind.nouns} recorded?", "rate_hz")
    if kind.bare:
        return kind.bare(samples, rate_hz, unit or kind.unit)
    return Segment(samples, rate_hz, unit or kind.unit, 0.0, len(samples) / rate_hz)
