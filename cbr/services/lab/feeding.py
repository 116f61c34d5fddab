"""Where the lab's cases go."""

from cbr.models import Library
from cbr.services.base.access import Actor, NotFound, Role, require
from cbr.services.library import cases, lookup
from signals.errors import InputError

MOST_CASES = 10_000


def kind_of(actor: Actor, library_name: str, kind_if_new: str) -> str:
    require(actor, Role.CURATOR)
    try:
        return lookup.named(actor, library_name).kind
    except NotFound:
        return kind_if_new


def check_count(count: int) -> None:
    if not 0 < count <= MOST_CASES:
        raise InputError(f"That would add {count:,} cases; choose from 1 to {MOST_CASES:,} at a time.")


def add(
    actor: Actor, library_name: str, kind: str, new_cases: list[cases.NewCase]
) -> tuple[Library, cases.Added]:
    """Add to the library of that name, which is made if it is missing."""
    check_count(len(new_cases))
    library = lookup.to_fill(actor, library_name, kind)
    return library, cases.add(actor, library, new_cases)
