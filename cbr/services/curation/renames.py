"""What has become of the class names in a stored result."""

from collections.abc import Callable

from cbr.models import Analysis


def since(analysis: Analysis) -> Callable[[str], str]:
    """From a class's name in the analysis to its name today, through every renaming and merge."""
    later = analysis.library.events.filter(
        action__in=["class.edit", "class.merge"], revision__gt=analysis.revision
    )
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
