"""Uploaded case tables and library exports: kept aside, previewed, then imported whole or not at all."""

import shutil
import tempfile
from collections import Counter
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path, PurePath
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr import jobs
from cbr.jobs.registry import Handler
from cbr.models import Case, Job, Library
from cbr.models.curation import StagedImport
from cbr.pipeline import library_format
from cbr.services.base import files
from cbr.services.base.access import COMMAND_LINE, Actor, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.curation import exports
from cbr.services.library import case_tables, cases, intakes
from signals.arrays import part_of
from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, limits

ORIGINS = (Case.Origin.IMPORT, Case.Origin.PUBLIC, Case.Origin.SYNTHETIC)
_ROWS_SHOWN, _ERRORS_SHOWN, _SAMPLES_SHOWN = 8, 200, 200
_KEPT_FOR = timedelta(days=1)


def stage_table(
    actor: Actor, library: Library, file: IO[bytes], name: str, options: dict[str, Any]
) -> StagedImport:
    """Keep the table and queue its preview. `options` are those of `ReadOptions`, `origin` and `origin_note`."""
    require(actor, Role.CURATOR)
    if library_format.is_export(file):
        raise InputError(
            "This is a whole library, not a case table; choose “Import a library” under Libraries."
        )
    suffix = PurePath(name).suffix.lower()
    plain_suffix = suffix if suffix[1:].isalnum() and suffix.isascii() and len(suffix) < 8 else ""
    return _stage(actor, file, plain_suffix, _preview, library=library, options=_checked(options))


def stage_export(actor: Actor, file: IO[bytes], name: str = "") -> StagedImport:
    """Keep the export and queue its import as a new library."""
    require(actor, Role.CURATOR)
    own_name = exports.name_in(file)
    name = clean_name(name or own_name, "library name")
    if Library.objects.filter(name=name).exists():
        raise InputError(f"A library named {name!r} exists; choose another name.")
    return _stage(actor, file, ".zip", _import_export, is_export=True, options={"name": name})


def get(actor: Actor, import_id: int) -> StagedImport:
    require(actor, Role.CURATOR)
    own = StagedImport.objects.filter(created_by=account(actor)).select_related("library", "job")
    if staged := own.filter(pk=import_id).first():
        return staged
    raise NotFound("There is no such import of yours, or it has expired; upload the file again.")


def read_again(actor: Actor, staged: StagedImport, options: dict[str, Any]) -> None:
    with transaction.atomic():
        staged = _idle(actor, staged)
        staged.options, staged.preview = _checked(options), None
        _queue(actor, staged, _preview)


def confirm(actor: Actor, staged: StagedImport) -> None:
    with transaction.atomic():
        staged = _idle(actor, staged)
        if not staged.preview or staged.preview.get("problem") or staged.preview["faulty"]:
            raise InputError(
                "The table has faults, and it is imported whole or not at all; correct them first."
            )
        _queue(actor, staged, _import_table)


def give_up(actor: Actor, staged: StagedImport) -> None:
    discard(StagedImport.objects.filter(pk=get(actor, staged.pk).pk))


def discard(imports: QuerySet[StagedImport]) -> None:
    """Delete them with their files, and stop their jobs."""
    with transaction.atomic():
        for staged in imports.select_related("job"):
            if staged.job:
                jobs.cancel(staged.job)
            files.discard(staged.file)
        imports.delete()


def discard_expired() -> None:
    expired = StagedImport.objects.filter(created_at__lt=timezone.now() - _KEPT_FOR)
    discard(expired.exclude(job__state=Job.State.RUNNING))


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    origin = options.get("origin") or Case.Origin.IMPORT
    if origin not in ORIGINS:
        raise InputError(f"There is no origin {origin!r}; choose one of {', '.join(ORIGINS)}.")
    note = clean_name(options.get("origin_note", ""), "source", limit=300, required=False)
    return ReadOptions.from_dict(options).as_dict() | {"origin": origin, "origin_note": note}


def _stage(actor: Actor, file: IO[bytes], suffix: str, work: Handler, **fields: Any) -> StagedImport:
    limits.check_file_size(file.seek(0, 2))
    file.seek(0)
    discard_expired()
    stored = files.write("imports", suffix, lambda target: shutil.copyfileobj(file, target))
    with transaction.atomic():
        staged = StagedImport.objects.create(file=stored, created_by=account(actor), **fields)
        _queue(actor, staged, work)
    return staged


def _queue(actor: Actor, staged: StagedImport, work: Handler) -> None:
    staged.job = jobs.submit(work, by=account(actor), import_id=staged.pk)
    staged.save()


