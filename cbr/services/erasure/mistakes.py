"""Deleting one recording that was brought by mistake."""

from django.db import transaction

from cbr import jobs
from cbr.models import StoredRecording
from cbr.services.base import trail
from cbr.services.base.access import Actor, account
from cbr.services.erasure import removal
from cbr.services.recordings import recordings
from signals.errors import InputError


def delete_recording(actor: Actor, stored: StoredRecording) -> None:
    """It is out of sight at once, and a job deletes it with its analyses, decisions and reports."""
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
        jobs.submit(_delete, by=account(actor), recording_id=stored.pk)


@jobs.handler("delete_recording", title="Delete a recording", queue=jobs.INTERACTIVE)
def _delete(run: jobs.Run, recording_id: int) -> None:
    removal.remove_recording(recording_id)
