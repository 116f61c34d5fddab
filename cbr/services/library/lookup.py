"""Finding a library by its name, which may be that of a starter that is not made yet."""

from cbr.models import Library
from cbr.services.base.access import Actor, NotFound
from cbr.services.base.names import clean_name
from cbr.services.library import starters
from cbr.services.library.libraries import create, require_kind, visible_to
from signals import kinds
from signals.errors import InputError


def named(actor: Actor, name: str) -> Library:
    """The library of that name. A starter library is made, or brought up to date, when first asked for."""
    name = clean_name(name, "library name")
    visible = visible_to(actor)
    if name in starters.NAMES:
        return starters.ensure(name)
    if library := visible.filter(name=name).first():
        return library
    known = sorted({*starters.NAMES, *Library.objects.values_list("name", flat=True)})
    raise NotFound(f"There is no library {name!r}; choose one of {', '.join(known)}.")


def named_or_default(actor: Actor, name: str | None) -> Library:
    """Without a name, the default library of breaths."""
    return named(actor, name or starters.default_name(kinds.DEFAULT))


def get_or_create(actor: Actor, name: str, kind: str) -> Library:
    """Call inside the transaction that fills it, so that a failed import leaves no empty library."""
    try:
        library = named(actor, name)
    except NotFound:
        try:
            return create(actor, name, kind)
        except InputError:
            if not Library.objects.filter(name=name).exists():
                raise
            library = named(actor, name)
    require_kind(library, kind)
    return library


def to_fill(actor: Actor, name: str, kind: str, description: str = "") -> Library:
    """The library of that name, or else an unsaved one, which an intake makes along with its cases."""
    try:
        library = named(actor, name)
    except NotFound:
        return Library(
            name=clean_name(name, "library name"), kind=kinds.get(kind).name, description=description
        )
    require_kind(library, kind)
    return library
