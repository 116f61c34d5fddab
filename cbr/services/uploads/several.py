"""An upload of several recordings, each of which is analysed as it stands."""

from dataclasses import replace
from pathlib import PurePosixPath

from django.db import transaction

from cbr import jobs
from cbr.models.uploads import Upload
from cbr.services.analysis import analyses
from cbr.services.base import files
from cbr.services.base.access import COMMAND_LINE, Actor, Conflict, Role, require
from cbr.services.library import lookup
from cbr.services.recordings import recordings
from cbr.services.uploads import previews, upload_reading, uploads
from signals.readers import ReadOptions


def holds_several(upload: Upload) -> bool:
    return bool(upload.question and upload.question["option"] == "record" and not upload.purpose)


def analyse_each(actor: Actor, upload: Upload) -> None:
    """Those that raise a question or a problem stay in the upload, to be opened singly."""
    require(actor, Role.CLINICIAN)
    upload = uploads.get(actor, upload.pk)
    if not holds_several(upload) or uploads.state(upload) != "question":
        raise Conflict("This upload holds no recordings to choose among; reload its page.")
    with transaction.atomic():
        job = jobs.submit(_read_each, by=upload.owner, upload_id=upload.pk)
        upload_reading.unconfirmed(upload).update(job=job)


@jobs.handler("read_each", title="Read several recordings")
def _read_each(run: jobs.Run, upload_id: int) -> None:
    upload = Upload.objects.filter(pk=upload_id, recording=None).first()
    if not (upload and upload.question):
        return
    left, options = dict(upload.question["choices"]), ReadOptions.from_dict(upload.read_options)
    records, actor = list(left), upload.owner or COMMAND_LINE
    for done, record in enumerate(records):
        run.progress(done / len(records), f"Reading recording {done + 1} of {len(records)}")
        upload.read_options = replace(options, record=record).as_dict()
        preview = previews.examine(upload)
        library = None if preview.problem else lookup.named(actor, preview.summary["library"])
        # Taking a record off the list and storing it are one step, so a second run stores none twice.
        with transaction.atomic():
            run.checkpoint()
            if library and preview.recording:
                stored = recordings.store(actor, PurePosixPath(record).name[-200:], preview.recording)
                analyses.start(actor, stored, library, upload.method, timeline=preview.timeline)
                del left[record]
            else:
                left[record] = f"{record}: {preview.problem}"
            question = {
                "question": "These need a closer look. Which will you open?",
                "choices": [*left.items()],
            }
            upload_reading.unconfirmed(upload).update(question=upload.question | question)
            if not left:
                files.discard(*upload.stored_files)
                upload_reading.unconfirmed(upload).update(
                    files=[], question=None, name="", summary={"analysed": len(records)}
                )
