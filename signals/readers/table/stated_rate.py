"""A sampling rate that a table states in words: above its header, in a heading, or in a column of its own."""

import re

from signals.readers import names, units
from signals.readers.table.columns import Column, Table

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE = r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|abtast\w+|\bs(?:rate|freq)\b)"
_RATE_ABOVE = re.compile(rf"{_RATE}([^\d\n]{{0,12}}){_NUMBER}\s*(khz)?", re.IGNORECASE)
# Under any other name a rate has to come with its unit, on a line that speaks of no filter.
_RATE_BY_UNIT = re.compile(
    rf"((?:rate|freq\w*|sampled|recorded|\bsr\b|^)[^\w\n]*(?:at )?){_NUMBER}[^\w\n]*"
    r"(?:(khz)|hz|sps|samples? ?(?:/|per) ?s(?:ec\w*)?)\b",
    re.IGNORECASE | re.MULTILINE,
)
_OTHER_FREQUENCY = re.compile(
    r"filter|notch|pass|cut|mains|line freq|power|band|stim|heart|pulse|resp|breath|pac(?:ed|ing)",
    re.IGNORECASE,
)
_STEP_ABOVE = re.compile(
    rf"(?:sampl\w*[ _]?(?:interval|period)[^\d]{{0,24}}|(?:^\W*interval|\bdt|delta[ _]?t|time[ _]?step)\W+)"
    rf"{_NUMBER}\s*([a-zµ]+)",
    re.IGNORECASE | re.MULTILINE,
)
_RATE_AS_UNIT = re.compile(rf"{_NUMBER} ?hz", re.IGNORECASE)


def stated_rate_hz(table: Table) -> float | None:
    above = "\n".join(table.above)
    unfiltered = "\n".join(line for line in table.above if not _OTHER_FREQUENCY.search(line))
    if match := _RATE_ABOVE.search(above) or _RATE_BY_UNIT.search(unfiltered):
        thousands = "khz" in f"{match[1]}{match[3]}".lower()
        grouped = re.fullmatch(r"[1-9]\d?,\d00", match[2]) and not thousands
        return float(match[2].replace(",", "" if grouped else ".")) * (1000 if thousands else 1) or None
    if (match := _STEP_ABOVE.search(above)) and (seconds := units.seconds_per(match[2])):
        step_s = float(match[1].replace(",", ".")) * seconds
        return round(1 / step_s, 6) if step_s else None
    column = next(filter(is_rate_column, table.columns), None)
    return float(column.values[0]) if column else None


def is_rate_column(column: Column) -> bool:
    first = column.values[0]
    return bool(is_rate_name(column.name) and first > 0 and not (abs(column.values - first) > 0).any())


def is_rate_name(name: str) -> bool:
    return bool(
        re.fullmatch(rf"(?:{_RATE}|freq|frequency|sr|sps|hz|rate hz)(?: in)?(?: hz)?", names.normalised(name))
    )


def rate_in_unit_hz(unit: str) -> float | None:
    """The 250 of the heading "ECG (250 Hz)"."""
    match = _RATE_AS_UNIT.fullmatch(unit)
    return float(match[1].replace(",", ".")) or None if match else None
