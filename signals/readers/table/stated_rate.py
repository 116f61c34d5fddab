"""A sampling rate that a table states in words: above its header, in a heading, or in a column of its own."""

import re

from signals.readers import names
from signals.readers.options import SECONDS_PER
from signals.readers.table.columns import Column, Table

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|abtast\w+)"
_RATE_ABOVE = re.compile(rf"{_RATE}([^\d\n]{{0,12}}){_NUMBER}\s*(khz)?", re.IGNORECASE)
_STEP_ABOVE = re.compile(
    rf"sampl\w*[ _]?(?:interval|period)[^\d]{{0,24}}{_NUMBER}\s*([a-zµ]+)", re.IGNORECASE
)
_RATE_AS_UNIT = re.compile(rf"{_NUMBER} ?hz", re.IGNORECASE)


def stated_rate_hz(table: Table) -> float | None:
    above = "\n".join(table.above)
    if match := _RATE_ABOVE.search(above):
        thousands = "khz" in f"{match[1]}{match[3]}".lower()
        grouped = re.fullmatch(r"[1-9]\d?,\d00", match[2]) and not thousands
        return float(match[2].replace(",", "" if grouped else ".")) * (1000 if thousands else 1) or None
    if (match := _STEP_ABOVE.search(above)) and (unit := names.known_unit(match[2])) in SECONDS_PER:
        step_s = float(match[1].replace(",", ".")) * SECONDS_PER[unit]
        return round(1 / step_s, 6) if step_s else None
    column = next(filter(is_rate_column, table.columns), None)
    return float(column.values[0]) if column else None


def is_rate_column(column: Column) -> bool:
    first = column.values[0]
    named = re.fullmatch(rf"{_RATE}(?: hz)?", names.normalised(column.name))
    return bool(named and first > 0 and not (abs(column.values - first) > 0).any())


def rate_in_unit_hz(unit: str) -> float | None:
    """The 250 of the heading "ECG (250 Hz)"."""
    match = _RATE_AS_UNIT.fullmatch(unit)
    return float(match[1].replace(",", ".")) or None if match else None
