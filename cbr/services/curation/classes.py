"""Adding, renaming, describing, grouping and merging a library's classes, and giving them a meaning."""

from django.db import transaction
from django.db.models import Max

from cbr import jobs
from cbr.models import CaseClass, Library
from cbr.models.curation import LabellingGroup
from cbr.pipeline import library_format
from cbr.services.base import trail, transactions
from cbr.services.base.access import COMMAND_LINE, Actor, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.curation import case_edits
from cbr.services.curation.overview import READERS
from cbr.services.library import class_names, indexing, intakes, libraries
from signals import kinds
from signals.errors import InputError

DESCRIPTION_LENGTH = 2000


def get(actor: Actor, class_id: int) -> CaseClass:
    require(actor, *READERS)
    if case_class := CaseClass.objects.select_related("library").filter(pk=class_id).first():
        return case_class
    raise NotFound("There is no such class; it may have been merged into another.")


def add(
    actor: Actor,
    library: Library,
    name: str,
    description: str = "",
    group: str = "",
    meaning: str | None = None,
) -> CaseClass:
    """Add a class to a library.

    Unless `meaning` is given, a name that is one of the kind's meanings is the class's meaning too.
    """
    require(actor, Role.CURATOR)
    facts = checked(name, description, group)
    facts["meaning"] = class_names.usual_meaning(library, facts["name"])
    facts |= _meant(library, meaning)
    with transaction.atomic():
        libraries.advance(library)
        if library.classes.filter(name=facts["name"]).exists():
            raise InputError(f"The library has a class {facts['name']!r} already; choose another name.")
        if CaseClass.with_unfinished.filter(library=library, name=facts["name"]).exists():
            raise libraries.busy(library.name)
        position = library.classes.aggregate(last=Max("position", default=-1))["last"] + 1
        case_class = library.classes.create(position=position, **facts)
        trail.record(actor, "class.add", case_class, library=library, after=facts)
    return case_class


def edit(
    actor: Actor,
    case_class: CaseClass,
    name: str,
    description: str,
    group: str,
    meaning: str | None = None,
    *,
    seen: int,
) -> None:
    """Change a class's name, description, group or meaning.

    The class keeps its meaning unless `meaning` is given. An empty one takes it away.
    """
    require(actor, Role.CURATOR)
    library = case_class.library
    facts = checked(name, description, group) | _meant(library, meaning)
    with transaction.atomic():
        case_class = _unchanged(library, case_class.pk, seen)
        after = {key: value for key, value in facts.items() if getattr(case_class, key) != value}
        if not after:
            return
        if "name" in after and library.classes.filter(name=after["name"]).exists():
            raise InputError(f"The library has a class {after['name']!r} already; merge the two instead.")
        if "name" in after or "meaning" in after:
            intakes.require_none(library)
        library.classes.filter(pk=case_class.pk).update(**after)
        libraries.advance(library)
        before = {key: getattr(case_class, key) for key in after}
        trail.record(actor, "class.edit", case_class, library=library, before=before, after=after)
        if "group" in after:  # The similarity is chosen by how well it parts the groups.
            indexing.refit_later(library, force=True)


def merge(actor: Actor, source: CaseClass, target_id: int, *, seen: int) -> int:
    """Move the cases of `source`, retired ones too, to the target, remove it, and count the cases.

    Decisions follow to the target and keep the name that was chosen at the time. A target without a meaning
    takes the source's. A large class is moved in steps by a job, so that a merge that was cut short is
    finished later.
    """
    require(actor, Role.CURATOR)
    library = source.library
    with transaction.atomic():
        source, target = _unchanged(library, source.pk, seen), _unchanged(library, target_id, seen)
        if source == target:
            raise InputError("A class cannot be merged into itself; choose another.")
        intakes.require_none(library)
        if source.meaning and not target.meaning:  # first, so that no case is without it meanwhile
            edit(actor, target, target.name, target.description, target.group, source.meaning, seen=seen)
            target.refresh_from_db()
        if (count := source.cases.count()) <= transactions.BATCH:
            return _finish_merge(actor, source, target, 0)
        job = jobs.submit(_merge, by=account(actor), source_id=source.pk, target_id=target.pk)
    jobs.finish([job])
    return count


@jobs.handler("merge-classes", title="Merge two classes")
def _merge(run: jobs.Run, source_id: int, target_id: int) -> None:
    if not (source := CaseClass.objects.filter(pk=source_id).first()):
        return
    actor, library = run.job.created_by or COMMAND_LINE, source.library
    # The intake stores nothing. It keeps imports and other changes to the classes out meanwhile.
    with intakes.opened(actor, library, run.progress) as intake:
        target = case_edits.class_of(library, target_id)
        case_ids, moved = list(source.cases.order_by("pk").values_list("pk", flat=True)), 0
        for ids in transactions.batches(case_ids):
            with intakes.step(intake, run.checkpoint):
                moved += case_edits.move(
                    actor, library, source.cases.filter(pk__in=ids), target, "case.merge"
                )
            run.progress(moved / len(case_ids))
        with intakes.step(intake, run.checkpoint):
            _finish_merge(actor, source, target, moved)


def _finish_merge(actor: Actor, source: CaseClass, target: CaseClass, moved: int) -> int:
    library = source.library
    moved += case_edits.move(actor, library, source.cases.all(), target, "case.merge")
    source.decisions.update(case_class=target)
    LabellingGroup.objects.filter(case_class=source).update(case_class=target)
    LabellingGroup.objects.filter(library_class=source).update(library_class=target)
    libraries.advance(library)
    before, after = {"name": source.name}, {"name": target.name, "cases": moved}
    if source.meaning not in ("", target.meaning):
        before["meaning"], after["meaning"] = source.meaning, target.meaning
    trail.record(actor, "class.merge", source, library=library, before=before, after=after)
    source.delete()
    indexing.refit_later(library, force=True)
    return moved


def remove(actor: Actor, case_class: CaseClass, *, seen: int) -> None:
    """Remove a class, unless a case or a decision uses it."""
    require(actor, Role.CURATOR)
    library = case_class.library
    with transaction.atomic():
        case_class = _unchanged(library, case_class.pk, seen)
        if case_class.cases.exists() or case_class.decisions.exists():
            raise InputError("Cases or decisions use this class; merge it into another instead.")
        intakes.require_none(library)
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


def _meant(library: Library, meaning: str | None) -> dict[str, str]:
    if meaning is None:
        return {}
    return {"meaning": library_format.checked_meaning(kinds.get(library.kind), meaning)}


def _unchanged(library: Library, class_id: int, seen: int) -> CaseClass:
    libraries.lock(library)
    if change := library.events.filter(
        object_type="caseclass", object_id=class_id, revision__gt=seen
    ).first():
        raise case_edits.stale("The class", change)
    return case_edits.class_of(library, class_id)
