"""Retaining cases in a library."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
from django.db import connection, transaction

from cbr.models import Case, Intake, Library, Subject
from cbr.models.samples import pack
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library import case_rows, class_names, indexing, intakes, libraries
from signals import kinds
from signals.arrays import Progress, no_progress
from signals.errors import InputError
from signals.segment.types import Segment

ClassNotes = Mapping[str, tuple[str, str]]
"""Description and group by class name, in display order."""


@dataclass(frozen=True, slots=True)
class NewCase:
    """A labelled segment that is yet to be stored.

    `record` stands for the subject in telling whether it was imported before, if it is given.

    A visit has `fields`, and brings its own import `key`.
    """

    label: str
    segment: Segment
    subject: str | None = None
    external_id: str = ""
    origin: str = Case.Origin.IMPORT
    origin_note: str = ""
    record: str = ""
    fields: Mapping[str, str] | None = None
    key: str = ""
    retired: bool = False


@dataclass
class Added:
    case_ids: list[int] = field(default_factory=list)
    duplicates: int = 0


def check(kind: str, case: NewCase) -> None:
    """Raise `InputError` for a case that `add` would refuse."""
    clean_name(case.label, "label")
    clean_name(case.subject or "", "subject", required=False)
    clean_name(case.external_id, "id", required=False)
    if not len(case.segment.samples) or not np.isfinite(case.segment.samples).all():
        raise InputError("A case has missing samples; fill them in or leave the case out.")
    kinds.get(kind).check(case.segment)


def add(
    actor: Actor, library: Library, new_cases: Iterable[NewCase], classes: ClassNotes | None = None
) -> Added:
    """Add all or nothing, leaving out cases that were added before. They count from the next query on.

    Missing classes and subjects are created, and so is an unsaved `library`; `classes` describes the new
    classes. Indexing follows the commit. Outside a transaction, many cases are stored in short steps.
    """
    require(actor, Role.CURATOR)
    remaining = iter(new_cases)
    first = list(islice(remaining, transactions.BATCH + 1))
    if library.pk and (len(first) <= transactions.BATCH or connection.in_atomic_block):
        return _add_at_once(actor, library, chain(first, remaining), classes or {})
    with intakes.opened(actor, library) as intake:
        offered = stage(actor, intake, chain(first, remaining), classes)
        with intakes.publishing(actor, intake) as case_ids:
            library.pk = intake.library_id
            library.refresh_from_db()
            return Added(case_ids, offered - len(case_ids))


def stage(
    actor: Actor,
    intake: Intake,
    new_cases: Iterable[NewCase],
    classes: ClassNotes | None = None,
    progress: Progress = no_progress,
) -> int:
    """Store the cases unseen, until the intake is published. Counts them, those that are there already too.

    `progress` hears of a list; a generator reports its own. The names in `classes` are those of annotations,
    so their cases go to the class of that meaning, whatever it is called.
    """
    offered, meanings = 0, class_names.annotated(intake.library, classes or {})
    for rows in _batches(actor, intake.library.kind, new_cases):
        with intakes.step(intake):
            case_rows.store(intake.library, rows, partial(_class_facts, classes or {}), intake, meanings)
        offered += len(rows)
        if isinstance(new_cases, Sized):
            progress(offered / len(new_cases))
    return offered


def row_of(kind: str, case: NewCase, **fields: Any) -> case_rows.Row:
    """Check the case and do all the work on it that needs no lock. `fields` are those of `Case`."""
    check(kind, case)
    stored = {
        "external_id": case.external_id.strip(),
        "origin": case.origin,
        "origin_note": case.origin_note[:300],
        "signal_hash": signal_hash(case.segment),
        "import_key": import_key(case),
        "fields": case.fields,
        "retired": case.retired,
        **Case.fields_of(case.segment),
    }
    subject = clean_name(case.subject or "", "subject", required=False)
    return case_rows.Row(clean_name(case.label, "label"), subject, Case(**stored | fields))


def subject_named(pseudonym: str | None) -> Subject | None:
    name = clean_name(pseudonym or "", "subject", required=False)
    return case_rows.subjects_named({name})[name] if name else None


def signal_hash(segment: Segment) -> str:
    return digest(pack(segment.samples), repr(float(segment.rate_hz)).encode())


def import_key(case: NewCase) -> str:
    told = [
        case.label.strip(),
        (case.record or case.subject or "").strip(),
        case.external_id.strip(),
        float(case.segment.start_s),
    ]
    return case.key or digest(signal_hash(case.segment).encode(), json.dumps(told).encode())


def _add_at_once(actor: Actor, library: Library, new_cases: Iterable[NewCase], notes: ClassNotes) -> Added:
    added = Added()
    with transaction.atomic():
        libraries.lock(library)
        for rows in _batches(actor, library.kind, new_cases):
            case_ids = case_rows.store(library, rows, partial(_class_facts, notes))
            added.case_ids += case_ids
            added.duplicates += len(rows) - len(case_ids)
            if any(row.case.pk and row.case.origin == Case.Origin.SYNTHETIC for row in rows):
                library.synthetic = True
                library.save(update_fields=["synthetic"])
        if added.case_ids:
            libraries.advance(library)
            trail.record(actor, "cases.add", library, library=library, after=intakes.arrivals(added.case_ids))
            indexing.describe_later(library, added.case_ids)
            indexing.refit_when_due(library)
    return added


def _batches(actor: Actor, kind: str, new_cases: Iterable[NewCase]) -> Iterator[list[case_rows.Row]]:
    labeller = dict.fromkeys((Case.Origin.ACCOUNT.value, Case.Origin.IMPORT.value), account(actor))
    return transactions.batches(
        row_of(kind, case, labelled_by=labeller.get(case.origin)) for case in new_cases
    )


def _class_facts(notes: ClassNotes, name: str, free_position: int) -> dict[str, Any]:
    description, group = notes.get(name, ("", ""))
    position = list(notes).index(name) if name in notes else max(free_position, len(notes))
    return {"description": description, "group": group, "position": position}


def digest(*parts: bytes) -> str:
    """32 hexadecimal digits that stand for the parts."""
    return hashlib.blake2b(b"\0".join(parts), digest_size=16).hexdigest()
