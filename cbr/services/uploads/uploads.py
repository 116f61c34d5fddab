"""From files or a paste to an analysis: receive, preview, correct, confirm.

The files are kept only until they are confirmed or discarded, and for a day at most. Small ones are read at
once and large ones by a job. `state` says where an upload stands.
"""

import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from functools import partial
from typing import IO

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.models.uploads import SUBJECT_TABLE, Upload
from cbr.services.base import files
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.library import libraries, lookup, snapshots
from cbr.services.recordings import recordings
from cbr.services.uploads import previews, upload_files, upload_reading
from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions
from signals.segment.types import SegmentOptions

KEPT_FOR = timedelta(hours=24)
_READ_AT_ONCE_BYTES = 4 * 2**20
_SETTINGS = ("name", "subject", "read_options", "segment_options", "library_name", "method")


@dataclass(frozen=True)
class Settings:
    """How an upload is to be read and analysed.

    An empty `name` is that of the file, and an empty `library` the default that suits the channels.
    """

    name: str = ""
    subject: str = ""
    read_options: ReadOptions = field(default_factory=ReadOptions)
    segment_options: SegmentOptions = field(default_factory=SegmentOptions)
    library: str = ""
    method: str = "learned"


def receive(
    actor: Actor,
    given: Sequence[tuple[str, IO[bytes]]] | str,
    settings: Settings | None = None,
    *,
    unattended: bool = False,
    synthetic: bool = False,
    purpose: str = "",
) -> Upload:
    """Take named files, or a paste. With `unattended` it is one record, and goes on to an analysis by itself.

    Otherwise several recordings become the upload's `entries`.
    With a `purpose`, such as labelling, it ends as a stored recording and is not analysed.
    Where it is clear at once that nothing can come of it, this raises `InputError` and keeps nothing.
    """
    require_bringer(actor, purpose)
    purge_stale()
    named = upload_files.named_files(given)
    upload = Upload(
        owner=account(actor),
        name="Pasted values"
        if isinstance(given, str)
        else upload_files.record_name([name for name, _ in named]),
        size=upload_files.checked_size([file for _, file in named]),
        pasted=isinstance(given, str),
        synthetic=synthetic,
        purpose=purpose,
        unattended=unattended,
        confirmed=unattended,
    )
    _apply(actor, upload, settings or Settings())
    try:
        for name, file in named:
            upload.files.append([name, files.write("uploads", "", partial(shutil.copyfileobj, file))])
        at_once = upload.size <= _READ_AT_ONCE_BYTES
        if at_once and upload_reading.is_fresh(upload) and upload_reading.deal_out(upload):
            return upload
        preview = previews.examine(upload) if at_once else None
        if preview and _is_hopeless(upload, preview):
            raise _refusal(preview)
        upload.save()
        upload_reading.store(upload, preview) if preview else upload_reading.queue(upload)
    except BaseException:
        files.discard(*upload.stored_files)
        Upload.objects.filter(pk=upload.pk, recording=None).delete()
        raise
    return upload


def revise(actor: Actor, upload: Upload, settings: Settings, *, confirm: bool = False) -> Upload:
    """Read it again under other settings. With `confirm` it is analysed, unless something stands in the way."""
    upload = get(actor, upload.pk)
    if upload.recording_id:
        return upload
    if state(upload) == "reading":
        raise Conflict("The file is still being read; wait for its preview.")
    if not upload.files or upload.purpose == SUBJECT_TABLE:
        raise Conflict("This upload holds no file to read; reload its page.")
    reread = settings.read_options.as_dict() != upload.read_options
    outdated = ["signals_file"] * reread
    if reread or settings.segment_options != previews.segment_options_of(upload):
        outdated.append("timeline_file")
    _apply(actor, upload, settings)
    upload.confirmed = confirm
    with transaction.atomic():
        files.discard(*(getattr(upload, name) for name in outdated))
        for name in outdated:
            setattr(upload, name, "")
        changed = {name: getattr(upload, name) for name in (*_SETTINGS, *outdated, "confirmed")}
        upload_reading.unconfirmed(upload).update(**changed, job=None)
    if upload.size <= _READ_AT_ONCE_BYTES:
        upload_reading.store(upload, previews.examine(upload))
    else:
        upload_reading.queue(upload)
    return upload


def settings_of(upload: Upload) -> Settings:
    read_options, segment_options = (
        ReadOptions.from_dict(upload.read_options),
        previews.segment_options_of(upload),
    )
    return Settings(
        upload.name, upload.subject, read_options, segment_options, upload.library_name, upload.method
    )


