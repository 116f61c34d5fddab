"""A list of times, such as the starts of inspiration: seconds, or minutes and seconds as in 1:05."""

import re

import numpy as np

from signals.errors import InputError
from signals.readers import Paths, opened
from signals.readers.options import DEFAULTS
from signals.readers.table import clock
from signals.readers.table.cells import Holds, holds, numbers, quoted
from signals.readers.table.workbook import grid_of


def read_times_text(text: str) -> tuple[float, ...]:
    """Times parted by spaces, semicolons or commas. Beside one of the others, a comma is a decimal mark."""
    text = text.strip().strip("[]()")
    spaced = re.search(r"[\s;]", text) and "." not in text
    return _seconds(re.split(r",?[\s;]+" if spaced else r"[\s;,]+", text.strip(" ,;")))


def read_times_file(path: Paths) -> tuple[float, ...]:
    """The first column of a table. In a table of several kinds of event, the rows that say inspiration."""
    with opened(path) as source:
        rows = [row.cells for row in grid_of(source, DEFAULTS).rows()]
    rows = rows[1:] if rows and holds(rows[0][0]) == Holds.TEXT else rows
    if len(rows) == 1:
        return _seconds(rows[0])
    events = {cell.strip().lower() for cells in rows for cell in cells[1:2] if holds(cell) == Holds.TEXT}
    if len(events) > 1:
        rows = [cells for cells in rows if "".join(cells[1:2]).strip().lower().startswith("insp")]
    return _seconds([cells[0] for cells in rows])


def _seconds(cells: list[str]) -> tuple[float, ...]:
    times_s = []
    for cell in filter(str.strip, cells):
        (time_s,), _ = clock.seconds([cell]) if ":" in cell else numbers([cell])
        if not np.isfinite(time_s):
            raise InputError(f"{quoted(cell)} is not a time; give seconds from the start, such as 0 5.5 11.")
        times_s.append(float(time_s))
    if not times_s:
        raise InputError("No times were found; give seconds from the start, such as 0 5.5 11.")
    return tuple(times_s)
