"""A batch: an upload of several recordings, each of which ends as analysed, waiting or refused."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from django.db import transaction

from cbr import jobs
from cbr.models.uploads import SUBJECT_TABLE, Upload
from cbr.services.base import transactions
from cbr.services.base.access import Actor, Conflict, Role, require
from cbr.services.base.names import clean_name
from cbr.services.uploads import upload_reading, uploads
from signals.errors import InputError


@dataclass(frozen=True)
class Entry:
    """`state` is reading, ready, held (it needs a closer look), refused, done, or table for a subject table.

    `reason` explains held and refused.
    """

    upload: Upload
    state: str
    reason: str = ""

    @property
    def waits(self) -> bool:
        return self.state in ("ready", "held")


def is_batch(upload: Upload) -> bool:
    return not (upload.files or upload.problem or upload.recording_id)


def is_table(upload: Upload) -> bool:
    return upload.purpose == SUBJECT_TABLE


def holds_several(upload: Upload) -> bool:
    """Whether its recordings are yet to be listed, as those of an archive within an archive are."""
    return bool(upload.question and upload.question["option"] == "record")


def any_waiting(batch: Upload) -> bool:
    return batch.entries.exclude(files=[]).exists()


def entries(actor: Actor, batch: Upload) -> list[Entry]:
    found = uploads.get(actor, batch.pk).entries.order_by("pk")
    return [_entry(one) for one in found.select_related("job", "recording__subject", "analysis__library")]


def name_subjects(actor: Actor, batch: Upload, pseudonyms: Mapping[int, str]) -> None:
    """Give waiting entries, by their ids, a pseudonym each. All or nothing."""
    waiting = [one.upload for one in entries(actor, batch) if one.waits and one.upload.pk in pseudonyms]
    with transaction.atomic():
        for upload in waiting:
            subject = clean_name(pseudonyms[upload.pk], f"subject of {upload.name}", required=False)
            upload_reading.unconfirmed(upload).update(subject=subject)


def analyse_each(actor: Actor, upload: Upload, entry_ids: Collection[int] | None = None) -> None:
    """Queue the analysis of all entries, or of those named. Any that raises a question or a problem goes on waiting."""
    require(actor, Role.CLINICIAN)
    if upload.purpose:
        raise InputError(
            "These recordings were not brought to be analysed; open the one that you want to use."
        )
    for entry in entries(actor, upload):
        if entry.state in ("ready", "reading") and (entry_ids is None or entry.upload.pk in entry_ids):
            _confirm_later(entry.upload)


def _confirm_later(entry: Upload) -> None:
    with transactions.brief():
        if entry.job and not entry.confirmed:
            jobs.cancel(entry.job)  # a reading under way would end in a preview
        # The condition keeps a second click from queueing it again.
        if upload_reading.unconfirmed(entry).filter(confirmed=False).update(confirmed=True):
            upload_reading.queue(entry, jobs.BULK)


def deal_out_later(actor: Actor, upload: Upload) -> None:
    upload = uploads.get(actor, upload.pk)
    if not holds_several(upload) or uploads.state(upload) == "reading":
        raise Conflict("This upload holds no recordings to list; reload its page.")
    with transaction.atomic():
        job = jobs.submit(_read_each, by=upload.owner, upload_id=upload.pk)
        upload_reading.unconfirmed(upload).update(job=job)


def _entry(upload: Upload) -> Entry:
    state = "table" if is_table(upload) else uploads.state(upload)
    if state in ("table", "done", "reading", "ready"):
        return Entry(upload, state)
    if state == "question" and upload.question:
        return Entry(upload, "held", upload.question["question"])
    reason = upload.problem or (upload.job and upload.job.error) or "The reading was cancelled."
    return Entry(upload, "held" if upload.files else "refused", reason)


@jobs.handler("read_each", title="Read several recordings")
def _read_each(run: jobs.Run, upload_id: int) -> None:
    if upload := Upload.objects.filter(pk=upload_id, recording=None).exclude(files=[]).first():
        upload_reading.deal_out(upload, run)
