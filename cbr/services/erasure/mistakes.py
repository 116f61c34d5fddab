"""Deleting one recording that was brought by mistake."""

from datetime import datetime

from django.db import transaction

from cbr import jobs
from cbr.models import Event, Proposal, StoredRecording
from cbr.models.duties import Erasure
from cbr.services.base import trail
from cbr.services.base.access import Actor
from cbr.services.erasure import holdings, leftovers, removal
from cbr.services.recordings import recordings
from signals.errors import InputError


def delete_recording(actor: Actor, stored: StoredRecording) -> None:
    """Hide a recording at once, and queue its deletion with its analyses, decisions and reports.

    If the job is stopped, `resume` does its work.
    """
    recordings.require_owner(actor, stored)
    with transaction.atomic():
        removal.hold_everything()
        if count := stored.retained.count():
            raise InputError(
                f"A library holds {count:,} case{'s' * (count != 1)} cut from this recording, so it stays; "
                "an administrator can erase its subject."
            )
        trail.record(actor, "recording.delete", stored)
        StoredRecording.objects.filter(pk=stored.pk).update(owner=None)
        stored.shared_with.clear()
        Proposal.objects.filter(
            decision__diagnosis__analysis__recording=stored, state=Proposal.State.WAITING
        ).update(state=Proposal.State.WITHDRAWN)
        jobs.submit(_delete, recording_id=stored.pk)  # the system's, so its owner is not offered to cancel it


def resume() -> None:
    """Delete the recordings that their jobs did not get to."""
    for recording_id in holdings.deleted_recordings().values_list("pk", flat=True):
        removal.remove_recording(recording_id)


def deleted_since(moment: datetime) -> bool:
    """Whether a deletion or an erasure has been asked for since then."""
    return Event.objects.filter(at__gte=moment, action__in=["recording.delete", "subject.erase"]).exists()


def is_deleting() -> bool:
    return holdings.deleted_recordings().exists() or Erasure.objects.exclude(pseudonym="").exists()


@jobs.handler("delete_recording", title="Delete a recording", queue=jobs.INTERACTIVE)
def _delete(run: jobs.Run, recording_id: int) -> None:
    removal.remove_recording(recording_id)
    leftovers.empty_the_log()