def _idle(actor: Actor, staged: StagedImport) -> StagedImport:
    StagedImport.objects.select_for_update().filter(pk=staged.pk).first()
    staged = get(actor, staged.pk)
    if staged.is_export or staged.outcome or (staged.job and staged.job.pending):
        raise InputError("This file is being read or has been imported; reload the page.")
    return staged


def _waiting(import_id: int) -> StagedImport | None:
    return StagedImport.objects.filter(pk=import_id, outcome__isnull=True).first()


def _prepared(staged: StagedImport) -> case_tables.Prepared:
    assert staged.library
    told = {name: staged.options[name] for name in ("origin", "origin_note")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table" + PurePath(staged.file).suffix)
        with default_storage.open(staged.file) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
        return case_tables.prepare(path, staged.library.kind, ReadOptions.from_dict(staged.options), **told)


@jobs.handler("preview-table", title="Read a case table", queue=jobs.INTERACTIVE)
def _preview(run: jobs.Run, import_id: int) -> None:
    if not (staged := _waiting(import_id)):
        return
    try:
        preview = _summary(staged)
    except AmbiguousInput as error:
        preview = {"problem": error.question, "option": error.option}
    except InputError as error:
        preview = {"problem": str(error)}
    with transaction.atomic():
        run.checkpoint()
        StagedImport.objects.filter(pk=import_id).update(preview=preview)


def _summary(staged: StagedImport) -> dict[str, Any]:
    assert staged.library
    prepared = _prepared(staged)
    known = set(staged.library.cases.values_list("import_key", flat=True))
    fresh = {key: case for case in prepared.cases if (key := cases.import_key(case)) not in known}
    names = set(staged.library.classes.values_list("name", flat=True))
    labels = Counter(clean_name(case.label, "label") for case in fresh.values())
    return {
        "new": len(fresh),
        "duplicates": len(prepared.cases) - len(fresh),
        "faulty": len(prepared.errors),
        "subjects": len({case.subject for case in fresh.values()} - {None}),
        "classes": [{"name": name, "cases": n, "new": name not in names} for name, n in labels.most_common()],
        "errors": [{"line": one.line, "message": one.message} for one in prepared.errors[:_ERRORS_SHOWN]],
        "warnings": prepared.warnings,
        "rows": [_row(case) for case in prepared.cases[:_ROWS_SHOWN]],
    }


def _row(case: cases.NewCase) -> dict[str, Any]:
    samples = case.segment.samples
    return {
        "label": case.label,
        "subject": case.subject,
        "id": case.external_id,
        "count": len(samples),
        "rate_hz": case.segment.rate_hz,
        "unit": case.segment.unit,
        "samples": samples[:: 1 + len(samples) // _SAMPLES_SHOWN].tolist(),
        "range": [float(samples.min()), float(samples.max())],
    }


@jobs.handler("import-table", title="Import a case table")
def _import_table(run: jobs.Run, import_id: int) -> None:
    if not (staged := _waiting(import_id)):
        return
    assert staged.library
    prepared = _prepared(staged)
    if prepared.errors:
        raise InputError(f"Line {prepared.errors[0].line}: {prepared.errors[0].message}")
    run.progress(0.2, "Storing the cases")
    actor = staged.created_by or COMMAND_LINE
    storing = part_of(run.progress, 0.2, 1)
    with intakes.opened(actor, staged.library, storing) as intake:
        offered = cases.stage(actor, intake, prepared.cases, progress=storing)
        with intakes.publishing(actor, intake, checkpoint=run.checkpoint) as case_ids:
            _finish(staged, intake.library, len(case_ids), offered - len(case_ids))


@jobs.handler("import-library", title="Import a library")
def _import_export(run: jobs.Run, import_id: int) -> None:
    if not (staged := _waiting(import_id)):
        return
    run.progress(0, "Storing the cases")
    actor = staged.created_by or COMMAND_LINE
    with ExitStack() as stack:
        with default_storage.open(staged.file) as file:
            library = exports.library_in(file, staged.options["name"])
            intake = stack.enter_context(intakes.opened(actor, library, run.progress, must_be_new=True))
            exports.stage(intake, file, run.progress)
        with intakes.publishing(actor, intake, "library.import", checkpoint=run.checkpoint) as case_ids:
            _finish(staged, intake.library, len(case_ids), 0)


def _finish(staged: StagedImport, library: Library, added: int, duplicates: int) -> None:
    outcome = {"added": added, "duplicates": duplicates}
    StagedImport.objects.filter(pk=staged.pk).update(library=library, file="", preview=None, outcome=outcome)
    files.discard(staged.file)
