"""How a library's classes, and a kind's measures, are named and coloured on the clinician's pages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cbr.models import Analysis, Library
from cbr.pipeline.summary import measure_in_words
from cbr.services.library import class_names
from signals import kinds
from webui import charts

CLASS_KEYS = "1234567890qwertyiop"
"""The key that chooses each class, in the library's order."""


@dataclass(frozen=True)
class Look:
    name: str
    position: int | None = None
    description: str = ""
    group: str = ""

    @property
    def colour(self) -> str:
        return charts.UNFAMILIAR if self.position is None else charts.colour(self.position)


UNFAMILIAR = Look("unfamiliar", None, "Unlike anything in the library.")


class Legend:
    """Gives a stored name the colour, description and group of the class that it has since become.

    `revision` is that of the stored result. Without it, a name that a class bears today stands for that class.
    The name of a removed class is plain grey.
    """

    def __init__(self, library: Library, revision: int | None = None) -> None:
        self.library, self.revision = library, revision
        self.looks = {c.name: Look(c.name, c.position, c.description, c.group) for c in library.classes.all()}

    def __call__(self, label: str | None) -> Look:
        if label is None:
            return UNFAMILIAR
        if self.revision is None and label in self.looks:
            return self.looks[label]
        look = self.looks.get(self._today(label))
        return replace(look, name=label) if look else Look(label)

    @cached_property
    def _today(self) -> Callable[[str], str]:
        return class_names.since(self.library, self.revision or 0)


def class_counts(analysis: Analysis, legend: Legend) -> list[dict[str, Any]]:
    summary = analysis.summary
    counts = [*summary["counts"], (None, summary["unfamiliar"])]
    return [
        {"look": legend(label), "label": label or "", "count": count, "share": count / summary["segments"]}
        for label, count in counts
        if count
    ]


def captioned(measures: Mapping[str, float], kind: str) -> list[tuple[str, str, str]]:
    """Caption, value and unit of each measure that the kind shows."""
    of_a_visit = kind == kinds.VISIT  # its words hold the unit
    return [
        (caption, measure_in_words(name, measures), "")
        if of_a_visit
        else (caption, _number(name, measures[name]), unit)
        for name, (caption, unit) in kinds.get(kind).measures.items()
        if name in measures
    ]


def _number(name: str, value: float) -> str:
    if name.endswith("_share"):
        return f"{value:.0%}"
    if name.endswith(("_ms", "_percent")):
        return f"{round(value)}"
    return f"{value:.2f}" if abs(value) < 2 and not name.endswith("_bpm") else f"{value:.1f}"
