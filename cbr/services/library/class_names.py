"""What a library's class names mean, and what has become of them."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping

from django.db.models import Q

from cbr.models import CaseClass, Library
from cbr.pipeline import library_format
from signals import kinds


def described(library: Library) -> tuple[dict[str, tuple[str, str]], dict[str, str]]:
    """By today's names: each class's description and group, and the meaning of each class that has one."""
    rows = list(library.classes.all())
    classes = {row.name: (row.description, row.group) for row in rows}
    return classes, {row.name: row.meaning for row in rows if row.meaning}


def usual_meaning(library: Library, name: str) -> str:
    """The meaning that a new class of this name gets unless it is given one: the name itself, or none."""
    return library_format.usual_meaning(kinds.get(library.kind), name)


def matched(library: Library, labels: Collection[str], stated: Mapping[str, str]) -> dict[str, str]:
    """For each label from outside, the name of the library's class for it, which may be yet to be made.

    That is the class of the same name, and failing that the class of the same meaning. A label means its usual
    meaning, unless its source has `stated` one, which also outranks a class that only shares the name.
    """
    rows = CaseClass.with_unfinished.filter(Q(name__in=labels) | ~Q(meaning=""), library=library)
    meanings, uses = dict(rows.values_list("name", "meaning")), Counter(stated.values())

    def name_for(label: str) -> str:
        meaning = stated.get(label, usual_meaning(library, label))
        if label in meanings and (label not in stated or meanings[label] == meaning):
            return label
        if not meaning or (uses[meaning] > 1 and label != meaning):  # the source tells these apart
            return label
        alike = [name for name in meanings if meanings[name] == meaning]
        if len(alike) > 1:
            alike = [name for name in {since(library, 0)(label)} if name in alike]
        return alike[0] if alike else label

    return {label: name_for(label) for label in labels}


def annotated(library: Library, labels: Collection[str]) -> dict[str, str]:
    """The meanings that a record's annotations state: each of these labels is its own."""
    return {label: usual_meaning(library, label) for label in labels}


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
