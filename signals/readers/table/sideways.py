"""Series typed along a line rather than down a column."""

import re
from itertools import zip_longest

import numpy as np

from signals.readers import names
from signals.readers.content import HEART_RATE_RANGE_BPM, RR_RANGE_MS
from signals.readers.table.cells import Holds, holds, numbers
from signals.readers.table.grid import Grid, Row

_MOST_SERIES = 6
_LABEL_AND_VALUE = re.compile(r"([^\W\d].{0,60}?)[\s:=]+([(\[]?[+-]?[\d.]+)")


def upright(grid: Grid, warnings: list[str]) -> Grid:
    """The same values with one series a column."""
    first = next((index for index, row in enumerate(grid.head) if _has_number(row)), None)
    if first is None or not grid.is_short:
        return grid
    above, rows = grid.head[:first], [_filled(row) for row in grid.head[first:]]
    width = max(map(len, rows))
    if width < 2 or (above and len(_filled(above[-1])) == width and len(rows) > 1):
        return grid
    title = " ".join(above[-1].cells) if above else ""
    labelled = [_labelled(cells) for cells in rows]
    labels = [label for label, _ in labelled]
    if len(rows) == 1 and not (above and len(_filled(above[-1])) == width):
        return _from_series([(labels[0] or title, labelled[0][1])], grid)
    if len(rows) <= _MOST_SERIES and all(map(names.is_telling, labels)) and width > len(rows) + 1:
        return _from_series(labelled, grid)
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 3 and not any(labels) and _are_times(rows[0]):
        return _from_series(labelled, grid)
    if not any(labels) and _is_one_series(rows):
        warnings.append("The lines were read one after another as a single series.")
        return _from_series([(title, [cell for cells in rows for cell in cells])], grid)
    return grid


def _has_number(row: Row) -> bool:
    """Whether the row begins the values; a title has words after its numbers, or few numbers."""
    contents = [holds(cell) for cell in _filled(row)[:8]]
    return 2 * contents.count(Holds.NUMBER) > len(contents) or contents[-2:] == [Holds.NUMBER] * 2


def _filled(row: Row) -> list[str]:
    """The cells from the first that is filled to the last. A lone empty one between them is a missing value."""
    cells = [cell.strip() if cell.strip(" []") else "" for cell in row.cells]
    filled = [position for position, cell in enumerate(cells) if cell]
    inner = cells[filled[0] : filled[-1] + 1] if filled else []
    is_series = len(filled) > 4 and len(filled) > 0.7 * len(inner) and holds(inner[0]) == Holds.NUMBER
    return inner if is_series else [cell for cell in inner if cell]


def _are_times(cells: list[str]) -> bool:
    values, _ = numbers(cells)
    return bool(values[0] <= 1 and (np.diff(values) > 0).all() and values[-1] > 2 * values[1])


def _labelled(cells: list[str]) -> tuple[str, list[str]]:
    """Part "Heart rate: 68 70" into its label and its values."""
    count = next((i for i, cell in enumerate(cells) if holds(cell) != Holds.TEXT or cell[0].isdigit()), 0)
    label, values = " ".join(cells[:count]), cells[count:]
    if match := _LABEL_AND_VALUE.fullmatch(label):
        return match[1], [match[2], *values]
    return label.rstrip(" :="), values


def _is_one_series(rows: list[list[str]]) -> bool:
    """Whether these are rates or intervals wrapped over several lines, rather than columns."""
    values, _ = numbers([cell for cells in rows for cell in cells])
    values = values[np.isfinite(values)]
    if 2 * len(values) <= sum(map(len, rows)):
        return False
    middle = np.median(values)
    ranges = (HEART_RATE_RANGE_BPM, RR_RANGE_MS, np.divide(RR_RANGE_MS, 1000))
    are_columns = len(rows) > 2 and {len(cells) for cells in rows} in ({2}, {3})
    alike = np.mean((values > middle / 2) & (values < middle * 2)) > 0.9
    return bool(alike and any(low <= middle <= high for low, high in ranges)) and not are_columns


def _from_series(series: list[tuple[str, list[str]]], grid: Grid) -> Grid:
    body = zip_longest(*(values for _, values in series), fillvalue="")
    rows = [Row(0, [label for label, _ in series]), *(Row(i, list(cells)) for i, cells in enumerate(body, 1))]
    return Grid.from_rows(rows, grid.thousands, "Position")
