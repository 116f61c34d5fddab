"""Uploaded case tables, records and library exports: kept aside, previewed, then imported whole or not at all."""

import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from pathlib import PurePath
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
from cbr.services.curation import _visit_files, exports, staged_files
from cbr.services.curation._visit_cases import settle_visits
from cbr.services.curation._visit_files import Named
from cbr.services.library import cases, intakes, libraries, wfdb_records
from signals import kinds
from signals.arrays import part_of
from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, limits

ORIGINS = (Case.Origin.IMPORT, Case.Origin.PUBLIC, Case.Origin.SYNTHETIC)
_KEPT_FOR = timedelta(days=1)
_QUICKLY_READ_BYTES = 2**20  # a few seconds; a larger table would hold up the clinicians' queue


def stage_table(
    actor: Actor, library: Library, file: IO[bytes], name: str, options: dict[str, Any]
) -> StagedImport:
    """Keep the table and queue its preview. `options` are those of `ReadOptions`, `origin` and `origin_note`."""
    require(actor, Role.CURATOR)
    if library.of_visits:
        return stage_visits(actor, library, (name, file), [], options)
    if library_format.is_export(file):
        raise InputError(
            "This is a whole library, not a case table; choose “Import a library” under Libraries."
        )
    suffix = PurePath(name).suffix.lower()
    if suffix in wfdb_records.SUFFIXES and suffix != ".dat":  # a table may be called .dat too
        return stage_records(actor, library, [(name, file)], options)
    if wfdb_records.is_archive(file):
        wfdb_records.cutter_of(library.kind)
        told = _checked(options) | {"records": True}
        return _stage(actor, file, ".zip", _preview, library=library, options=told)
    plain_suffix = suffix if suffix[1:].isalnum() and suffix.isascii() and len(suffix) < 8 else ""
    return _stage(actor, file, plain_suffix, _preview, library=library, options=_checked(options))


def stage_records(
    actor: Actor, library: Library, given: Sequence[tuple[str, IO[bytes]]], options: dict[str, Any]
) -> StagedImport:
    """Keep the files of annotated WFDB records, each with its name, and queue their preview."""
    require(actor, Role.CURATOR)
    names = [PurePath(name).name for name, _ in given]
    if not any(name.lower().endswith(".hea") for name in names):
        raise InputError(
            "No WFDB header is among these files; choose one case table, one zip file, "
            "or each record's .hea together with its .atr and .dat."
        )
    if len(set(names)) < len(names):
        raise InputError("Two of the files have one name; zip each record in a folder of its own.")
    with tempfile.TemporaryFile() as packed:
        with zipfile.ZipFile(packed, "w") as archive:
            for name, (_, file) in zip(names, given, strict=True):
                file.seek(0)
                with archive.open(name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(file, member)
        return stage_table(actor, library, packed, "records.zip", options)


def stage_visits(
    actor: Actor, library: Library, table: Named, recordings: Sequence[Named], options: dict[str, Any]
) -> StagedImport:
    """Keep a subject table and the files of its recordings, and queue their preview.

    Without recordings, the table brings the visits that were imported before up to date.
    """
    require(actor, Role.CURATOR)
    libraries.require_kind(library, kinds.VISIT)
    with tempfile.TemporaryFile() as packed:
        _visit_files.pack(packed, table, recordings)
        return _stage(actor, packed, ".zip", _preview, library=library, options=_checked(options))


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
        staged.options = _checked(options) | {"records": staged.options.get("records", False)}
        staged.preview = None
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
    told = {"origin": origin, "origin_note": note, "date_order": options.get("date_order") or None}
    return ReadOptions.from_dict(options).as_dict() | told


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
    of_visits = staged.library and staged.library.of_visits  # small files, but slow to describe
    if of_visits or default_storage.size(staged.file) > _QUICKLY_READ_BYTES:
        work = replace(work, queue=jobs.BULK)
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


@jobs.handler("preview-table", title="Read a case table", queue=jobs.INTERACTIVE)
def _preview(run: jobs.Run, import_id: int) -> None:
    if not (staged := _waiting(import_id)):
        return
    try:
        preview = staged_files.summary(staged, run.progress)
    except AmbiguousInput as error:
        preview = {"problem": error.question, "option": error.option}
    except InputError as error:
        preview = {"problem": str(error)}
    with transaction.atomic():
        run.checkpoint()
        StagedImport.objects.filter(pk=import_id).update(preview=preview)


@jobs.handler("import-table", title="Import a case table")
def _import_table(run: jobs.Run, import_id: int) -> None:
    if not (staged := _waiting(import_id)):
        return
    assert staged.library
    read_share = 0.95 if staged.library.of_visits else 0.2
    actor, storing = staged.created_by or COMMAND_LINE, part_of(run.progress, read_share, 1)
    reading = part_of(run.progress, 0, read_share) if staged.library.of_visits else storing
    with (
        staged_files.read(staged, reading) as found,
        intakes.opened(actor, staged.library, storing) as intake,
    ):
        if found.errors:
            raise InputError(f"Line {found.errors[0].line}: {found.errors[0].message}")
        run.progress(read_share, "Storing the cases")
        offered = cases.stage(actor, intake, found.cases, found.classes, storing)
        with intakes.publishing(actor, intake, checkpoint=run.checkpoint) as case_ids:
            settle_visits(actor, intake.library, found.visits.found)
            updated = found.visits.updated
            _finish(staged, intake.library, len(case_ids), offered - len(case_ids) - updated, updated)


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


def _finish(staged: StagedImport, library: Library, added: int, duplicates: int, updated: int = 0) -> None:
    outcome = {"added": added, "duplicates": duplicates} | ({"updated": updated} if updated else {})
    StagedImport.objects.filter(pk=staged.pk).update(library=library, file="", preview=None, outcome=outcome)
    files.discard(staged.file)