def state(upload: Upload) -> str:
    """One of reading, failed (see `problem`, or the job's error), question, ready and done."""
    if upload.recording_id:
        return "done"
    if upload.job and upload.job.state != upload.job.State.DONE:
        return "reading" if upload.job.pending else "failed"
    if upload.question and not upload.unattended:
        return "question"
    return "failed" if upload.problem else "ready"


def require_bringer(actor: Actor, purpose: str) -> None:
    """Refuse an actor who may not upload for this purpose.

    A purpose is "lab:PAGE" or "label:LIBRARY_ID". Whoever could not go on there is refused at once.
    """
    area, _, place = purpose.partition(":")
    require(actor, *{"lab": recordings.BRINGERS, "label": [Role.CURATOR], "": [Role.CLINICIAN]}[area])
    if area == "label":
        libraries.get(actor, int(place))


def visible_to(actor: Actor) -> QuerySet[Upload]:
    require(actor, *recordings.BRINGERS)
    recent = Upload.objects.filter(created_at__gt=timezone.now() - KEPT_FOR)
    return recent.filter(owner=account(actor)).select_related("job")


def unfinished(actor: Actor) -> QuerySet[Upload]:
    """What the actor brought and has neither analysed nor discarded. A batch stands for its entries."""
    pending = visible_to(actor).filter(recording=None, unattended=False)
    open_batch = Q(pk__in=pending.exclude(batch=None).values("batch"))
    return pending.filter(open_batch | ~Q(files=[]) | ~Q(problem=""), batch=None)


def get(actor: Actor, upload_id: int) -> Upload:
    if upload := visible_to(actor).filter(pk=upload_id).first():
        return upload
    raise NotFound("There is no such upload; one that is not analysed is deleted after a day.")


def discard(actor: Actor, upload_id: int) -> None:
    """Delete the upload with its entries. Recordings that came of them stay."""
    _delete(Upload.objects.filter(pk=get(actor, upload_id).pk))


@jobs.chore
def purge_stale() -> None:
    _delete(Upload.objects.filter(created_at__lte=timezone.now() - KEPT_FOR))


def waiting_of(pseudonym: str) -> QuerySet[Upload]:
    """Those under the pseudonym, and those named after it, as `s017_rest.edf` is. `s0171.edf` is not.

    So are the subject tables that have a row for it.
    """
    word = re.compile(rf"(?<![^\W_]){re.escape(pseudonym)}(?![^\W_])", re.IGNORECASE)
    waiting = Upload.objects.filter(recording=None).values_list("pk", "name", "files")
    named = [pk for pk, name, files in waiting if any(map(word.search, [name, *(own for own, _ in files)]))]
    tables = Upload.objects.filter(purpose=SUBJECT_TABLE).values_list("pk", "details")
    named += [pk for pk, details in tables if pseudonym in details["subjects"]]
    return Upload.objects.filter(Q(subject=pseudonym) | Q(pk__in=named))


def forget_subject(pseudonym: str) -> None:
    """Delete the uploads of this subject that still wait. The others go with their recordings."""
    _delete(waiting_of(pseudonym))


def _delete(uploads: QuerySet[Upload]) -> None:
    for upload in uploads.select_related("job"):
        with transaction.atomic():
            _delete(upload.entries.all())
            if upload.job:
                jobs.cancel(upload.job)
            files.discard(*upload.stored_files)
            upload.delete()
        previews.forget_signals()


def _apply(actor: Actor, upload: Upload, settings: Settings) -> None:
    upload.name = clean_name(settings.name or upload.name, "recording's name", limit=200)
    upload.subject = clean_name(settings.subject, "subject", required=False)
    upload.method = snapshots.check_method(settings.method)
    upload.library_name = settings.library and lookup.named(actor, settings.library).name
    upload.read_options = settings.read_options.as_dict()
    upload.segment_options = asdict(settings.segment_options)


def _is_hopeless(upload: Upload, preview: previews.Preview) -> bool:
    """Whether no setting could make the upload readable.

    A question can be answered and a file's channels corrected. Typed numbers are better retyped.
    """
    if not preview.problem or upload.unattended:
        return bool(preview.problem)
    if preview.question:
        return False
    return preview.recording is None or (upload.pasted and len(preview.recording.channels) == 1)


def _refusal(preview: previews.Preview) -> InputError:
    if asked := preview.question:
        return AmbiguousInput(asked["question"], asked["option"], dict(asked["choices"]))
    return InputError(preview.problem)
