"""Drawing a reader study, closing it, settling its disputes and freezing its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.engine.evaluation import protocols, splits
from cbr.models import CaseClass, Library
from cbr.models.audits import FrozenSet, ReaderStudy, StudyAnswer, StudyCase, StudyReader
from cbr.services.audits import _study_results, frozen
from cbr.services.audits.rosters import Roster
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, holds, require
from cbr.services.library import libraries
from signals.arrays import part_of
from signals.errors import InputError

FEWEST_CASES, MOST_CASES, MOST_READERS = 2, 1000, 10
SEEING_LABELS = (Role.CURATOR, Role.AUDITOR, Role.ADMINISTRATOR)
"""The roles to which case pages, audits or the trail show stored labels."""


def visible_to(actor: Actor) -> QuerySet[ReaderStudy]:
    require(actor, Role.AUDITOR, Role.CURATOR)
    return ReaderStudy.objects.select_related("library", "job", "frozen_set").defer("frozen_set__roster")


def get(actor: Actor, study_id: int) -> ReaderStudy:
    if study := visible_to(actor).filter(pk=study_id).first():
        return study
    raise NotFound(f"There is no reader study number {study_id}.")


def possible_readers() -> QuerySet[User]:
    return User.objects.filter(is_active=True, groups__name=Role.CLINICIAN).order_by("username")


def draw(
    actor: Actor,
    library: Library,
    readers: Sequence[User],
    size: int,
    *,
    by_class: bool = False,
    seed: int = 0,
) -> ReaderStudy:
    """Draw `size` cases at most for these readers. The same request again gives the study that is still open."""
    require(actor, Role.AUDITOR)
    reader_ids = {reader.pk for reader in readers}
    if not 2 <= len(reader_ids) <= MOST_READERS:
        raise InputError(
            f"A study needs from 2 to {MOST_READERS} readers, not {len(reader_ids)}; choose again."
        )
    if strangers := [reader.username for reader in readers if not holds(reader, Role.CLINICIAN)]:
        raise InputError(f"{strangers[0]} is no clinician; an administrator can grant that role.")
    if not FEWEST_CASES <= size <= MOST_CASES:
        raise InputError(f"{size} cases cannot be read; choose from {FEWEST_CASES} to {MOST_CASES:,}.")
    protocols.Plan(seed=seed)  # refuses a seed that cannot be used
    with transaction.atomic():
        libraries.lock(library)
        roster = Roster.of(library)
        labels = roster.labels
        if len(set(labels)) < 2:
            raise InputError(
                f"{library.name!r} has cases of fewer than two classes; import more cases first."
            )
        rows = splits.drawn(labels, size, seed, evenly=by_class).tolist()
        facts: dict[str, Any] = {
            "revision": library.revision,
            "size": len(rows),
            "seed": seed,
            "by_class": by_class,
        }
        for alike in library.reader_studies.filter(closed_at=None, **facts):
            if set(alike.readers.values_list("user", flat=True)) == reader_ids:
                return alike
        study = library.reader_studies.create(created_by=account(actor), **facts)
        StudyCase.objects.bulk_create(
            StudyCase(study=study, number=number, case_id=int(roster.case_ids[row]), label=labels[row])
            for number, row in enumerate(rows, 1)
        )
        for reader in dict.fromkeys(readers):
            study.readers.create(user=reader, could_look_up=holds(reader, *SEEING_LABELS))
        study.job = jobs.submit(_suggest, by=account(actor), study_id=study.pk)
        study.save(update_fields=["job"])
        told = {"cases": len(rows), "readers": sorted({reader.username for reader in readers})}
        trail.record(actor, "study.draw", study, library=library, after=told)
    return study


@jobs.handler("reader-study", title="Asking the library about a reader study's cases")
def _suggest(attempt: jobs.Run, study_id: int) -> None:
    """Store what the library ranks first for each case, fitted in folds without the case's subject."""
    study = ReaderStudy.objects.select_related("library").get(pk=study_id)
    library = study.library
    with transaction.atomic():
        libraries.lock(library)
        roster, groups = Roster.of(library), dict(library.classes.values_list("name", "group"))
        drawn = Roster.of(library, library.cases.filter(pk__in=study.cases.values("case")))
    if not drawn:
        return
    plan = protocols.Plan("frozen", kind=library.kind, seed=study.seed, groups=groups, in_folds=True)
    cases = roster.load(part_of(attempt.progress, 0, 0.05))
    answers = protocols.evaluate(plan, cases, drawn.load(), part_of(attempt.progress, 0.05, 1)).outcomes[
        "learned"
    ]
    with transaction.atomic():
        attempt.checkpoint()
        for label in set(answers.first_labels.tolist()):
            case_ids = answers.case_ids[answers.first_labels == label].tolist()
            study.cases.filter(case__in=case_ids).update(suggested=label)
        ReaderStudy.objects.filter(pk=study_id).update(asked_revision=library.revision)


