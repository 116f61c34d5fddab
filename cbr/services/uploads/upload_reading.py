"""What becomes of an upload once it is read: a stored preview or, if confirmed, a recording and its analysis."""

from dataclasses import replace
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from cbr import jobs
from cbr.models.uploads import SUBJECT_TABLE, Upload
from cbr.services.analysis import analyses
from cbr.services.base import files
from cbr.services.base.access import COMMAND_LINE, NotFound
from cbr.services.library import lookup
from cbr.services.recordings import details, recordings
from cbr.services.uploads import _unpacking, previews
from signals.storage import save_recording, save_timeline


def unconfirmed(upload: Upload) -> QuerySet[Upload]:
    return Upload.objects.filter(pk=upload.pk, recording=None)


def queue(upload: Upload, lane: str = jobs.INTERACTIVE) -> None:
    with transaction.atomic():
        upload.job = jobs.submit(replace(_read, queue=lane), by=upload.owner, upload_id=upload.pk)
        unconfirmed(upload).update(job=upload.job)


@jobs.handler("read_upload", title="Read a recording", queue=jobs.INTERACTIVE)
def _read(run: jobs.Run, upload_id: int) -> None:
    if upload := Upload.objects.filter(pk=upload_id, recording=None).exclude(files=[]).first():
        run.progress(0.1, "Reading the file and finding its beats")
        if is_fresh(upload) and deal_out(upload, run):
            return
        preview = previews.examine(upload)
        run.progress(0.8, "Preparing the preview")
        store(upload, preview, run)


def is_fresh(upload: Upload) -> bool:
    """Whether a person brought the files as they are, and they have not been read yet."""
    chosen = upload.pasted or upload.unattended or upload.batch_id or upload.read_options.get("record")
    return not (chosen or upload.summary or upload.problem)


def deal_out(upload: Upload, run: jobs.Run | None = None) -> bool:
    """If the files are more than one recording, make an upload of each and queue its reading. Says if they were."""
    if not (entries := _unpacking.entries_of(upload)):
        return False
    with transaction.atomic():
        if run:
            run.checkpoint()
        if upload.pk is None:
            upload.save()
        elif not unconfirmed(upload).exclude(files=[]).select_for_update().first():
            return True
        for entry in entries:
            entry.batch_id = upload.batch_id or upload.pk
            entry.save()
            if entry.files and entry.purpose != SUBJECT_TABLE:
                queue(entry, jobs.BULK)
        emptied: dict[str, Any] = {"files": [], "subject": "", "problem": "", "question": None, "summary": {}}
        _change(upload, emptied | {"name": "Several files"})
        if upload.batch_id:  # an archive within an archive, whose entries take its place
            unconfirmed(upload).delete()
    return True


def store(upload: Upload, preview: previews.Preview, run: jobs.Run | None = None) -> None:
    if upload.confirmed and not preview.problem:
        _confirm(upload, preview, run)
        return
    changes: dict[str, Any] = {"problem": preview.problem, "question": preview.question, "timeline_file": ""}
    never_read = not (preview.recording or preview.question or upload.summary or upload.problem)
    if upload.unattended or never_read:
        changes |= {"files": [], "subject": "", "details": {}}
    else:
        # After a correction that cannot be read, the channels of the last reading stay, to be corrected again.
        changes |= {"summary": preview.summary or {"channels": upload.summary.get("channels", [])}}
        changes |= {"confirmed": False, **_written(upload, preview)}
    with transaction.atomic():
        if run:
            run.checkpoint()
        _change(upload, changes)


def _written(upload: Upload, preview: previews.Preview) -> dict[str, str]:
    written = {}
    if preview.recording and not upload.signals_file:
        written["signals_file"] = files.write("uploads", ".npz", partial(save_recording, preview.recording))
    if preview.timeline:
        written["timeline_file"] = files.write("uploads", ".npz", partial(save_timeline, preview.timeline))
    return written


def _change(upload: Upload, changes: dict[str, Any]) -> None:
    """Store the changes, and delete the files that nothing refers to afterwards."""
    current = Upload.objects.select_for_update().filter(pk=upload.pk).first()
    before = {*upload.stored_files, *(current.stored_files if current else ())}
    for name, value in changes.items():
        setattr(upload, name, value)
    stored = unconfirmed(upload).update(**changes)
    files.discard(*(before - set(upload.stored_files) if stored else before | set(upload.stored_files)))


def _confirm(upload: Upload, preview: previews.Preview, run: jobs.Run | None) -> None:
    assert preview.recording is not None
    actor = upload.owner or COMMAND_LINE
    library = None if upload.purpose else lookup.named(actor, preview.summary["library"])
    with transaction.atomic():
        if run:
            run.checkpoint()
        if not (held := unconfirmed(upload).select_for_update().first()):
            # A second click was quicker, or the upload was discarded.
            done = Upload.objects.filter(pk=upload.pk).first()
            if done is None:
                raise NotFound("The upload was discarded meanwhile; bring the file again.")
            upload.recording_id, upload.analysis_id = done.recording_id, done.analysis_id
            return
        stored = recordings.store(
            actor, upload.name, preview.recording, subject=held.subject or None, synthetic=upload.synthetic
        )
        if held.details:
            details.fill(actor, stored, held.details)
        options = previews.segment_options_of(upload)
        analysis = library and analyses.start(
            actor, stored, library, upload.method, options, timeline=preview.timeline
        )
        emptied = {
            "files": [],
            "signals_file": "",
            "timeline_file": "",
            "summary": {},
            "read_options": {},
            "subject": "",
            "details": {},
            "name": "",
        }
        _change(
            upload, {"recording": stored, "analysis": analysis, "problem": "", "question": None, **emptied}
        )
    previews.forget_signals()
