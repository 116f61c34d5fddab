"""Keeping the cases that were cut from a recording under that recording's subject."""

from collections.abc import Collection
from pathlib import PurePath
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from cbr.models import Case, Event, Library, StoredRecording, Subject
from cbr.services.base import trail, transactions
from cbr.services.base.access import SYSTEM, Actor
from cbr.services.library import indexing, libraries
from cbr.services.library.cases import subject_named

UNNAMED = "unnamed-"


def pseudonym(recording: StoredRecording) -> str:
    """The pseudonym for the recording's cases: its subject's, or else a stand-in.

    A recording of nobody in particular is still one person's, or audits would test it against itself.
    """
    return recording.subject.pseudonym if recording.subject else _stand_in(recording)


def person(recording: StoredRecording) -> tuple[object, str]:
    """Return whom the recording counts as in a comparison: a key, and a name to show."""
    return (who := recording.subject or recording), str(who)


def unnamed_cautions(compared: Collection[StoredRecording]) -> list[str]:
    unnamed = len(compared) > 1 and any(one.subject_id is None for one in compared)
    return ["Each recording without a subject is counted as a different person."] * unnamed


def hold_libraries() -> None:
    """Lock every library, so that until the commit no case can be cut or changed."""
    list(Library.with_unfinished.select_for_update(no_key=True).order_by("pk").values_list("pk"))


def hand_over(actor: Actor, recording: StoredRecording, former: str) -> int:
    """Move the recording's cases from the pseudonym `former` to its own, and count them. Hold the libraries first."""
    if former == pseudonym(recording):
        return 0
    moved = _move(actor, recording, _cut_from(recording).filter(subject__pseudonym=former))
    forget_unused(Subject.objects.filter(pseudonym=former))
    return moved


def hand_over_those_left_behind() -> None:
    """Move the cases that were left under a recording's former pseudonym.

    Earlier releases changed a recording's subject without its cases. What a curator has set since stands.
    """
    by_hand = Event.objects.filter(action="case.subject", object_type="case", object_id=OuterRef("pk"))
    edits: Any = Event.objects.filter(action="recording.edit").values_list("object_id", "before", "after")
    changes = {(pk, old.get("subject")) for pk, old, new in edits if old.get("subject") != new.get("subject")}
    for recording_id, former_id in changes:
        for recording in StoredRecording.objects.filter(pk=recording_id).exclude(subject=former_id):
            under = Q(subject=former_id) if former_id else Q(subject__pseudonym=_stand_in(recording))
            if (left := _cut_from(recording).filter(under, ~Exists(by_hand))).exists():
                with transaction.atomic():
                    hold_libraries()
                    recording.refresh_from_db()
                    _move(SYSTEM, recording, left)


def unused(subjects: QuerySet[Subject]) -> QuerySet[Subject]:
    """Those without a case or a recording."""
    return subjects.filter(~Exists(Case._base_manager.filter(subject=OuterRef("pk"))), recordings=None)


def forget_unused(subjects: QuerySet[Subject]) -> None:
    """Delete the pseudonyms of which nothing is held."""
    if (doomed := unused(subjects).filter(spectra=None)).exists():
        with transaction.atomic():
            hold_libraries()
            doomed.delete()


def _stand_in(recording: StoredRecording) -> str:
    return f"{UNNAMED}{PurePath(recording.signals_file).stem[:8]}"


def _cut_from(recording: StoredRecording) -> QuerySet[Case]:
    """The cases cut from a recording, with the copies that came back through an export and have no link to it."""
    linked = Case._base_manager.filter(source__recording=recording)
    same_signal = Q(source=None, signal_hash__in=linked.values("signal_hash"))
    return Case._base_manager.filter(Q(source__recording=recording) | same_signal)


def _move(actor: Actor, recording: StoredRecording, cases: QuerySet[Case]) -> int:
    if not (rows := list(cases.order_by("pk").values_list("pk", "library", "subject"))):
        return 0
    subject = subject_named(pseudonym(recording))
    assert subject
    for library in Library.with_unfinished.filter(pk__in={library_id for _, library_id, _ in rows}):
        revision, after = libraries.advance(library), {"subject": subject.pk}
        earlier = {pk: {"subject": old} for pk, library_id, old in rows if library_id == library.pk}
        for batch in transactions.batches(earlier):
            Case._base_manager.filter(pk__in=batch).update(subject=subject, revision=revision)
        if Library.objects.filter(pk=library.pk).exists():  # an unfinished one may yet be abandoned
            Event.objects.bulk_create(
                trail.event(actor, "case.subject", Case(pk=pk), library=library, before=before, after=after)
                for pk, before in earlier.items()
            )
            indexing.refit_when_due(library)
    return len(rows)
