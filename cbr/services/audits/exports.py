"""A run's answers as a table."""

from collections.abc import Iterator

from django.db import transaction

from cbr.engine.evaluation.outcomes import RANKS
from cbr.models.audits import AuditRun
from cbr.services.audits import reading
from cbr.services.base import spreadsheets, trail
from cbr.services.base.access import Actor

_HEADER = [
    *("run", "library", "revision", "protocol", "method", "case_id", "subject", "label"),
    *(f"{name}_{rank}" for rank in range(1, RANKS + 1) for name in ("suggestion", "probability")),
    *("right_first", "right_within_three", "unfamiliar", "neighbour_ids"),
]


def note_export(actor: Actor, run: AuditRun, form: str) -> None:
    with transaction.atomic():
        trail.record(actor, "audit.export", run, library=run.library, after={"format": form})


def csv_lines(run: AuditRun) -> Iterator[str]:
    """A line per method and query, from which the accuracy, class and subject figures can be worked out."""
    return spreadsheets.csv_lines(_HEADER, _table(run))


def _table(run: AuditRun) -> Iterator[list[object]]:
    for method in run.methods:
        for row in reading.rows(reading.outcomes(run, method)):
            ranked = [value for one in row["ranking"] for value in (one["label"], one["probability"])]
            yield [
                *(run.pk, run.library.name, run.revision, run.protocol, method),
                *(row["case_id"], row["subject"], row["label"]),
                *ranked,
                *[""] * (2 * RANKS - len(ranked)),
                *map(int, (row["right"], row["label"] in ranked[::2], row["unfamiliar"])),
                " ".join(str(one["case_id"]) for one in row["neighbours"]),
            ]
