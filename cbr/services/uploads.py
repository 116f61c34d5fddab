"""From files or a paste to an analysis: receive, preview, correct, confirm.

The files are kept only until they are confirmed or discarded, and for a day at most. Small ones are read at
once and large ones by a job. `state` says where an upload stands.
"""

import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from functools import partial
from io import BytesIO
from pathlib import PureWindowsPath
from typing import IO, Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.models import Subject
from cbr.models.uploads import Upload
from cbr.services import analyses, files, libraries, previews, recordings, snapshots
from cbr.services.access import COMMAND_LINE, Actor, Conflict, NotFound, Role, account, require
from cbr.services.names import clean_name
from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, limits
from signals.segment.types import SegmentOptions
from signals.storage import save_recording, save_timeline

KEPT_FOR = timedelta(hours=24)
_READ_AT_ONCE_BYTES = 4 * 2**20
_SETTINGS = ("name", "subject", "read_options", "segment_options", "library_name", "method")


@dataclass(frozen=True)
class Settings:
    """An empty `name` is that of the file, and an empty `library` the starter that suits the channels."""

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
    """Take the named files of one record, or a paste. With `unattended` it goes on to an analysis by itself.

    With a `purpose`, such as labelling, it ends as a stored recording and is not analysed.
    Where it is clear at once that nothing can come of it, this raises `InputError` and keeps nothing.
    """
    require_bringer(actor, purpose)
    purge_stale()
    named = _named_files(given)
    upload = Upload(
        owner=account(actor),
        name="Pasted values" if isinstance(given, str) else _record_name([name for name, _ in named]),
        size=_checked_size([file for _, file in named]),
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
        preview = previews.examine(upload) if upload.size <= _READ_AT_ONCE_BYTES else None
        if preview and _is_hopeless(upload, preview):
            raise _refusal(preview)
        upload.save()
    except BaseException:
        files.discard(*upload.stored_files)
        raise
    _store(upload, preview) if preview else _queue(upload)
    return upload


def revise(actor: Actor, upload: Upload, settings: Settings, *, confirm: bool = False) -> Upload:
    """Read it again under other settings. With `confirm` it is analysed, unless something stands in the way."""
    upload = get(actor, upload.pk)
    if upload.recording_id:
        return upload
    if state(upload) == "reading":
        raise Conflict("The file is still being read; wait for its preview.")
    reread = settings.read_options.as_dict() != upload.read_options
    _apply(actor, upload, settings)
    upload.confirmed = confirm
    with transaction.atomic():
        changed = {name: getattr(upload, name) for name in (*_SETTINGS, "confirmed")}
        _unconfirmed(upload).update(**changed, job=None, **({"signals_file": ""} if reread else {}))
        if reread:
            files.discard(upload.signals_file)
            upload.signals_file = ""
    _store(upload, previews.examine(upload)) if upload.size <= _READ_AT_ONCE_BYTES else _queue(upload)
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
    require(actor, *(recordings.BRINGERS if purpose else [Role.CLINICIAN]))


def visible_to(actor: Actor) -> QuerySet[Upload]:
    require(actor, *recordings.BRINGERS)
    recent = Upload.objects.filter(created_at__gt=timezone.now() - KEPT_FOR)
    return recent.filter(owner=account(actor)).select_related("job")


def get(actor: Actor, upload_id: int) -> Upload:
    if upload := visible_to(actor).filter(pk=upload_id).first():
        return upload
    raise NotFound("There is no such upload; one that is not analysed is deleted after a day.")


def discard(actor: Actor, upload_id: int) -> None:
    _delete(Upload.objects.filter(pk=get(actor, upload_id).pk))


def purge_stale() -> None:
    _delete(Upload.objects.filter(created_at__lte=timezone.now() - KEPT_FOR))


def forget_subject(subject: Subject) -> None:
    """Delete the uploads that wait under this pseudonym. The others go with their recordings."""
    _delete(Upload.objects.filter(subject=subject.pseudonym))


def _delete(uploads: QuerySet[Upload]) -> None:
    for upload in uploads.select_related("job"):
        with transaction.atomic():
            if upload.job:
                jobs.cancel(upload.job)
            files.discard(*upload.stored_files)
            upload.delete()
        previews.forget_signals()


def _named_files(given: Sequence[tuple[str, IO[bytes]]] | str) -> list[tuple[str, IO[bytes]]]:
    if isinstance(given, str):
        return [("paste", BytesIO(given.encode(errors="replace")))]
    if not 0 < len(given) <= limits.MAX_ARCHIVE_FILES:
        raise InputError(f"Choose between 1 and {limits.MAX_ARCHIVE_FILES:,} files of one recording.")
    named = [(_plain_name(name), file) for name, file in given]
    if len({name.casefold() for name, _ in named}) < len(named):
        raise InputError("Two of the files have the same name; choose the files of one recording.")
    return named


def _plain_name(name: str) -> str:
    """The last part of the name, fit to be a file's name on any system."""
    printable = "".join(c for c in PureWindowsPath(name).name if c.isprintable() and c != ":")
    return printable.encode()[-200:].decode(errors="ignore").strip(". ") or "recording"


def _record_name(names: list[str]) -> str:
    main = [name for name in names if not name.lower().endswith((".dat", ".atr", ".json"))]
    return min(main or names, key=len)


def _checked_size(opened: list[IO[bytes]]) -> int:
    size = sum(file.seek(0, 2) or file.tell() for file in opened)
    for file in opened:
        file.seek(0)
    limits.check_file_size(size)
    return size


def _apply(actor: Actor, upload: Upload, settings: Settings) -> None:
    upload.name = clean_name(settings.name or upload.name, "recording's name", limit=200)
    upload.subject = clean_name(settings.subject, "subject", required=False)
    upload.method = snapshots.check_method(settings.method)
    upload.library_name = settings.library and libraries.named(actor, settings.library).name
    upload.read_options = settings.read_options.as_dict()
    upload.segment_options = asdict(settings.segment_options)


def _is_hopeless(upload: Upload, preview: previews.Preview) -> bool:
    """A question can be answered and a file's channels corrected. Typed numbers are better retyped."""
    if not preview.problem or upload.unattended:
        return bool(preview.problem)
    if preview.question:
        return False
    return preview.recording is None or (upload.pasted and len(preview.recording.channels) == 1)


def _refusal(preview: previews.Preview) -> InputError:
    if preview.question:
        return AmbiguousInput(**preview.question | {"choices": dict(preview.question["choices"])})
    return InputError(preview.problem)


def _unconfirmed(upload: Upload) -> QuerySet[Upload]:
    return Upload.objects.filter(pk=upload.pk, recording=None)


def _queue(upload: Upload) -> None:
    with transaction.atomic():
        upload.job = jobs.submit(_read, by=upload.owner, upload_id=upload.pk)
        _unconfirmed(upload).update(job=upload.job)


@jobs.handler("read_upload", title="Read a recording", queue=jobs.INTERACTIVE)
def _read(run: jobs.Run, upload_id: int) -> None:
    if upload := Upload.objects.filter(pk=upload_id, recording=None).first():
        run.progress(0.1, "Reading the file and finding its beats")
        preview = previews.examine(upload)
        run.progress(0.8, "Preparing the preview")
        _store(upload, preview, run)


def _store(upload: Upload, preview: previews.Preview, run: jobs.Run | None = None) -> None:
    if upload.confirmed and not preview.problem:
        _confirm(upload, preview, run)
        return
    changes: dict[str, Any] = {"problem": preview.problem, "question": preview.question, "timeline_file": ""}
    if upload.unattended:
        changes |= {"files": [], "subject": ""}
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
    stored = _unconfirmed(upload).update(**changes)
    files.discard(*(before - set(upload.stored_files) if stored else before | set(upload.stored_files)))


def _confirm(upload: Upload, preview: previews.Preview, run: jobs.Run | None) -> None:
    assert preview.recording is not None
    actor = upload.owner or COMMAND_LINE
    library = None if upload.purpose else libraries.named(actor, preview.summary["library"])
    with transaction.atomic():
        if run:
            run.checkpoint()
        if not _unconfirmed(upload).select_for_update().first():
            # A second click was quicker, or the upload was discarded.
            done = get(actor, upload.pk)
            upload.recording_id, upload.analysis_id = done.recording_id, done.analysis_id
            return
        stored = recordings.store(
            actor, upload.name, preview.recording, subject=upload.subject or None, synthetic=upload.synthetic
        )
        options = previews.segment_options_of(upload)
        analysis = library and analyses.start(actor, stored, library, upload.method, options)
        emptied = {
            "files": [],
            "signals_file": "",
            "timeline_file": "",
            "summary": {},
            "subject": "",
            "name": "",
        }
        _change(
            upload, {"recording": stored, "analysis": analysis, "problem": "", "question": None, **emptied}
        )
    previews.forget_signals()
