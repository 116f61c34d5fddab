"""The local time of day at which a recording starts. The date is never kept, since it can identify a person."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta

from signals.readers.table import clock

_DAY_S = 86400
_HEADER_TIME = re.compile(r"\s*(\d\d?)[.:](\d\d?)[.:](\d\d?(?:\.\d+)?)\s*")
_START_LINE = re.compile(
    r"\W*(?:(?:recording|measurement|session)[ _]?)?(?:start(?:ed|zeit)?|beginn?|recorded)"
    r"(?:[ _]?(?:date|time|at|on))*[\s\"',;:=]+(?P<stamp>.+?)[\s\"',;]*",
    re.IGNORECASE,
)


def stated_s(hours: float, minutes: float, seconds: float) -> float | None:
    """Seconds since midnight; None for an impossible time, and for the 00:00:00 of an anonymised file."""
    is_possible = 0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds < 60
    return (3600 * hours + 60 * minutes + seconds or None) if is_possible else None


def written_s(text: str) -> float | None:
    """The same of a header's field such as 8:26:04 or 16.13.00."""
    match = _HEADER_TIME.fullmatch(text[:40])
    return stated_s(*map(float, match.groups())) if match else None


def of_serial_date_s(days: float) -> float | None:
    """The same of days as spreadsheets and MATLAB count them, which are local."""
    return (round(days % 1 * _DAY_S, 3) or None) if 0 < days < 1e6 else None


def of_stamp_s(stamp: str) -> float | None:
    """The same of a time stamp, unless it is in UTC."""
    offset_s = clock.local_offset_s(stamp)
    return None if offset_s is None else of_clock_s(clock.seconds([stamp])[0][0] + offset_s)


def of_clock_s(local_s: float) -> float | None:
    """The same of a local clock that counts seconds from some midnight."""
    return float(local_s % _DAY_S) or None


def among_lines_s(lines: Iterable[str]) -> float | None:
    """From a line such as "Start time: 22:15:00"."""
    matches = (_START_LINE.fullmatch(line[:200]) for line in lines)
    return next(filter(None, (of_stamp_s(match["stamp"]) for match in matches if match)), None)


def as_time(since_midnight_s: float) -> time:
    """To the millisecond, and round the clock where the seconds reach into another day."""
    return (datetime.min + timedelta(seconds=round(since_midnight_s % _DAY_S, 3))).time()
