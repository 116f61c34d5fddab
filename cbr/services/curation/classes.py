"""Adding, renaming, describing, grouping and merging a library's classes."""

from django.db import transaction
from django.db.models import Max

from cbr.models import CaseClass, Library
from cbr.models.curation import LabellingGroup
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, require
from cbr.services.base.names import clean_name
from cbr.services.curation import case_edits
from cbr.services.curation.overview import READERS
from cbr.services.library import indexing, libraries
from signals.errors import InputError

DESCRIPTION_LENGTH = 2000


def get(actor: Actor, class_id: int) -> CaseClass:
    require(actor, *READERS)
    if case_class := CaseClass.objects.select_related("library").filter(pk=class_id).first():
        return case_class
    raise NotFound("There is no such class; it may have been merged into another.")


def add(actor: Actor, library: Library, name: str, description: str = "", group: str = "") -> CaseClass:
    require(actor, Role.CURATOR)
    facts = checked(name, description, group)
    with transaction.atomic():
        libraries.advance(library)
        if library.classes.filter(name=facts["name"]).exists():
            raise InputError(f"The library has a class {facts['name']!r} already; choose another name.")
        position = library.classes.aggregate(last=Max("position", default=-1))["last"] + 1
        case_class = library.classes.create(position=position, **facts)
        trail.record(actor, "class.add", case_class, library=library, after=facts)
    return case_class


def edit(actor: Actor, case_class: CaseClass, name: str, description: str, group: str, *, seen: int) -> None:
    require(actor, Role.CURATOR)
    facts, library = checked(name, description, group), case_class.library
    with transaction.atomic():
        case_class = _unchanged(library, case_class.pk, seen)
        after = {key: value for key, value in facts.items() if getattr(case_class, key) != value}
        if not after:
            return
        if "name" in after and library.classes.filter(name=after["name"]).exists():
            raise InputError(f"The library has a class {after['name']!r} already; merge the two instead.")
        library.classes.filter(pk=case_class.pk).update(**after)
        libraries.advance(library)
        before = {key: getattr(case_class, key) for key in after}
        trail.record(actor, "class.edit", case_class, library=library, before=before, after=after)
        if "group" in after:  # The similarity is chosen by how well it parts the groups.
            indexing.refit_later(library, force=True)


def merge(actor: Actor, source: CaseClass, target_id: int, *, seen: int) -> int:
    """Move the cases of `source`, retired ones too, to the target, remove it, and count the cases.

    Decisions follow to the target and keep the name that was chosen at the time.
    """
    require(actor, Role.CURATOR)
    library = source.library
    with transaction.atomic():
        source, target = _unchanged(library, source.pk, seen), _unchanged(library, target_id, seen)
        if source == target:
            raise InputError("A class cannot be merged into itself; choose another.")
        moved = case_edits.move(actor, library, source.cases.all(), target, "case.merge")
        source.decisions.update(case_class=target)
        LabellingGroup.objects.filter(case_class=source).update(case_class=target)
        LabellingGroup.objects.filter(library_class=source).update(library_class=target)
        libraries.advance(library)
        before, after = {"name": source.name}, {"name": target.name, "cases": moved}
        trail.record(actor, "class.merge", source, library=library, before=before, after=after)
        source.delete()
        indexing.refit_later(library, force=True)
    return moved


def remove(actor: Actor, case_class: CaseClass, *, seen: int) -> None:
    """Only for a class that nothing uses."""
    require(actor, Role.CURATOR)
    library = case_class.library
    with transaction.atomic():
        case_class = _unchanged(library, case_class.pk, seen)
        if case_class.cases.exists() or case_class.decisions.exists():
            raise InputError("Cases or decisions use this class; merge it into another instead.")
        libraries.advance(library)
        trail.record(actor, "class.remove", case_class, library=library, before={"name": case_class.name})
        case_class.delete()


def checked(name: str, description: str, group: str) -> dict[str, str]:
    return {
        "name": clean_name(name, "class name"),
        "description": clean_text(description, "description"),
        "group": clean_name(group, "group", required=False),
    }


def clean_text(text: str, what: str) -> str:
    if len(text) > DESCRIPTION_LENGTH or "\0" in text:
        raise InputError(f"The {what} must be plain text of at most {DESCRIPTION_LENGTH:,} characters.")
    return text.replace("\r\n", "\n").strip()


def _unchanged(library: Library, class_id: int, seen: int) -> CaseClass:
    libraries.lock(library)
    if change := library.events.filter(
        object_type="caseclass", object_id=class_id, revision__gt=seen
    ).first():
        raise case_edits.stale("The class", change)
    return case_edits.class_of(library, class_id)
