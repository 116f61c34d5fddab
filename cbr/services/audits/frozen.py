"""Test sets that stay as they were frozen."""

from dataclasses import replace

import numpy as np
from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from cbr.engine.evaluation import splits
from cbr.models import Library
from cbr.models.audits import FrozenSet
from cbr.services.audits.rosters import Roster
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library import libraries
from signals.errors import InputError

PERCENTS = (10, 20, 25, 33, 50, 100)


def frozen_sets(actor: Actor) -> QuerySet[FrozenSet]:
    require(actor, Role.AUDITOR, Role.CURATOR)
    return FrozenSet.objects.select_related("library").defer("roster")


def frozen_set_named(actor: Actor, name: str) -> FrozenSet:
    if found := frozen_sets(actor).filter(name=clean_name(name, "test set's name")).first():
        return found
    raise NotFound(f"There is no frozen test set {name!r}; freeze one first (--freeze PERCENT).")


def freeze(actor: Actor, library: Library, name: str, percent: int = 20) -> FrozenSet:
    """Set about `percent` of the library aside, in whole subjects. At 100 it tests other libraries only."""
    require(actor, Role.AUDITOR)
    if percent not in PERCENTS:
        raise InputError(f"{percent}% cannot be frozen; choose one of {', '.join(map(str, PERCENTS))}.")
    with transaction.atomic():
        libraries.lock(library)
        return store(actor, library, name, _share_of(Roster.of(library), percent))


def store(actor: Actor, library: Library, name: str, roster: Roster, *, in_folds: bool = False) -> FrozenSet:
    """Save these cases as a test set. Call it in a transaction that holds the library."""
    name = clean_name(name, "test set's name")
    frozen = FrozenSet(
        library=library, name=name, revision=library.revision, in_folds=in_folds, created_by=account(actor)
    )
    fill(frozen, roster)
    try:
        with transaction.atomic():
            frozen.save()
    except IntegrityError:
        raise InputError(f"A test set named {name!r} exists; choose another name.") from None
    trail.record(actor, "audit.freeze", frozen, library=library, after={"cases": frozen.case_count})
    return frozen


def fill(frozen: FrozenSet, roster: Roster) -> None:
    frozen.roster = roster.to_bytes()
    frozen.case_count, frozen.subject_count = len(roster), len(roster.known_subjects)


def divide(frozen: FrozenSet, library: Roster) -> tuple[Roster, Roster]:
    """The library without the frozen cases and without any case of their subjects, and the frozen cases.

    A renamed class is still the same class, so the frozen labels follow a rename, and nothing else. A set that is
    asked `in_folds` leaves the library whole, and its cases go by today's subjects, as the library's do.
    """
    queries = Roster.from_bytes(FrozenSet.objects.values_list("roster", flat=True).get(pk=frozen.pk))
    now = dict(frozen.library.classes.values_list("pk", "name"))
    names = [now.get(pk, name) for pk, name in zip(queries.named_ids.tolist(), queries.names, strict=True)]
    if not queries:
        raise InputError(f"Every case of the test set {frozen.name!r} was erased; freeze another.")
    queries = replace(queries, names=np.array(names, str))
    if frozen.in_folds:
        today = Roster.of(frozen.library, frozen.library.cases.filter(pk__in=queries.case_ids.tolist()))
        queries = queries.take(np.isin(queries.case_ids, today.case_ids))
        return library, replace(queries, subject_ids=today.subject_ids)
    reassigned = library.take(np.isin(library.case_ids, queries.case_ids)).known_subjects
    related = np.isin(library.subject_ids, np.union1d(queries.known_subjects, reassigned))
    rest = library.take(~related).without(queries.case_ids)
    if library and not rest:
        raise InputError(
            f"The test set {frozen.name!r} leaves no case in this library; audit another with it."
        )
    return rest, queries


def _share_of(roster: Roster, percent: int) -> Roster:
    if not roster:
        raise InputError("The library is empty, so there is nothing to freeze; import cases first.")
    if percent == 100:
        return roster
    folds = round(100 / percent)
    if len(roster.known_subjects):
        fold_of = splits.subject_folds(roster.labels, roster.subjects, folds)
    else:
        fold_of = splits.case_folds(roster.labels, folds)
    sizes = np.bincount(fold_of)
    if len(sizes) < 2:
        raise InputError("All cases come from one subject, so none would be left; add other subjects first.")
    return roster.take(fold_of == np.abs(sizes - len(roster) / folds).argmin())
