"""Which rows are a subject's."""

import re
from contextlib import suppress

from django.core.files.storage import default_storage
from django.db.models import Exists, OuterRef, Q, QuerySet

from cbr.models import Case, Event, StoredRecording
from cbr.models.curation import CaseSource, StagedImport


def recordings(pseudonym: str) -> QuerySet[StoredRecording]:
    """The subject's recordings, and those without a subject from which one of their cases was cut."""
    sources = CaseSource.objects.filter(case__subject__pseudonym=pseudonym, recording__subject=None)
    return StoredRecording.objects.filter(
        Q(subject__pseudonym=pseudonym) | Q(pk__in=sources.values("recording"))
    )


def deleted_recordings() -> QuerySet[StoredRecording]:
    """Those that the trail calls deleted and that are still stored. The event is the duty: no job can lose it."""
    deletions = Event.objects.filter(action="recording.delete", at__gte=OuterRef("created_at"))
    its_own = deletions.filter(object_type="storedrecording", object_id=OuterRef("pk"))
    return StoredRecording.objects.filter(Exists(its_own), owner=None, retained=None)


def cases(pseudonym: str) -> QuerySet[Case]:
    cut = CaseSource.objects.filter(recording__in=recordings(pseudonym))
    return Case._base_manager.filter(Q(subject__pseudonym=pseudonym) | Q(pk__in=cut.values("case")))


def waiting_imports() -> QuerySet[StagedImport]:
    """All files that wait to be imported, since any of them might hold the subject."""
    return StagedImport.objects.filter(outcome__isnull=True)


def in_a_waiting_import(pseudonym: str) -> bool:
    """Whether a table that waits as plain text has the pseudonym in a cell."""
    cell = re.compile(rb"""(^|[,;\t|])[ "']*%s[ "']*([,;\t|]|\r?$)""" % re.escape(pseudonym.encode()))
    for name in waiting_imports().exclude(file="").values_list("file", flat=True):
        with suppress(FileNotFoundError), default_storage.open(name) as file:
            if any(map(cell.search, file)):
                return True
    return False
