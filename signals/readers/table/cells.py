"""What one cell holds, and whole columns of cells as numbers."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from signals.arrays import Bools, Floats
from signals.readers.table.clock import CLOCK, DATE

_MISSING = {"nan", "-nan", "na", "n/a", "#n/a", "#nv", "#div/0!", "null", "none", "-", "--", "–", "?", "."}
_NUMBER = re.compile(
    r"""[\s'"(\[{]*
    (?P<digits>[+-]?(?:\d{1,3}(?:[,']\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+|\d+(?:[.,]\d*)?|[.,]\d+|inf)
    (?:e[+-]?\d+)?)
    \s?(?P<unit>bpm|ms|s|mmhg|mv)?[\s'")\]},;]*""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_VALUE = 64
_ITEM = re.compile(r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?|nan", re.IGNORECASE)


class Holds(Enum):
    NOTHING = auto()
    MISSING = auto()
    NUMBER = auto()
    CLOCK = auto()
    DATE = auto()
    TEXT = auto()


def holds(cell: str) -> Holds:
    cell = cell.strip()
    if not cell.strip("[]"):
        return Holds.NOTHING
    if len(cell) > _LONGEST_VALUE:
        return Holds.TEXT
    if cell.lower() in _MISSING:
        return Holds.MISSING
    if match := _NUMBER.fullmatch(cell):
        is_a_unit = match["unit"] and cell[0] in "([" and cell[-1] in ")]"  # As "[10 ms]" in a row of units.
        return Holds.TEXT if is_a_unit else Holds.NUMBER
    if CLOCK.fullmatch(cell):
        return Holds.CLOCK
    return Holds.DATE if DATE.fullmatch(cell) else Holds.TEXT


def unit_in(cell: str) -> str:
    """The "bpm" of "72 bpm"."""
    match = _NUMBER.fullmatch(cell[:_LONGEST_VALUE])
    return (match and match["unit"]) or ""


def numbers(cells: Sequence[str], thousands: str = "") -> tuple[Floats, Bools]:
    """The values, NaN where there is none, and which cells hold something that is no number.

    A comma is a decimal mark unless `thousands` says that it groups digits.
    """
    joined = "\n".join(cells)
    if thousands:
        joined = joined.replace(thousands, "")
    plain = joined.replace(",", ".").split("\n")
    if len(plain) == len(cells) and "_" not in joined:
        try:
            return np.array([cell or "nan" for cell in plain], float), np.zeros(len(cells), bool)
        except ValueError:
            pass
    distinct = {cell: _number(cell.replace(thousands, "")) for cell in set(cells)}
    parsed = [distinct[cell] for cell in cells]
    return np.array(parsed, float), np.array([value is None for value in parsed], bool)


def restore_thousands(values: Floats) -> bool:
    """Read "1,024" or "1.024" among whole numbers such as 987 as a grouped thousand. Says whether there were any."""
    sizes = np.abs(values)
    if not 300 <= np.fmax.reduce(sizes) < 1000:
        return False
    small, broken = (sizes >= 1) & (sizes < 10), (sizes < 300) & (sizes % 1 > 0)
    if not broken.any() or (broken & ~small).any():
        return False
    if ((sizes < 300) & ~small).any():  # In a wave, a 1 is "1,000" only between values of that size.
        beside = np.pad(np.where(broken, 1000 * sizes, sizes), 1)
        small = broken | (small & (np.minimum(beside[:-2], beside[2:]) > 300 * sizes))
    values[small] = np.round(values[small] * 1000, 6)
    return True


def _number(cell: str) -> float | None:
    content = holds(cell)
    if content != Holds.NUMBER:
        return np.nan if content in (Holds.NOTHING, Holds.MISSING) else None
    match = _NUMBER.fullmatch(cell.strip())
    assert match is not None
    digits = match["digits"].replace("'", "")
    if "," in digits and "." in digits:
        digits = digits.replace("," if digits.rfind(",") < digits.rfind(".") else ".", "")
    # Spreadsheets may write a negative number in round brackets.
    return float(digits.replace(",", ".")) * (-1 if re.fullmatch(r"\([\d.,]+\)", cell.strip()) else 1)


def listed(cell: str, *, commas_part: bool = False) -> list[str]:
    """The numbers of a cell such as "821 773" or "[3, 5, 4]"; none if it holds anything else."""
    text = cell.strip(" '\"")
    if holds(text) == Holds.NUMBER and not (commas_part or text.startswith("[")):
        return []
    if not commas_part and re.fullmatch(r"\d+,\d+(?:[ ;|]+\d+(?:,\d+)?)+", text[:200]):
        text = text.replace(",", ".")
    parts = re.split(r"[\s,;|]+", text.strip("[](){} ,;|"))
    return parts if all(map(_ITEM.fullmatch, parts)) else []


def with_lists_joined(cells: list[str]) -> list[str]:
    """The cells, in which a list in brackets is one cell though it is not quoted."""
    joined: list[str] = []
    opened: list[str] = []
    for cell in cells:
        if not opened and not (cell.lstrip().startswith("[") and "]" not in cell):
            joined.append(cell)
        elif "]" in cell:
            joined.append(", ".join([*opened, cell]))
            opened = []
        else:
            opened.append(cell)
    return joined + opened


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    text = " ".join(cell.split())
    return f"“{text[:20]}…”" if len(text) > 20 else f"“{text}”"


def unguarded(cell: str) -> str:
    """Drop spare spaces, and the apostrophe that keeps a spreadsheet from running text as a formula."""
    return re.sub(r"^'(?=[=+@-])", "", " ".join(cell.split()))


def is_summary(cell: str) -> bool:
    """Whether the cell heads a row that sums up the others."""
    return cell.lower().rstrip(":") in ("total", "grand total", "sum", "summe")
