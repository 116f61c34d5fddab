"""Exporting a library, and making a new library from an export."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import IO, Any

from django.db import transaction
from django.db.models import Max

from cbr.models import Case, CaseClass, Library
from cbr.pipeline import library_format
from cbr.pipeline.library_format import Fields, blaming, field, text
from cbr.services.base import trail
from cbr.services.base.access import Actor, Role, require
from cbr.services.base.names import clean_name
from cbr.services.curation import classes, library_edits
from cbr.services.library import cases, libraries
from signals import kinds
from signals.arrays import Floats, Progress, no_progress
from signals.errors import InputError

_BATCH = 2000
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
    library.refresh_from_db()
    revision = library.revision
    count = _write(library, file)
    with transaction.atomic():
        libraries.lock(library)
        if library.revision != revision:  # Only now are others made to wait.
            file.seek(0)
            file.truncate()
            count = _write(library, file)
        trail.record(actor, "library.export", library, library=library, after={"cases": count})
    return count


def name_in(file: IO[bytes]) -> str:
    """The name of the exported library. It refuses what is plainly no export."""
    with library_format.opened(file) as (about, _), blaming("The library"):
        return text(about, "name")


def import_library(actor: Actor, file: IO[bytes], name: str = "") -> Library:
    """A new library, whole or not at all, under `name` or else its own. Its indexing is queued."""
    require(actor, Role.CURATOR)
    with library_format.opened(file) as (about, _), blaming("The library"):
        told = name or text(about, "name"), text(about, "kind")
    with transaction.atomic():
        library = libraries.create(actor, *told)
        add_export(actor, library, file)
    return library


def add_export(
    actor: Actor, library: Library, file: IO[bytes], progress: Progress = no_progress
) -> cases.Added:
    """Add the exported cases that the library lacks, all or none. An empty library gets everything else too."""
    require(actor, Role.CURATOR)
    added = cases.Added()
    with library_format.opened(file) as (about, exported), transaction.atomic():
        libraries.lock(library)
        with blaming("The library"):
            kind, description = (
                text(about, "kind"),
                classes.clean_text(text(about, "description", ""), "description"),
            )
        if kind != library.kind:
            raise InputError(
                f"The export holds {kind[:20]} cases, not {library.kind}; choose a library of that kind."
            )
        described, was_empty = _described_classes(about["classes"]), not library.classes.exists()
        if was_empty:
            library.description = library.description or description
            library.save(update_fields=["description"])
            for facts in described.values():
                library.classes.create(**facts)
        fresh = _fresh_cases(library, described, exported)
        while batch := list(islice(fresh, _BATCH)):
            added.case_ids += [case.pk for case in Case.objects.bulk_create(batch)]
            progress(len(added.case_ids) / about["cases"])
        added.duplicates = about["cases"] - len(added.case_ids)
        if added.case_ids or was_empty:
            libraries.advance(library)
            library_edits.finish_filling(actor, library, "library.import", {"added": len(added.case_ids)})
    return added


def _write(library: Library, file: IO[bytes]) -> int:
    about = {
        "name": library.name,
        "kind": library.kind,
        "description": library.description,
        "revision": library.revision,
        "classes": list(library.classes.values("name", "description", "group", "position")),
    }
    rows = library.cases.order_by("pk").values_list("samples", *_COLUMNS.values()).iterator()
    exported = ((dict(zip(_COLUMNS, values, strict=True)), samples) for samples, *values in rows)
    return library_format.write(file, about, exported)


def _described_classes(exported: list[Any]) -> dict[str, dict[str, Any]]:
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
                "position": min(max(field(told, "position", int, place), 0), 10**6)
            }
    return by_name


def _fresh_cases(
    library: Library, described: dict[str, dict[str, Any]], exported: Iterator[tuple[Fields, Floats]]
) -> Iterator[Case]:
    @cache
    def class_named(name: str) -> CaseClass:
        after_the_last = library.classes.aggregate(last=Max("position", default=-1))["last"] + 1
        return library.classes.get_or_create(
            name=name, defaults=described[name] | {"position": after_the_last}
        )[0]

    subject_named = cache(cases.subject_named)
    known = set(library.cases.values_list("import_key", flat=True))
    place_of: dict[str, int] = {}
    for place, (fields, samples) in enumerate(exported, 1):
        with blaming(f"Case {place}"):
            told = _new_case(fields, samples, library.kind)
            cases.check(library.kind, told)
            if (label := clean_name(told.label, "label")) not in described:
                raise InputError(f"Its class {label!r} is not among the classes; list it there.")
            key, retired = text(fields, "key", ""), field(fields, "retired", bool, False)
            key = key if re.fullmatch("[0-9a-f]{32}", key) else cases.import_key(told)
            if (first := place_of.setdefault(key, place)) != place:
                raise InputError(f"It repeats case {first} or its key; remove the case or the key.")
        if key not in known:
            yield Case(
                library=library,
                case_class=class_named(label),
                subject=subject_named(told.subject),
                external_id=told.external_id.strip(),
                origin=told.origin,
                origin_note=told.origin_note[:300],
                signal_hash=cases.signal_hash(told.segment),
                import_key=key,
                retired=retired,
                added_revision=library.revision + 1,
                revision=library.revision + 1,
                **Case.fields_of(told.segment),
            )


def _new_case(fields: Fields, samples: Floats, kind: str) -> cases.NewCase:
    segment = library_format.segment(fields, samples, kinds.get(kind).unit)
    origin = text(fields, "origin", Case.Origin.IMPORT)
    if origin not in Case.Origin.values:
        raise InputError(f"Its origin must be one of {', '.join(Case.Origin.values)}; correct it.")
    # An account of that name here may be someone else, so the name becomes part of the note.
    who = text(fields, "labelled_by", "")
    note = "; ".join(filter(None, [text(fields, "origin_note", ""), who and f"labelled by {who}"]))
    subject, external_id = text(fields, "subject", "") or None, text(fields, "id", "")
    return cases.NewCase(text(fields, "label"), segment, subject, external_id, origin, note)
