"""Relabelling, retiring and restoring cases, and correcting their subjects and fields.

Every edit names `seen`, the library's revision when the curator looked. It is refused if one of its cases has
changed since, so that nobody overwrites a change they never saw.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet

from cbr.models import Case, CaseClass, Event, Library
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Conflict, Role, account, require
from cbr.services.library import indexing, libraries, visit_fields
from cbr.services.library.cases import subject_named
from signals import kinds
from signals.errors import InputError

_CHANGED_AT_ONCE = 5000  # about half a second


def relabel(actor: Actor, library: Library, cases: QuerySet[Case], class_id: int, *, seen: int) -> int:
    """Give the cases another class, and count those that changed."""

    def change(part: QuerySet[Case]) -> int:
        target = class_of(library, class_id)
        return move(actor, library, part, target, "case.relabel", labelled_by=account(actor))

    return _in_steps(actor, library, cases, seen, change)


def retire(actor: Actor, library: Library, cases: QuerySet[Case], *, seen: int) -> int:
    return _in_steps(actor, library, cases, seen, lambda part: set_retired(actor, library, part, True))


def restore(actor: Actor, library: Library, cases: QuerySet[Case], *, seen: int) -> int:
    return _in_steps(actor, library, cases, seen, lambda part: set_retired(actor, library, part, False))


def confirm(actor: Actor, library: Library, cases: QuerySet[Case], *, seen: int) -> int:
    """Stand by the labels, so that the health check stops questioning them until they change."""
    with editing(actor, library, cases, seen):
        return _change(actor, library, cases, "case.confirm", "class", None)


def set_subject(actor: Actor, library: Library, cases: QuerySet[Case], pseudonym: str, *, seen: int) -> int:
    def change(part: QuerySet[Case]) -> int:
        subject = subject_named(pseudonym)
        after = {"subject": subject.pk if subject else None}
        moved = part.exclude(subject=subject)
        return _change(actor, library, moved, "case.subject", "subject", after, subject=subject)

    return _in_steps(actor, library, cases, seen, change)


def set_fields(actor: Actor, case: Case, fields: Mapping[str, str], *, seen: int) -> bool:
    """Replace the fields of a visit, and say whether that changed it."""
    libraries.require_kind(case.library, kinds.VISIT)
    if private := [name for name, text in fields.items() if text.strip() and visit_fields.is_private(name)]:
        raise InputError(
            f"Every clinician sees a case's fields, so it cannot hold “{private[0]}”; leave it out."
        )
    checked = visit_fields.for_a_case(fields)
    # The same form sent twice changes nothing, and so is no conflict.
    with editing(actor, case.library, Case.objects.filter(pk__in=[case.pk] * (checked != case.fields)), seen):
        case.refresh_from_db(fields=["fields"])
        return bool(visit_fields.store(actor, case.library, {case: checked}))


def class_of(library: Library, class_id: int) -> CaseClass:
    if case_class := library.classes.filter(pk=class_id).first():
        return case_class
    raise InputError("The library has no such class now; reload the page and choose another.")


@contextmanager
def editing(actor: Actor, library: Library, cases: QuerySet[Case], seen: int) -> Iterator[None]:
    """A transaction that holds the library, entered only if the cases are as the curator saw them."""
    require(actor, Role.CURATOR)
    with transaction.atomic():
        libraries.lock(library)
        changed = cases.filter(library=library, revision__gt=seen)
        if case_id := changed.values_list("pk", flat=True).first():
            last = library.events.filter(object_type="case", object_id=case_id).first()
            raise stale(f"Case {case_id}", last)
        yield


def stale(what: str, last_change: Event | None) -> Conflict:
    who = f" by {last_change.actor_name}" if last_change else ""
    return Conflict(f"{what} was changed{who} after you opened it, so nothing was saved; look at it again.")


def move(
    actor: Actor, library: Library, cases: QuerySet[Case], target: CaseClass, action: str, **fields: Any
) -> int:
    """Change the class, in a transaction that holds the library."""
    moved, after = cases.exclude(case_class=target), {"class": target.name}
    return _change(actor, library, moved, action, "class", after, case_class=target, **fields)


def set_retired(actor: Actor, library: Library, cases: QuerySet[Case], retired: bool, **told: str) -> int:
    """Retire or restore, in a transaction that holds the library. `told` is added to each case's event."""
    action = "case.retire" if retired else "case.restore"
    changing = cases.exclude(retired=retired)
    return _change(actor, library, changing, action, "retired", {"retired": retired, **told}, retired=retired)


def _in_steps(
    actor: Actor, library: Library, cases: QuerySet[Case], seen: int, change: Callable[[QuerySet[Case]], int]
) -> int:
    """Change the cases, in steps if they are many, and count those that changed.

    The change is refused whole or begun. A later step leaves alone what somebody has changed meanwhile.
    """
    require(actor, Role.CURATOR)
    case_ids = list(cases.filter(library=library).order_by("pk").values_list("pk", flat=True))
    if len(case_ids) <= _CHANGED_AT_ONCE or connection.in_atomic_block:
        with editing(actor, library, cases, seen):
            return change(cases)
    with editing(actor, library, cases, seen):
        untouched, changed = Case.objects.filter(revision__lte=library.revision), 0
    for ids in transactions.batches(case_ids):
        with transactions.brief():
            libraries.lock(library)
            changed += change(untouched.filter(pk__in=ids))
    return changed


def _change(
    actor: Actor,
    library: Library,
    cases: QuerySet[Case],
    action: str,
    fact: str,
    after: dict[str, Any] | None,
    **fields: Any,
) -> int:
    """Set `fields`, with an event per case that tells what `fact` was."""
    cases = cases.filter(library=library)
    earlier = list(cases.order_by("pk").values_list("pk", "case_class__name" if fact == "class" else fact))
    if not earlier:
        return 0
    cases.update(revision=libraries.advance(library), **fields)
    events = (
        trail.event(actor, action, Case(pk=case_id), library=library, before={fact: value}, after=after)
        for case_id, value in earlier
    )
    Event.objects.bulk_create(events, batch_size=5000)
    indexing.refit_when_due(library)
    return len(earlier)
