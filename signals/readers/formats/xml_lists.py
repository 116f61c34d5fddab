"""XML with RR intervals in elements that are named for them: as one list, or one to an element."""

import re
from collections import defaultdict
from functools import lru_cache
from xml.parsers import expat

import numpy as np

from signals.errors import InputError
from signals.readers import limits, names, unread
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.readers.table.cells import listed, numbers
from signals.readers.variables import Place, Value, draft_of_variables
from signals.recording import ChannelRole

_FEWEST_VALUES = 8
_DEEPEST = 32


def recognises(source: Source) -> bool:
    return unread.is_xml(source)


def read(source: Source, options: ReadOptions) -> Draft:
    limits.check_parsed_size(source.path.stat().st_size, "XML")
    lists = _Lists()
    try:
        lists.parse("".join(source.text.pieces()).lstrip())
    except expat.ExpatError as error:
        if not lists.values:
            raise _no_intervals() from None
        raise InputError(
            f"The XML breaks off or is faulty at line {error.lineno}; export it again."
        ) from None
    variables = lists.variables()
    if not variables:
        raise _no_intervals()
    return draft_of_variables(variables, "XML", options)


def _no_intervals() -> InputError:
    return InputError(
        "This is an XML or HTML file without a list of RR intervals, which PulseCase does not read; "
        "export the recording as EDF or CSV."
    )


class _Lists:
    """The numbers in the elements that are named for intervals, joined where an element is repeated."""

    def __init__(self) -> None:
        self.values: defaultdict[Place, list[str]] = defaultdict(list)
        self._units: dict[Place, str] = {}
        self._open: list[str] = []
        self._text: list[str] = []

    def parse(self, content: str) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entities
        parser.Parse(content, True)

    def variables(self) -> dict[Place, Value]:
        found: dict[Place, Value] = {}
        for place, cells in self.values.items():
            if len(cells) >= _FEWEST_VALUES:
                values, unread_cells = numbers(cells)
                if unread_cells.any():
                    raise InputError(
                        f"Position {np.argmax(unread_cells) + 1} of the intervals has text where a number "
                        "should be; correct it."
                    )
                found[place] = values
                found[(*place[:-1], "unit")] = [self._unit(place)]
        return found

    def _unit(self, place: Place) -> str:
        return self._units.get(place) or self._units.get(place[:-1], "")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > _DEEPEST:
            raise _no_intervals()
        self._open.append(tag.rpartition(":")[2])
        self._text.clear()
        if unit := next((text for key, text in attributes.items() if key.lower() in ("unit", "units")), None):
            self._units[tuple(self._open)] = unit

    def _end(self, tag: str) -> None:
        text, place = "".join(self._text).strip(), tuple(self._open)
        self._text.clear()
        self._open.pop()
        if text and _holds_intervals(place):
            self.values[place] += listed(text) or re.split(r"[\s;]+", text)

    def _refuse_entities(self, *declaration: object) -> None:
        """Refuse entities, which can make a small file fill the memory, and which no recording needs."""
        raise _no_intervals()


@lru_cache(maxsize=256)
def _holds_intervals(place: Place) -> bool:
    """Whether an element holds intervals, by its own name or by the nearest telling one around it."""
    for tag in reversed(place):
        role = names.role_by_name(*names.split_unit(tag))
        if role or not names.is_generic(tag):
            return role == ChannelRole.RR
    return False
