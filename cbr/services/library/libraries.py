"""Finding and creating libraries, and advancing their revision."""

from django.db import IntegrityError, transaction
from django.db.models import F, QuerySet

from cbr.models import Library
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, Role, require
from cbr.services.base.names import clean_name
from signals import kinds
from signals.errors import InputError

DEFAULT = f"{kinds.DEFAULT}-starter"


def visible_to(actor: Actor) -> QuerySet[Library]:
    require(actor, *Role)
    return Library.objects.all()


def get(actor: Actor, library_id: int) -> Library:
    if library := visible_to(actor).filter(pk=library_id).first():
        return library
    raise NotFound(f"There is no library number {library_id}.")


def create(actor: Actor, name: str, kind: str, description: str = "") -> Library:
    require(actor, Role.CURATOR)
    name = clean_name(name, "library name")
    try:
        with transaction.atomic():
            library = Library.objects.create(name=name, kind=kinds.get(kind).name, description=description)
            record_creation(actor, library)
    except IntegrityError:
        if Library.with_unfinished.unfinished().filter(name=name).exists():
            raise busy(name) from None
        raise InputError(f"A library named {name!r} exists; choose another name.") from None
    return library


def set_default(actor: Actor, library: Library, wanted: bool = True) -> None:
    """Have analyses of its kind use this library unless told otherwise, or with False go back to the starter."""
    require(actor, Role.CURATOR)
    same_kind = Library.objects.filter(kind=library.kind)
    with transaction.atomic():
        list(same_kind.select_for_update(no_key=True).order_by("pk"))
        library.refresh_from_db()
        if library.is_default == wanted:
            return
        if wanted and not library.cases.active().exists():
            raise InputError(f"The library {library.name!r} has no cases in use; add or restore some first.")
        for changed in [*same_kind.filter(is_default=True), *([library] if wanted else [])]:
            before, changed.is_default = {"default": changed.is_default}, not changed.is_default
            changed.save(update_fields=["is_default"])
            after = {"default": changed.is_default}
            trail.record(actor, "library.default", changed, library=changed, before=before, after=after)
        library.is_default = wanted


def chosen_default(kind: str) -> Library | None:
    """The library that a curator has made the default of this kind."""
    return Library.objects.filter(kind=kind, is_default=True).first()


def record_creation(actor: Actor, library: Library) -> None:
    after: dict[str, object] = {"name": library.name, "kind": library.kind}
    if library.rules_off:
        after["rules_off"] = library.rules_off
    trail.record(actor, "library.create", library, library=library, after=after)


def require_kind(library: Library, kind: str) -> None:
    if library.kind != kind:
        raise InputError(f"{library.name!r} holds {library.kind} cases, not {kind}; choose another library.")


def busy(name: str) -> Conflict:
    return Conflict(f"An import, a copy or a merge is under way in {name!r}; try again when it has ended.")


def lock(library: Library) -> None:
    """Hold back other changes to this library until the transaction ends."""
    library.refresh_from_db(from_queryset=Library.with_unfinished.select_for_update(no_key=True))


def advance(library: Library, to: int | None = None) -> int:
    """The next revision, or `to`. Call it in the change's transaction, and stamp each changed case with it.

    The row stays locked until the commit, so revisions become visible in order.
    """
    Library.objects.filter(pk=library.pk).update(revision=to or F("revision") + 1)
    library.refresh_from_db(fields=["revision"])
    return library.revision
