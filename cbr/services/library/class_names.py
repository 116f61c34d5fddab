"""What has become of a library's class names."""

from collections.abc import Callable

from cbr.models import Library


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
