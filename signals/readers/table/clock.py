"""Clock times and ISO time stamps as seconds."""

import re
import warnings
from collections.abc import Sequence
from datetime import date

import numpy as np

from signals.arrays import Bools, Floats

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = (
    rf"(?:(?P<iso>\d{{4}}[-/]\d\d[-/]\d\d)|\d\d?[./-](?:\d\d?|[a-z]{{3}})[./-]\d{{2,4}}"
    rf"|(?:\d\d?\ {_MONTH}|{_MONTH}\ \d\d?),?\ \d{{4}})"
)
DATE = re.compile(_DATE, re.IGNORECASE)
CLOCK = re.compile(
    rf"""['"\[]*(?:{_DATE}(?:T|,?\ +))?
    (?:(?P<hours>\d{{1,3}}):)?(?P<minutes>\d{{1,3}}):(?P<seconds>\d\d?(?:[.,]\d+|:\d{{3}})?)
    \ ?(?P<half>[ap]m)?
    \ ?(?P<zone>z|utc|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?['"\]]*""",
    re.IGNORECASE | re.VERBOSE,
)
# Programs write a duration as a time on the first day of their calendar.
_NO_DATE = re.compile(r"\b(?:1899|1900|1904|1970)\b")
_DAY_S = 86400
_EPOCH = date(1970, 1, 1)


def seconds(cells: Sequence[str]) -> tuple[Floats, Bools]:
    """Seconds since 1970, or since midnight without an ISO date; and which cells hold something else."""
    try:
        return _in_bulk(cells), np.zeros(len(cells), bool)
    except ValueError:
        parsed = [_one(cell.strip()) for cell in cells]
        return np.array(parsed, float), np.array([value is None for value in parsed], bool)


def local_offset_s(cell: str) -> float | None:
    """What to add to the `seconds` of such cells for local time; None if they give UTC or may be a stopwatch's."""
    match = CLOCK.fullmatch(cell.strip()[:64])
    if match is None or _one(match[0]) is None:
        return None
    if match["zone"]:
        return _zone_s(match) or None
    is_dated = DATE.search(cell) and not _NO_DATE.search(cell)
    return 0 if is_dated or match["half"] or 0 < int(match["hours"] or 0) < 24 else None


def _zone_s(match: re.Match[str]) -> int:
    minutes = 60 * int(match["zone_hours"] or 0) + int(match["zone_minutes"] or 0)
    return 60 * minutes * (-1 if match["sign"] == "-" else 1)


def unwrapped(clock_s: Floats) -> Floats:
    """Carry on counting where the clock passes midnight, or one that shows only minutes passes the hour."""
    steps_s = np.diff(clock_s, prepend=clock_s[:1])
    latest_s = clock_s.max(initial=0)
    if latest_s > _DAY_S:
        return clock_s
    period_s = 3600 if latest_s < 3600 else _DAY_S
    return clock_s + period_s * np.cumsum(steps_s < -0.75 * period_s)


def _in_bulk(cells: Sequence[str]) -> Floats:
    text = "\n".join(cells).replace(",", ".")
    if text.count(":") < 2 * len(cells) or text.count("\n") != len(cells) - 1 or "" in cells:
        raise ValueError("not a full time in every cell")
    if re.match(r"\d\d:", text):
        text = f"{_EPOCH}T" + text.replace("\n", f"\n{_EPOCH}T")
    with warnings.catch_warnings(action="ignore"):  # NumPy applies a time zone, and warns that it drops it.
        return np.array(text.split("\n"), "datetime64[us]").astype(np.int64) / 1e6


def _one(cell: str) -> float | None:
    match = CLOCK.fullmatch(cell[:64])
    if match is None:
        return None if cell else np.nan
    hours, minutes, second = (
        int(match["hours"] or 0),
        int(match["minutes"]),
        re.sub("[,:]", ".", match["seconds"]),
    )
    if match["hours"] is None and (match["half"] or DATE.search(cell)):
        hours, minutes, second = minutes, int(float(second)), "0"
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "pm")
    try:
        days = (date.fromisoformat(match["iso"].replace("/", "-")) - _EPOCH).days if match["iso"] else 0
    except ValueError:
        return None
    return days * _DAY_S + hours * 3600 + minutes * 60 + float(second) - _zone_s(match)
