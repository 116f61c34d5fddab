"""Ages, sexes and dates as people type them. What has two readings is refused."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from signals.errors import AmbiguousInput, InputError
from signals.readers import names
from signals.readers.table.cells import Holds, holds, quoted
from signals.variability.reference import OLDEST_YEARS

DATE_ORDERS = {"dmy": "The day comes first", "mdy": "The month comes first"}

_AMOUNT = r"(\d{1,4}(?:[.,]\d+)?(?:e\+?0?\d)?)"
_AGE = re.compile(rf"{_AMOUNT}(?: ?(?:-|–|—|to) ?{_AMOUNT})? ?([a-z./ ]*)")
_OPEN_AGE = re.compile(r"(?:[<>≤≥]=?|over|under) ?\d+\D*|\d+ ?(?:\+|or more|and over)\D*")
_YEARS_PER = {
    r"y|yrs?|years?(?: old)?|y ?o|j|jahre?|ans?": 1.0,
    r"mos?|mths?|months?": 1 / 12,
    r"wks?|weeks?": 7 / 365.25,
    r"days?": 1 / 365.25,
}
_SEXES = {
    **dict.fromkeys(("f", "female", "woman", "women", "girl", "w", "weiblich", "frau", "femme"), "female"),
    **dict.fromkeys(("m", "male", "man", "men", "boy", "mannlich", "mann", "homme"), "male"),
}
_NEITHER = {"other", "o", "x", "d", "diverse", "divers", "intersex", "non binary", "nonbinary"}
_UNKNOWN = {"unknown", "u", "not known", "not stated", "not given", "missing", "prefer not to say"}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. ]+(\d\d?)[-/. ]+(\d\d?)\.?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
_IN_WORDS = re.compile(r"(?:(\d\d?)[-/. ]*([a-z]{3,})|([a-z]{3,})[-/. ]*(\d\d?))[-/., ]+(\d{4}|\d\d)")


def is_missing(cell: str) -> bool:
    return holds(cell) in (Holds.NOTHING, Holds.MISSING) or names.normalised(cell) in _UNKNOWN


def age_span(cell: str, heading: str) -> tuple[float, float] | None:
    """Return the lowest and highest age in years that a cell allows, or None for an open band such as 65+."""
    if _OPEN_AGE.fullmatch(text := cell.casefold()):
        return None
    match = _AGE.fullmatch(text)
    stated = next(filter(None, map(_years_per, names.normalised(heading).split())), 1.0)
    if not match or not (unit := _years_per(match[3]) if match[3] else stated):
        raise InputError(f"{quoted(cell)} is no age; give years, as in 54, or a band, as in 50-54.")
    low, high = (float(amount.replace(",", ".")) * unit for amount in (match[1], match[2] or match[1]))
    if not low <= high <= OLDEST_YEARS:
        raise InputError(f"an age of {quoted(cell)} is impossible; give 0 to {OLDEST_YEARS} years.")
    return low, high


def middle(low: float, high: float) -> float:
    """Return the middle of a band of ages. Someone of 20 to 24 is anything short of 25."""
    return low if low == high else min((low + high + 1) / 2, OLDEST_YEARS)


def sex(cell: str, heading: str) -> str | None:
    """Return female or male, or None for another sex. Codes count only where the heading explains them."""
    codes = dict(re.findall(r"(\d) ?[=:] ?([^\W\d]+)", heading))
    codes |= {code: word for word, code in re.findall(r"([^\W\d]+) ?= ?(\d)", heading)}
    word = names.normalised(codes.get(cell.removesuffix(".0"), cell))
    if word not in _SEXES and word not in _NEITHER:
        raise InputError(
            f"the sex {quoted(cell)} is not clear; write female or male, "
            "or explain the codes in the heading, as in “sex (1=male, 2=female)”."
        )
    return _SEXES.get(word)


def date_order(cells: Iterable[str], heading: str, given: str | None) -> str:
    """Return whether the day or the month comes first: by the user's word, the heading or the dates themselves."""
    if given:
        return given
    if stated := re.search(r"\b(?:(dd?|tt)\W?mm?|mm?\W?dd?)\W?[yj]{2}", heading.casefold()):
        return "dmy" if stated[1] else "mdy"
    dates = [match for cell in cells if (match := _YEAR_LAST.fullmatch(_bare(cell)))]
    if any(int(match[1]) > 12 for match in dates):
        return "dmy"
    if any(int(match[3]) > 12 for match in dates):
        return "mdy"
    # Nobody who writes dates with points puts the month first.
    if unclear := next(
        (match for match in dates if match[2] != "." and int(match[1]) != int(match[3])), None
    ):
        question = f"Does the day or the month come first in the subject table's {quoted(unclear[0])}?"
        raise AmbiguousInput(question, "date_order", DATE_ORDERS)
    return "dmy"


def day(cell: str, order: str) -> date:
    try:
        year, month, number = _date_parts(_bare(cell), order)
        if year < 100:
            year += 2000 if year <= date.today().year % 100 else 1900
        found = date(year, month, number)
    except ValueError:
        raise InputError(
            f"{quoted(cell)} is no date, or not written like the others; "
            "write it as in 2024-03-31, or format the column as dates."
        ) from None
    # A day's grace, for a table from a time zone ahead of this one.
    if not date(1900, 1, 1) < found <= date.today() + timedelta(days=1):
        raise InputError(f"the date {quoted(cell)} lies in the future or too far back; correct it.")
    return found


def _years_per(unit: str) -> float | None:
    return next(
        (years for one, years in _YEARS_PER.items() if re.fullmatch(one, names.normalised(unit))), None
    )


def _bare(cell: str) -> str:
    """Return a date without its weekday, its time and the ending of an ordinal."""
    return re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _TIME.sub("", _WEEKDAY.sub("", cell.casefold())))


def _date_parts(text: str, order: str) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        return int(match[1]), int(match[2] or match[4]), int(match[3] or match[5])
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        return (int(match[4]), second, first) if order == "dmy" else (int(match[4]), first, second)
    if match := _IN_WORDS.fullmatch(text):
        month = [name.startswith(match[2] or match[3]) for name in _MONTHS].index(True) + 1
        return int(match[5]), month, int(match[1] or match[4])
    raise ValueError(text)
