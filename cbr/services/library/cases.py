"""Retaining cases in a library."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from django.db import transaction
from django.db.models import Max

from cbr.models import Case, CaseClass, Library, Subject
from cbr.models.samples import pack
from cbr.services.base import trail
from cbr.services.base.access import Actor, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library import indexing, libraries
from signals import kinds
from signals.errors import InputError
from signals.segment.types import Segment

_BATCH = 900  # under SQLite's oldest limit on parameters

ClassNotes = Mapping[str, tuple[str, str]]
"""Description and group by class name, in display order."""


@dataclass(frozen=True, slots=True)
class NewCase:
    label: str
    segment: Segment
    subject: str | None = None
    external_id: str = ""
    origin: str = Case.Origin.IMPORT
    origin_note: str = ""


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

    Missing classes and subjects are created; `classes` describes the new classes. Indexing follows the commit.
    """
    require(actor, Role.CURATOR)
    added = Added()
    with transaction.atomic():
        libraries.lock(library)
        for batch in _batches(new_cases):
            _add_batch(actor, library, batch, classes or {}, added)
        if added.case_ids:
            libraries.advance(library)
            after = {
                "added": len(added.case_ids),
                "first_case": added.case_ids[0],
                "last_case": added.case_ids[-1],
            }
            trail.record(actor, "cases.add", library, library=library, after=after)
            indexing.describe_later(library, added.case_ids)
            indexing.refit_when_due(library)
    return added


def subject_named(pseudonym: str | None) -> Subject | None:
    name = clean_name(pseudonym or "", "subject", required=False)
    return Subject.objects.get_or_create(pseudonym=name)[0] if name else None


def signal_hash(segment: Segment) -> str:
    return _digest(pack(segment.samples), repr(float(segment.rate_hz)).encode())


def import_key(case: NewCase) -> str:
    told = [
        case.label.strip(),
        (case.subject or "").strip(),
        case.external_id.strip(),
        float(case.segment.start_s),
    ]
    return _digest(signal_hash(case.segment).encode(), json.dumps(told).encode())


def _add_batch(actor: Actor, library: Library, batch: list[NewCase], notes: ClassNotes, added: Added) -> None:
    by_key = {import_key(case): case for case in batch}
    for known in library.cases.filter(import_key__in=list(by_key)).values_list("import_key", flat=True):
        del by_key[known]
    added.duplicates += len(batch) - len(by_key)
    fresh = list(by_key.values())
    for case in fresh:
        check(library.kind, case)
    classes = _classes(library, dict.fromkeys(case.label for case in fresh), notes)
    subjects = {name: subject_named(name) for name in dict.fromkeys(case.subject for case in fresh)}
    rows = Case.objects.bulk_create(
        Case(
            library=library,
            case_class=classes[case.label],
            subject=subjects[case.subject],
            external_id=case.external_id.strip(),
            origin=case.origin,
            origin_note=case.origin_note[:300],
            labelled_by=account(actor) if case.origin in (Case.Origin.ACCOUNT, Case.Origin.IMPORT) else None,
            signal_hash=signal_hash(case.segment),
            import_key=key,
            added_revision=library.revision + 1,
            revision=library.revision + 1,
            **Case.fields_of(case.segment),
        )
        for key, case in by_key.items()
    )
    added.case_ids += [row.pk for row in rows]
    if not library.synthetic and any(case.origin == Case.Origin.SYNTHETIC for case in fresh):
        library.synthetic = True
        library.save(update_fields=["synthetic"])


def _classes(library: Library, labels: Iterable[str], notes: ClassNotes) -> dict[str, CaseClass]:
    known = {case_class.name: case_class for case_class in library.classes.all()}
    names = {label: clean_name(label, "label") for label in labels}
    for name in names.values():
        if name not in known:
            description, group = notes.get(name, ("", ""))
            last = library.classes.aggregate(last=Max("position", default=-1))["last"]
            position = list(notes).index(name) if name in notes else max(last + 1, len(notes))
            known[name] = library.classes.create(
                name=name, description=description, group=group, position=position
            )
    return {label: known[name] for label, name in names.items()}


def _batches(new_cases: Iterable[NewCase]) -> Iterator[list[NewCase]]:
    remaining = iter(new_cases)
    while batch := list(islice(remaining, _BATCH)):
        yield batch


def _digest(*parts: bytes) -> str:
    return hashlib.blake2b(b"\0".join(parts), digest_size=16).hexdigest()
