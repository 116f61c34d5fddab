"""Exporting a library, and making a new library from an export."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from django.db import transaction

from cbr.models import Case, CaseClass, Intake, Library
from cbr.pipeline import library_format
from cbr.pipeline.interpretation import Rules
from cbr.pipeline.library_format import Fields, blaming, field, text
from cbr.services.base import trail, transactions
from cbr.services.base.access import COMMAND_LINE, Actor, Role, require
from cbr.services.curation import classes
from cbr.services.curation._rules import switch_rule
from cbr.services.library import case_rows, cases, intakes, visit_fields
from signals import kinds
from signals.arrays import Floats, Progress, no_progress
from signals.errors import InputError

_COLUMNS = {
    "label": "case_class__name",
    "subject": "subject__pseudonym",
    "id": "external_id",
    "retired": "retired",
    "origin": "origin",
    "origin_note": "origin_note",
    "labelled_by": "labelled_by__username",
    "key": "import_key",
    **{name: name for name in ("rate_hz", "unit", "start_s", "end_s", "context", "measures")},
}


def export(actor: Actor, library: Library, file: IO[bytes]) -> int:
    """Write the whole library as it is at one revision to an empty file, and count its cases."""
    require(actor, Role.CURATOR)
    with transactions.one_moment():
        library.refresh_from_db()
        count = _write(library, file)
        # Only inside a caller's transaction, which may be no snapshot.
        while not Library.objects.filter(pk=library.pk, revision=library.revision).exists():
            library.refresh_from_db()
            file.seek(0)
            file.truncate()
            count = _write(library, file)
    with transaction.atomic():
        trail.record(actor, "library.export", library, library=library, after={"cases": count})
    return count


def name_in(file: IO[bytes]) -> str:
    """The name of the exported library. It refuses what is plainly no export."""
    with library_format.opened(file) as (about, _), blaming("The library"):
        return text(about, "name")


def import_library(actor: Actor, file: IO[bytes], name: str = "") -> Library:
    """A new library, whole or not at all, under `name` or else its own. Its indexing is queued."""
    with intakes.opened(actor, library_in(file, name), must_be_new=True) as intake:
        stage(intake, file)
        with intakes.publishing(actor, intake, "library.import"):
            return intake.library


def library_in(file: IO[bytes], name: str = "") -> Library:
    """The exported library, unsaved and empty, under `name` or else its own."""
    with library_format.opened(file) as (about, _), blaming("The library"):
        description = classes.clean_text(text(about, "description", ""), "description")
        kind = text(about, "kind")
        rules_off = [rule for rule in library_format.rules_off(about) if rule in Rules.of_kind(kind)]
        return Library(
            name=name or text(about, "name"), kind=kind, description=description, rules_off=rules_off
        )


def add_export(
    actor: Actor, library: Library, file: IO[bytes], progress: Progress = no_progress
) -> cases.Added:
    """Add the exported cases that the library lacks, all or none. An empty library gets everything else too."""
    with intakes.opened(actor, library) as intake:
        offered = stage(intake, file, progress)
        with intakes.publishing(actor, intake, "library.import") as case_ids:
            take_description(intake, file, actor)
            return cases.Added(case_ids, offered - len(case_ids))


def stage(intake: Intake, file: IO[bytes], progress: Progress = no_progress) -> int:
    """Store the exported cases unseen, until the intake is published, and count them."""
    library, kind, done = intake.library, library_in(file, "-").kind, 0
    if kind != library.kind:
        raise InputError(
            f"The export holds {kind[:20]} cases, not {library.kind}; choose a library of that kind."
        )
    with library_format.opened(file) as (about, exported):
        described = _described_classes(library, about["classes"])
        meanings = {name: facts["meaning"] for name, facts in described.items()}
        if not CaseClass.with_unfinished.filter(library=library).exists():
            for batch in transactions.batches(described.values()):
                with intakes.step(intake):
                    new = (CaseClass(library=library, intake=intake, **facts) for facts in batch)
                    CaseClass.objects.bulk_create(new, ignore_conflicts=True)
        for rows in transactions.batches(_rows(kind, described, exported)):
            with intakes.step(intake):
                case_rows.store(
                    library, rows, lambda name, free: _placed(described[name], free), intake, meanings
                )
            done += len(rows)
            progress(done / about["cases"])
    return done


def take_description(intake: Intake, file: IO[bytes], actor: Actor = COMMAND_LINE) -> None:
    """Give a library that was empty the export's rules, and its description if it has none.

    Call it in the intake's last step.
    """
    library = intake.library
    if library.classes.exclude(intake=intake).exists():
        return
    exported = library_in(file, "-")
    library.description = library.description or exported.description
    library.save(update_fields=["description"])
    for rule in exported.rules_off:
        switch_rule(actor, library, rule, on=False)


def _write(library: Library, file: IO[bytes]) -> int:
    about = {
        "name": library.name,
        "kind": library.kind,
        "description": library.description,
        "revision": library.revision,
        "rules_off": library.rules_off,
        "classes": list(library.classes.values("name", "description", "group", "meaning", "position")),
    }
    columns = _COLUMNS | ({"fields": "fields"} if library.of_visits else {})
    rows = library.cases.order_by("pk").values_list("samples", *columns.values()).iterator()
    exported = ((dict(zip(columns, values, strict=True)), samples) for samples, *values in rows)
    return library_format.write(file, about, exported)


def _described_classes(library: Library, exported: list[Any]) -> dict[str, dict[str, Any]]:
    by_name: dict[str, dict[str, Any]] = {}
    for place, told in enumerate(exported):
        with blaming(f"Class {place + 1}"):
            told = told if isinstance(told, dict) else {}
            facts = classes.checked(
                text(told, "name"), text(told, "description", ""), text(told, "group", "")
            )
            if facts["name"] in by_name:
                raise InputError(f"The name {facts['name']!r} is there twice; remove one.")
            by_name[facts["name"]] = facts | {
                "meaning": library_format.meaning(told, kinds.get(library.kind)),
                "position": min(max(field(told, "position", int, place), 0), 10**6),
            }
    return by_name


def _placed(facts: dict[str, Any], position: int) -> dict[str, Any]:
    return {key: facts[key] for key in ("description", "group", "meaning")} | {"position": position}


def _rows(
    kind: str, described: dict[str, dict[str, Any]], exported: Iterator[tuple[Fields, Floats]]
) -> Iterator[case_rows.Row]:
    place_of: dict[str, int] = {}
    for place, (fields, samples) in enumerate(exported, 1):
        with blaming(f"Case {place}"):
            row = cases.row_of(
                kind, _new_case(fields, samples, kind), retired=field(fields, "retired", bool, False)
            )
            if row.label not in described:
                raise InputError(f"Its class {row.label!r} is not among the classes; list it there.")
            if re.fullmatch("[0-9a-f]{32}", key := text(fields, "key", "")):
                row.case.import_key = key
            if (first := place_of.setdefault(row.case.import_key, place)) != place:
                raise InputError(f"It repeats case {first} or its key; remove the case or the key.")
        yield row


def _new_case(fields: Fields, samples: Floats, kind: str) -> cases.NewCase:
    segment = library_format.segment(fields, samples, kinds.get(kind).unit)
    origin = text(fields, "origin", Case.Origin.IMPORT)
    if origin not in Case.Origin.values:
        raise InputError(f"Its origin must be one of {', '.join(Case.Origin.values)}; correct it.")
    # An account of that name here may be someone else, so the name becomes part of the note.
    who = text(fields, "labelled_by", "")
    note = "; ".join(filter(None, [text(fields, "origin_note", ""), who and f"labelled by {who}"]))
    subject, external_id = text(fields, "subject", "") or None, text(fields, "id", "")
    case = cases.NewCase(text(fields, "label"), segment, subject, external_id, origin, note)
    if kind != kinds.VISIT:
        return case
    known = field(fields, "fields", dict, {})
    return replace(case, fields=visit_fields.for_a_case({name: text(known, name) for name in known}))
