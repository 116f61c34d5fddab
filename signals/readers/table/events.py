"""Rows and cells that tell of an event and hold no measurement."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from signals.readers.table.cells import Holds, holds

_WORD = re.compile(r"(?![+-]?\d).*?[^\W\d_]{2}")
_SET_OFF = re.compile(r"[\[<*=>!]|--")
_EVENT_WORDS = re.compile(
    r"\b(?:mark\w*|event\w*|ereignis|comment|note|trigger|lap|phase|stage|start\w*|stop\w*|begin\w*|end|"
    r"pause\w*|resume\w*|baseline|rest\w*|recovery|supine|stand\w*|sit\w*|lying|tilt\w*|valsalva|"
    r"exercise|breath\w*|calibrat\w*|physiocal)(?:\b|_)",
    re.IGNORECASE,
)


class Event(NamedTuple):
    """`time` is in the unit of the table's time column, and NaN where the row gives none."""

    line: int
    time: float
    text: str


def is_wordy(cell: str) -> bool:
    return holds(cell) == Holds.TEXT and bool(_WORD.match(cell.strip()[:200]))


def is_timed_event(cells: list[str], time_at: int, values_at: Sequence[int]) -> bool:
    """Whether a time is followed by words where the measurements should be."""
    if time_at >= len(cells) or holds(cells[time_at]) not in (Holds.NUMBER, Holds.CLOCK):
        return False
    filled = [cells[at] for at in values_at if at < len(cells) and cells[at].strip()]
    numbers = sum(holds(cell) == Holds.NUMBER for cell in filled)
    return bool(filled) and is_wordy(filled[0]) and 2 * numbers < len(values_at)


def is_untimed_event(cells: list[str], width: int) -> bool:
    """Any other word among bare numbers may stand for a lost value, so an event has to look like one."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not is_wordy(filled[0]):
        return False
    alone = width > 1 and all(map(is_wordy, filled)) and len(filled) < width
    return bool(alone or _SET_OFF.match(filled[0]) or _EVENT_WORDS.search(filled[0][:200]))


def text_of(cells: list[str], time_at: int | None = None) -> str:
    return " ".join(" ".join(cell for at, cell in enumerate(cells) if at != time_at).split())[:200]
