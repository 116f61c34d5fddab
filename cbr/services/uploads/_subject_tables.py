"""A subject table, laid over the files of a batch or over recordings that are already stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files.storage import default_storage

from cbr.models import StoredRecording
from cbr.models.uploads import Upload
from cbr.services.base import transactions
from cbr.services.base.access import Actor, Conflict, Role, account, require
from cbr.services.recordings import details, recordings
from cbr.services.uploads import several, upload_reading, uploads
from signals.errors import InputError
from signals.readers import SubjectRow, SubjectTable, match_subjects, read_subject_table

Target = Upload | StoredRecording

_TITLES = {"subject": "subject", "label": "label", "age_years": "age", "sex": "sex", "date": "date"}


@dataclass(frozen=True)
class Match:
    """`known` is what the row gives. `replaced` has the name and the earlier text of each thing that it overwrites."""

    target: Target
    row: SubjectRow
    known: details.Known
    replaced: list[tuple[str, object]]


@dataclass(frozen=True)
class Plan:
    """What applying a table would do."""

    matches: list[Match]
    unmatched_rows: list[SubjectRow]
    unmatched_files: list[str]
    warnings: list[str]


def read(content: bytes, answers: Mapping[str, str]) -> SubjectTable:
    """Read a table that is stored nowhere. `answers` settles the questions of `AmbiguousInput`, by option."""
    with TemporaryDirectory(prefix="pulsecase-", ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "table")).write_bytes(content)
        return read_subject_table(
            path, date_order=answers.get("date_order"), sheet=answers.get("subjects_sheet")
        )


def content_of(entry: Upload) -> bytes:
    """Return the table that came with a batch."""
    with default_storage.open(entry.files[0][1]) as file:
        return bytes(file.read())


def plan(actor: Actor, table: SubjectTable, batch: Upload | None = None) -> Plan:
    """Match the table to the batch's files, or without one to the actor's own recordings. Nothing is changed."""
    require(actor, Role.CLINICIAN)
    targets = _targets(actor, batch)
    matching = match_subjects(table, {one: one.name for one in targets})
    by_subject = {row.subject: row for row in table.rows if not row.file}
    rows = {one: row for one in targets if (row := matching.rows.get(one) or _own_row(one, by_subject))}
    used = {row.line for row in rows.values()}
    return Plan(
        [_match(target, row, table) for target, row in rows.items()],
        [row for row in table.rows if row.line not in used],
        [one.name for one in targets if one not in rows],
        [*table.warnings, *matching.notes],
    )


def apply(actor: Actor, planned: Plan, brought: Upload | None = None) -> None:
    """Carry out a plan, and delete the table if it was `brought` with a batch. It is safe to repeat."""
    if not planned.matches:
        raise InputError("No row of the table fits a file; check its column “file”.")
    for match in planned.matches:
        with transactions.brief():
            _fill(actor, match.target, match.known)
    if brought:
        uploads.discard(actor, brought.pk)


def _targets(actor: Actor, batch: Upload | None) -> list[Target]:
    if batch is None:
        own = recordings.visible_to(actor).filter(owner=account(actor))
        return list(own.select_related("subject").order_by("pk"))
    if batch.purpose or not several.is_batch(batch):
        raise Conflict("A subject table goes with several files that are to be analysed; bring those first.")
    entries = [one.upload for one in several.entries(actor, batch) if one.state not in ("refused", "table")]
    return [one.recording or one for one in entries if not one.recording or one.recording.owner_id]


def _known_of(target: Target) -> details.Known:
    if isinstance(target, Upload):
        return {**target.details, "subject": target.subject}
    return details.of_recording(target)


def _own_row(target: Target, by_subject: Mapping[str, SubjectRow]) -> SubjectRow | None:
    """Return the row of the subject that a recording already has, unless it is for another day."""
    known = _known_of(target)
    row = by_subject.get(known["subject"] or "")
    return None if row and row.date and known.get("date") not in (None, row.date.isoformat()) else row


def _match(target: Target, row: SubjectRow, table: SubjectTable) -> Match:
    old, known = _known_of(target), details.of_row(row)
    if old["subject"] and not table.names_subjects:
        del known["subject"]
    new = details.merged(old, known)
    replaced = [
        (title, old[name])
        for name, title in _TITLES.items()
        if old.get(name) not in (None, "", new.get(name))
    ]
    replaced += [(name, text) for name, text in old.get("fields", []) if [name, text] not in new["fields"]]
    return Match(target, row, known, replaced)


def _fill(actor: Actor, target: Target, known: details.Known) -> None:
    if isinstance(target, Upload):
        held = Upload.objects.select_for_update().filter(pk=target.pk).first()
        if held and held.recording:  # it was analysed since the plan was made
            details.fill(actor, held.recording, known)
        elif held:
            new = details.merged(_known_of(held), known)
            upload_reading.unconfirmed(held).update(subject=new.pop("subject"), details=new)
    elif recordings.visible_to(actor).filter(pk=target.pk).exists():
        details.fill(actor, target, known)
