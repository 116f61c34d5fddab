"""Writing differentials as rows, and reading their segments back.

The rows of a long recording are lean, and keep their bulk in a `DiagnosisBlock`.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from django.db import connection

from cbr.models import Analysis, Diagnosis
from cbr.models._lean_fields import RankingJSON
from cbr.models._packing import Citations, Cuttings, Window, cut_again
from cbr.models.analyses import DiagnosisBlock
from cbr.models.samples import pack
from cbr.pipeline.ranking import Differential
from signals.recording import Recording
from signals.segment.types import Segment

_LEAN_FROM_S = 1200.0
_CLASSES_KEPT = 10
_LEAN_COLUMNS = (
    *("analysis_id", "number", "block_first", "samples", "rate_hz", "unit", "start_s", "end_s", "measures"),
    *("label", "probability", "unfamiliar", "calibrated", "ranking", "plausible", "context"),
    *Diagnosis.NAMING_CASES,
)
_as_json = json.JSONEncoder(separators=(",", ":"), default=float, check_circular=False).encode


def prepared(
    analysis: Analysis, recording: Recording, first: int, batch: Sequence[Differential]
) -> Callable[[], object]:
    """The function that stores a batch, numbered from `first`. All that needs no lock is done beforehand."""
    if recording.duration_s < _LEAN_FROM_S:
        rows = [_whole_row(analysis, number, one) for number, one in enumerate(batch, first)]
        return lambda: Diagnosis.objects.bulk_create(rows)
    windows = _windows(recording, [one.segment for one in batch])
    block, values = _block(analysis, first, batch, windows), _lean_rows(analysis, first, batch, windows)

    def store() -> None:
        block.save()
        # Making a model of each of a day's rows would take longer than ranking them.
        columns = ", ".join(map(connection.ops.quote_name, _LEAN_COLUMNS))
        marks = ", ".join(["%s"] * len(_LEAN_COLUMNS))
        with connection.cursor() as cursor:
            cursor.executemany(f"INSERT INTO {Diagnosis._meta.db_table} ({columns}) VALUES ({marks})", values)

    return store


def segments_in(analysis: Analysis, rows: Iterable[Diagnosis]) -> list[Segment]:
    """The `segment` of each row, in far less time where they are lean: a block is opened once for a run of them."""
    segments = []
    for first, run in groupby(rows, attrgetter("block_first")):
        if first is None:
            segments += [row.segment for row in run]
            continue
        cuttings = Cuttings.unpacked(analysis.blocks.values_list("cuttings", flat=True).get(first=first))
        some = list(run)
        samples = cut_again(analysis.recording, [cuttings.windows[row.number - first] for row in some])
        for row, own in zip(some, samples, strict=True):
            row.samples, row.context = own or row.samples, cuttings.context(row.number - first)
            row.block_first = None
        segments += [row.segment for row in some]
    return segments


def _whole_row(analysis: Analysis, number: int, differential: Differential) -> Diagnosis:
    return Diagnosis(
        analysis=analysis,
        number=number,
        label=differential.ranking[0]["label"],
        probability=differential.ranking[0]["probability"],
        unfamiliar=differential.unfamiliar,
        calibrated=differential.calibrated,
        ranking=differential.ranking[:_CLASSES_KEPT],
        neighbours=differential.neighbours,
        rivals=differential.rivals,
        voters=Diagnosis.voters_of(differential.evidence),
        plausible=differential.plausible,
        **Diagnosis.fields_of(differential.segment),
    )


def _lean_rows(
    analysis: Analysis, first: int, batch: Sequence[Differential], windows: Sequence[Window | None]
) -> list[tuple[Any, ...]]:
    """The values of `_LEAN_COLUMNS`."""
    votes = {
        key: (
            *(one.ranking[0]["label"], one.ranking[0]["probability"], one.unfamiliar, one.calibrated),
            _as_json(RankingJSON.flat(one.ranking[:_CLASSES_KEPT])),
            None if one.plausible is None else _as_json(one.plausible),
        )
        for key, one in _distinct(batch).items()
    }
    return [
        (
            *(analysis.pk, first + place, first, b"" if window else pack(one.segment.samples)),
            *(
                float(one.segment.rate_hz),
                one.segment.unit[:40],
                float(one.segment.start_s),
                float(one.segment.end_s),
            ),
            _as_json({name: float(value) for name, value in one.segment.measures.items()}),
            *votes[id(one.ranking)],
            *("{}", "[]", "[]", "[]"),
        )
        for place, (one, window) in enumerate(zip(batch, windows, strict=True))
    ]


def _block(
    analysis: Analysis, first: int, batch: Sequence[Differential], windows: list[Window | None]
) -> DiagnosisBlock:
    classes: dict[str, int] = {}
    distinct = _distinct(batch)
    places = {key: place for place, key in enumerate(distinct)}
    entries = [
        [
            Citations.bare(one.neighbours, classes),
            Citations.bare(one.rivals, classes),
            Diagnosis.voters_of(one.evidence),
            one.shared,
        ]
        for one in distinct.values()
    ]
    return DiagnosisBlock(
        analysis=analysis,
        first=first,
        classes=list(classes),
        citations=Citations([places[id(one.ranking)] for one in batch], entries).packed(),
        cuttings=Cuttings.of(windows, [one.segment.context for one in batch]).packed(),
    )


def _distinct(batch: Sequence[Differential]) -> dict[int, Differential]:
    """One of each set of differentials that share their ranking, by its identity."""
    return {id(one.ranking): one for one in batch}


def _windows(recording: Recording, segments: Sequence[Segment]) -> list[Window | None]:
    """Where each segment's very samples lie in the recording, or None for one that is no plain cut of it."""
    found: list[Window | None] = [None] * len(segments)
    for place, channel in enumerate(recording.channels):
        rate_hz = channel.rate_hz
        sought = [at for at, one in enumerate(segments) if one.rate_hz == rate_hz and not found[at]]
        if not rate_hz or not sought:
            continue
        starts = [round(segments[at].start_s * rate_hz) for at in sought]
        low = max(min(starts) - 1, 0)
        high = max(start + len(segments[at].samples) for at, start in zip(sought, starts, strict=True))
        stretch = np.asarray(channel.samples[low : high + 1], dtype=np.float32)
        for at, start in zip(sought, starts, strict=True):
            samples = segments[at].samples
            content = samples.tobytes() if samples.dtype == np.float32 else None
            for first in (start, start - 1, start + 1):
                if first >= low and stretch[first - low : first - low + len(samples)].tobytes() == content:
                    found[at] = Window(place, first, len(samples))
                    break
    return found
