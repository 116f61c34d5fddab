"""The local time of day of a table's first row."""

import re

import numpy as np

from signals.readers import _time_of_day, names
from signals.readers.table import time_column
from signals.readers.table.columns import Column, Table

_NOT_LOCAL = re.compile(r"\b(?:utc|gmt|elapsed|duration|dauer|since|rel|relative|offset)\b")
# Times that begin later than this may count from the switching on of a device, and not from the stated start.
_LATEST_FIRST_ROW_S = 5


def first_row_s(table: Table, start_s: float | None) -> float | None:
    """Seconds since midnight, from a wall clock's column or else a line above. `start_s` is the row's own time."""
    for column in table.columns:
        if not _NOT_LOCAL.search(names.normalised(f"{column.name} {column.unit}")) and (
            found_s := _of_column_s(column)
        ):
            return found_s
    stated_s = _time_of_day.among_lines_s(table.above)
    if stated_s is None or abs(start_s or 0) > _LATEST_FIRST_ROW_S:
        return None
    return stated_s + (start_s or 0)


def _of_column_s(column: Column) -> float | None:
    is_serial = not column.is_clock and column.labels is None and time_column.is_time(column)
    if column.local_offset_s is None and not is_serial:
        return None
    values = column.values[time_column.oldest_first(column)]
    if not len(values):
        return None
    if column.local_offset_s is not None:
        return _time_of_day.of_clock_s(values[0] + column.local_offset_s)
    is_dated = column.unit in ("", "day") and time_column.are_serial_dates(values) and np.ptp(values) > 0
    return _time_of_day.of_serial_date_s(values[0]) if is_dated else None