def is_reading(actor: Actor, study: ReaderStudy) -> bool:
    """Whether the actor can still change answers of their own, and so must not see anyone else's."""
    return not study.closed_at and study.readers.filter(user=account(actor), handed_in_at=None).exists()


def sheet(actor: Actor, study: ReaderStudy) -> _study_results.Sheet:
    """Every case with every answer, for those who have no reading of it left to do."""
    require(actor, Role.AUDITOR, Role.CURATOR)
    if is_reading(actor, study):
        raise PermissionDenied("You are a reader of this study; hand in your own answers first.")
    return _study_results.Sheet.of(study)


def close(actor: Actor, study: ReaderStudy) -> None:
    """End the reading before every reader has handed in. The answers so far count."""
    require(actor, Role.AUDITOR)
    with transaction.atomic():
        end(actor, locked(study))


def end(actor: Actor, study: ReaderStudy) -> None:
    """Close a study that is `locked`."""
    if not study.closed_at:
        study.closed_at = timezone.now()
        study.save(update_fields=["closed_at"])
        trail.record(actor, "study.close", study, library=study.library)


def settle(actor: Actor, study: ReaderStudy, number: int, class_id: int | None) -> None:
    """Give a disputed case its class, or with None leave it out. The library's own label stays as it is."""
    require(actor, Role.CURATOR)
    with transaction.atomic():
        study = locked(study)
        require_settling(study)
        if not any(row.number == number and row.disputed for row in _study_results.Sheet.of(study).rows):
            raise NotFound(f"Case {number} of this study is not in dispute; go back to the study.")
        if answer := put(study, number, None, class_id):
            told = {"number": number, "label": answer.label}
            trail.record(actor, "study.settle", study, library=study.library, after=told)


def require_settling(study: ReaderStudy) -> None:
    if not study.closed_at:
        raise Conflict("The readers are still at work; disputes are settled once the reading is closed.")
    if study.frozen_set_id:
        raise Conflict("The result of this study is frozen, so its disputes stay as they were settled.")


def freeze(actor: Actor, study: ReaderStudy, name: str) -> FrozenSet:
    """Freeze the cases with an agreed or a settled class, under that class. A study is frozen once."""
    require(actor, Role.AUDITOR)
    library = study.library
    with transaction.atomic():
        libraries.lock(library)
        study = locked(study)
        if study.frozen_set:
            return study.frozen_set
        if not study.closed_at:
            raise InputError("The readers are still at work; wait for them, or close the reading.")
        read = _study_results.Sheet.of(study)
        if read.unsettled:
            raise InputError(
                f"Disputes are still open ({len(read.unsettled)}); a curator must settle them first."
            )
        if not (result := {row.case_id: row.result for row in read.rows if row.result}):
            raise InputError("No case has an agreed or a settled class, so there is nothing to freeze.")
        roster = Roster.of(library, library.cases.filter(pk__in=result))
        study.frozen_set = frozen.store(actor, library, name, _relabelled(roster, result), in_folds=True)
        study.save(update_fields=["frozen_set"])
    return study.frozen_set


def locked(study: ReaderStudy) -> ReaderStudy:
    return ReaderStudy.objects.select_for_update().get(pk=study.pk)


def put(
    study: ReaderStudy, number: int, reader: StudyReader | None, class_id: int | None
) -> StudyAnswer | None:
    """Store an answer in a study that is `locked`. Gives None if it was there already."""
    if not (case := study.cases.filter(number=number).first()):
        raise NotFound("This case is no longer part of the study; go on with the next.")
    named = CaseClass.objects.filter(library=study.library_id, pk=class_id or 0)
    # In one query, so that the name is that of the revision.
    label, revision = named.values_list("name", "library__revision").first() or ("", 0)
    if class_id is not None and not label:
        raise InputError("The library has no such class now; reload the page and choose another.")
    if case.answers.filter(reader=reader, label=label, revision=revision).exists():
        return None
    return case.answers.update_or_create(reader=reader, defaults={"label": label, "revision": revision})[0]


def _relabelled(roster: Roster, labels: dict[int, str]) -> Roster:
    """A class that has been removed since it was named gets a number that no class has."""
    class_ids = dict(zip(roster.names.tolist(), roster.named_ids.tolist(), strict=True))
    class_ids |= {name: -place for place, name in enumerate(sorted({*labels.values()} - {*class_ids}), 1)}
    return replace(
        roster,
        class_ids=np.array([class_ids[labels[case_id]] for case_id in roster.case_ids.tolist()]),
        named_ids=np.array([*class_ids.values()]),
        names=np.array([*class_ids], str),
    )
