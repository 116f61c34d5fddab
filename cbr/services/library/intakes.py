"""Long writes to a library: stored in short steps that nobody sees, then published in one.

The cases, classes and library that an intake stores point to it, and the models' default managers hide them
until it is published. One that fails, or whose process dies, is abandoned and its rows are deleted.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from django.db import Error as DatabaseFailure
from django.db import IntegrityError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.jobs import leases
from cbr.models import Case, CaseClass, Intake, Library, Subject
from cbr.services.base import trail, transactions
from cbr.services.base.access import Actor, Conflict, Role, require
from cbr.services.base.names import clean_name
from cbr.services.library import indexing, libraries
from signals import kinds
from signals.arrays import Progress, no_progress
from signals.errors import InputError

_State = Intake.State
_LOOK_AGAIN_S = 0.2
_RESTAMPED_AT_ONCE = 2000


@contextmanager
def opened(
    actor: Actor, library: Library, progress: Progress = no_progress, *, must_be_new: bool = False
) -> Iterator[Intake]:
    """The library's one intake, once an earlier one has ended. Leaving the block unpublished undoes it.

    An unsaved `library` is made, unless one of its name exists by then; `intake.library` is the one to use.
    """
    require(actor, Role.CURATOR)
    while not (intake := _begun(library, must_be_new)):
        if not sweep():
            if connection.in_atomic_block:  # waiting would hold up the other intake for ever
                raise libraries.busy(library.name)
            progress(0)
            time.sleep(_LOOK_AGAIN_S)
    try:
        with leases.heartbeat(lambda: _renew(intake)):
            yield intake
    finally:
        with suppress(DatabaseFailure):  # a later sweep does it
            if intake.state != _State.PUBLISHED:
                _still_open(intake).update(state=_State.ABANDONED)
                _delete(Intake.objects.filter(pk=intake.pk))


@contextmanager
def step(intake: Intake, checkpoint: Callable[[], object] = lambda: None) -> Iterator[None]:
    """A short transaction that holds the library. A job's `checkpoint` comes first, as in every transaction."""
    with transactions.brief():
        checkpoint()
        with suppress(Library.DoesNotExist):
            libraries.lock(intake.library)
        if not _renew(intake):
            raise Conflict(
                "This was stopped by the erasure of a subject or a long standstill, "
                "and nothing was added; start it again."
            )
        yield


@contextmanager
def publishing(
    actor: Actor,
    intake: Intake,
    action: str = "cases.add",
    facts: Mapping[str, object] | None = None,
    checkpoint: Callable[[], object] = lambda: None,
) -> Iterator[list[int]]:
    """The last step, which gives the new cases' ids. What the block writes commits together with it."""
    library, stored, margin = intake.library, cases_of(intake), 10
    synthetic = stored.filter(origin=Case.Origin.SYNTHETIC).exists()
    undescribed = indexing.outdated(stored)
    while True:
        case_ids = list(stored.order_by("pk").values_list("pk", flat=True))
        with step(intake, checkpoint):
            # Otherwise somebody changed the library meanwhile, and readers would overlook the cases.
            if library.revision < intake.revision and stored.count() == len(case_ids):
                _reveal(actor, intake, synthetic)
                if case_ids or CaseClass.objects.filter(intake=intake).exists():
                    libraries.advance(library, to=intake.revision)
                    after = {**(facts or {}), **arrivals(case_ids)}
                    trail.record(actor, action, library, library=library, after=after)
                    indexing.refit_when_due(library)  # first, because searches wait for it
                    indexing.describe_later(library, undescribed)
                yield case_ids
                break
        _restamp(intake, case_ids, library.revision + margin)
        margin *= 10
    intake.state = _State.PUBLISHED


def arrivals(case_ids: list[int]) -> dict[str, int]:
    """What the trail says of new cases."""
    ends = {"first_case": case_ids[0], "last_case": case_ids[-1]} if case_ids else {}
    return {"added": len(case_ids), **ends}


def cases_of(intake: Intake) -> QuerySet[Case]:
    return Case.with_unfinished.filter(intake=intake)


def require_none(library: Library) -> None:
    """Refuse a change to classes during an intake, which finds them by name or meaning.

    Call it while holding the library.
    """
    if library.intakes.exclude(state=_State.PUBLISHED).exists():
        raise libraries.busy(library.name)


def abandon_all() -> None:
    """Make sure that nothing under way is ever published. `sweep` deletes what it has stored."""
    Intake.objects.filter(state=_State.OPEN).update(state=_State.ABANDONED)


@jobs.chore
def sweep() -> int:
    """Delete what abandoned intakes and those of dead processes have stored, and count the intakes."""
    overdue = Intake.objects.filter(state=_State.OPEN, alive_until__lt=timezone.now())
    if overdue.exists():
        leases.give_grace(lambda: overdue.update(state=F("state")))
        overdue.update(state=_State.ABANDONED)
    return _delete(Intake.objects.all())


def _begun(wanted: Library, must_be_new: bool) -> Intake | None:
    """A new intake, or None while another has the library or its name."""
    name, kind = clean_name(wanted.name, "library name"), kinds.get(wanted.kind).name
    library = wanted if wanted.pk else Library.objects.filter(name=name).first()
    if library and must_be_new:
        raise InputError(f"A library named {name!r} exists; choose another name.")
    if library:
        libraries.require_kind(library, kind)
    with suppress(IntegrityError), transaction.atomic():
        is_new = library is None
        library = library or Library.objects.create(
            name=name, kind=kind, description=wanted.description, rules_off=wanted.rules_off
        )
        libraries.lock(library)
        intake = library.intakes.create(revision=library.revision + 1, alive_until=leases.end())
        if is_new:
            library.intake = intake
            library.save(update_fields=["intake"])
        return intake
    return None


def _still_open(intake: Intake) -> QuerySet[Intake]:
    return Intake.objects.filter(pk=intake.pk, state=_State.OPEN)


def _renew(intake: Intake) -> int:
    return _still_open(intake).update(alive_until=leases.end())


def _reveal(actor: Actor, intake: Intake, synthetic: bool) -> None:
    library = intake.library
    _still_open(intake).update(state=_State.PUBLISHED)
    if library.intake_id == intake.pk:
        libraries.record_creation(actor, library)
    if synthetic:
        library.synthetic = True
        library.save(update_fields=["synthetic"])


def _restamp(intake: Intake, case_ids: list[int], revision: int) -> None:
    """Give the cases a revision that the library is unlikely to reach before this is done."""
    for ids in transactions.batches(case_ids, _RESTAMPED_AT_ONCE):
        with step(intake):
            part = cases_of(intake).filter(pk__range=(ids[0], ids[-1]))
            part.update(added_revision=revision, revision=revision)
    intake.revision = revision
    intake.save(update_fields=["revision"])


def _delete(intakes: QuerySet[Intake]) -> int:
    abandoned = list(intakes.filter(state=_State.ABANDONED))
    for intake in abandoned:
        transactions.delete_in_steps(cases_of(intake))
        for model in (Subject, CaseClass):
            _delete_unadopted(model._base_manager.filter(intake=intake))
        with transaction.atomic():
            Library.with_unfinished.filter(intake=intake).delete()
            intakes.filter(pk=intake.pk).delete()
    return len(abandoned)


def _delete_unadopted(rows: QuerySet[Subject] | QuerySet[CaseClass]) -> None:
    """Delete the rows under a lock, because another writer that needs one takes it from the intake."""
    while rows.exists():
        with transactions.brief():
            ids = list(rows.select_for_update().values_list("pk", flat=True)[: transactions.BATCH])
            rows.filter(pk__in=ids).delete()
