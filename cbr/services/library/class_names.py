"""What a library's class names mean, and what has become of them."""

from collections.abc import Callable

from cbr.models import Library
from signals import kinds


def described(library: Library) -> tuple[dict[str, tuple[str, str]], dict[str, str]]:
    """By today's names: each class's description and group, and the meaning of each class that has one."""
    rows = list(library.classes.all())
    classes = {row.name: (row.description, row.group) for row in rows}
    return classes, {row.name: row.meaning for row in rows if row.meaning}


def usual_meaning(library: Library, name: str) -> str:
    """The meaning that a new class of this name gets unless it is given one: the name itself, or none."""
    return name if name in kinds.get(library.kind).meanings else ""


def since(library: Library, revision: int) -> Callable[[str], str]:
    """From a class's name at that revision to its name today, through every renaming and merge."""
    later = library.events.filter(action__in=["class.edit", "class.merge"], revision__gt=revision)
    steps = [
        (before["name"], after["name"])
        for before, after in later.order_by("pk").values_list("before", "after")
        if "name" in before
    ]

    def today(name: str) -> str:
        for old, new in steps:
            name = new if name == old else name
        return name

    return today
