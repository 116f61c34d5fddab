"""Reading the cases in a file that waits to be imported, and summing them up for its preview."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from django.core.files.storage import default_storage

from cbr.models import Library
from cbr.models.curation import StagedImport
from cbr.services.base import transactions
from cbr.services.base.names import clean_name
from cbr.services.curation import _visit_files
from cbr.services.curation._visit_tables import Visits, read_visits
from cbr.services.library import case_tables, cases, class_names, visit_fields, wfdb_records
from signals import kinds
from signals.arrays import Progress
from signals.readers import ReadOptions
from signals.readers.case_table import RowError

_ROWS_SHOWN, _ERRORS_SHOWN, _SAMPLES_SHOWN = 8, 200, 200


@dataclass(frozen=True)
class Found:
    """The cases, faults and classes in a file that waits to be imported.

    Records are read as `cases` is gone through, and their `warnings` are complete only then.
    """

    cases: Iterable[cases.NewCase]
    warnings: list[str]
    errors: list[RowError] = field(default_factory=list)
    classes: dict[str, tuple[str, str]] = field(default_factory=dict)
    visits: Visits = field(default_factory=Visits)


@contextmanager
def read(staged: StagedImport, progress: Progress) -> Iterator[Found]:
    assert staged.library
    kind, told = staged.library.kind, {name: staged.options[name] for name in ("origin", "origin_note")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table" + PurePath(staged.file).suffix)
        with default_storage.open(staged.file) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
        if kind == kinds.VISIT:
            options = ReadOptions.from_dict(staged.options)
            subjects, recordings = _visit_files.unpacked(path, Path(folder), staged.options)
            visits = read_visits(staged.library, subjects, recordings, options, progress, **told)
            yield Found(visits.cases, visits.warnings, visits.errors, visits=visits)
        elif staged.options.get("records"):
            warnings: list[str] = []
            found = wfdb_records.cases_in(
                wfdb_records.unpacked(path, Path(folder)), kind, warnings, progress, **told
            )
            yield Found(found, warnings, classes=dict(wfdb_records.cutter_of(kind).classes))
        else:
            table = case_tables.prepare(path, kind, ReadOptions.from_dict(staged.options), **told)
            path.unlink()
            yield Found(table.cases, table.warnings, table.errors)


def summary(staged: StagedImport, progress: Progress) -> dict[str, Any]:
    assert staged.library
    known = set(staged.library.cases.values_list("import_key", flat=True))
    names = set(staged.library.classes.values_list("name", flat=True))
    labels: Counter[str] = Counter()
    subjects, rows, total = set(), [], 0
    with read(staged, progress) as found:
        for total, case in enumerate(found.cases, 1):
            if total <= _ROWS_SHOWN:
                rows.append(_row(case))
            if (key := cases.import_key(case)) not in known:
                known.add(key)
                labels[clean_name(case.label, "label")] += 1
                subjects.add(case.subject)
    by_class = _by_class(staged.library, labels, found)
    return {
        "new": labels.total(),
        "duplicates": total - labels.total() - found.visits.updated,
        "updated": found.visits.updated,
        "faulty": len(found.errors),
        "subjects": len(subjects - {None}),
        "classes": [
            {"name": name, "cases": n, "new": name not in names} for name, n in by_class.most_common()
        ],
        "errors": [{"line": one.line, "message": one.message} for one in found.errors[:_ERRORS_SHOWN]],
        "warnings": found.warnings,
        "rows": rows,
    }


def _by_class(library: Library, labels: Counter[str], found: Found) -> Counter[str]:
    """The counts under the names of the classes that the cases will go to."""
    stated, counts = class_names.annotated(library, found.classes), Counter[str]()
    for batch in transactions.batches(labels):
        for label, name in class_names.matched(library, batch, stated).items():
            counts[name] += labels[label]
    return counts


def _row(case: cases.NewCase) -> dict[str, Any]:
    samples = case.segment.samples
    return {
        "label": case.label,
        "subject": case.subject,
        "id": case.external_id,
        "fields": visit_fields.in_order(case.fields),
        "count": len(samples),
        "rate_hz": case.segment.rate_hz,
        "unit": case.segment.unit,
        "samples": samples[:: 1 + len(samples) // _SAMPLES_SHOWN].tolist(),
        "range": [float(samples.min()), float(samples.max())],
    }
