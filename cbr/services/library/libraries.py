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


def record_creation(actor: Actor, library: Library) -> None:
    after = {"name": library.name, "kind": library.kind}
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
