"""Which character parts the cells of a text, and what its commas mean."""

import csv
import re
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from signals.errors import AmbiguousInput
from signals.readers import limits, names
from signals.readers.table.cells import Holds, holds, listed, with_lists_joined

ONE_COLUMN = "\x1f"
SPACES = " "
ANY_SEPARATOR = ""
# In order of preference. A tab or a semicolon is seldom there by chance; a comma or a space often is.
_SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, SPACES, ANY_SEPARATOR)
_PAIR = re.compile(r"([+-]?\d+)(?:,(\d+(?:[eE][+-]?\d+)?))?")
_TITLE = re.compile(r"\W?[^\W\d_]{2}[^\t;|,]*")
_QUALIFIER = re.compile(r"phone|sensor|device|elapsed|unix|clock|local", re.IGNORECASE)
_SAMPLED_CHARACTERS = 1000

# One cell may hold a whole recording.
csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_CHARACTERS))


@dataclass(frozen=True)
class Dialect:
    separator: str
    thousands: str = ""

    def split(self, line: str) -> list[str]:
        if self.separator == SPACES:
            return _split_at_spaces(line)
        if self.separator == ANY_SEPARATOR:
            return _split_at_spaces(re.sub(r"[,;|]", " ", line))
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
            except csv.Error:
                pass
        return line.split(self.separator)


def detect(head: list[str], decimal: str | None = None, *, one_column: bool = True) -> Dialect:
    """Choose the separator under which most digits of the first lines belong to a value."""
    if around_lists := _separator_around_lists(head):
        return Dialect(around_lists)
    lines = _numeric_lines(head)
    scores = {
        separator: sum(_digits_in_values(Dialect(separator).split(line)) for line in lines)
        for separator in _SEPARATORS
        if (separator == ONE_COLUMN and one_column)
        or separator == ANY_SEPARATOR
        or 2 * sum(separator in line for line in lines) >= len(lines)
    }
    typed = len(lines) <= 3 and not re.search(r"[^\W\d]", "".join(lines))
    enough = max(scores.values()) * (1 if typed else 0.7)
    separator = next(separator for separator, score in scores.items() if score >= enough)
    if separator == "," and one_column:
        separator = _meaning_of_commas(head, lines, decimal)
    cells = [cell.strip() for line in lines for cell in Dialect(separator).split(line)]
    return Dialect(separator, _thousands(cells, decimal))


def _separator_around_lists(head: list[str]) -> str | None:
    """The separator of a table whose cells hold lists, or None.

    Where cells hold lists, most digits lie between other separators than the table's, and the header tells.
    """
    lines = [line for line in head if line.strip()][:40]
    for separator in "\t;,":
        rows = [with_lists_joined(Dialect(separator).split(line)) for line in lines if separator in line]
        start = next((at for at, row in enumerate(rows) if all(holds(c) == Holds.TEXT for c in row)), None)
        if start is None or not any(map(names.is_telling, rows[start][:300])):
            continue
        body = [row for row in rows[start + 1 :] if len(row) == len(rows[start])]
        has_lists = any(len(listed(cell)) > 1 for row in body for cell in row)
        if has_lists and len(body) >= 0.8 * len(rows[start + 1 :]):
            return separator
    return None


def _numeric_lines(head: list[str]) -> list[str]:
    lines = [line[:_SAMPLED_CHARACTERS] for line in head if re.match(r"(?!\s*#).*?\d", line)]
    lines = [line for line in lines if not names.is_identity(line)] or lines
    if lines and not _TITLE.fullmatch(lines[-1]):
        lines = list(dropwhile(_TITLE.fullmatch, lines))  # A date in it could outweigh a short table.
    numeric = [line for line in lines if _count_digits(line) > sum(map(str.isalpha, line))]
    return (numeric if 3 * len(numeric) >= len(lines) else lines)[-40:]


def _count_digits(text: str) -> int:
    return sum(map(str.isdigit, text))


def _digits_in_values(cells: list[str]) -> int:
    return sum(_count_digits(cell) for cell in cells if holds(cell) != Holds.TEXT)


def _split_at_spaces(line: str) -> list[str]:
    tokens = line.split()
    if not re.search(r"[a-df-z]", line, re.IGNORECASE):
        return tokens
    if "  " in line.strip() and all(holds(token) == Holds.TEXT for token in tokens):
        return re.split(r"\s{2,}", line.strip())
    cells: list[str] = []
    for token in re.findall(r'"[^"]*"|\S+', line):
        belongs = names.known_unit(token.rstrip(",;:")) or token.lower().startswith(("rate", "interval"))
        qualified = cells and _QUALIFIER.fullmatch(cells[-1]) and names.is_time(token)
        if qualified or (cells and belongs and not names.known_unit(cells[-1])):
            cells[-1] += f" {token}"
        else:
            cells.append(token.strip('"'))
    return cells


def _meaning_of_commas(head: list[str], lines: list[str], decimal: str | None) -> str:
    """The separator, given that every comma might as well be a decimal mark."""
    tokens = [token.rstrip(",") for line in lines for token in line.split()]
    matches = [_PAIR.fullmatch(token) for token in tokens]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if not pairs or not all(matches) or decimal == "point":
        return ","
    as_decimals = SPACES if len(tokens) > len(lines) else ONE_COLUMN
    if decimal == "comma":
        return as_decimals
    headings = _headings(head)
    if len(headings) == 2 and as_decimals == ONE_COLUMN:
        return ","
    wholes, parts = (np.array(column, float) for column in zip(*pairs, strict=True))
    if len(pairs) == len(tokens) >= 3 and _counts_up(wholes):
        return ","
    if (
        (len(headings) == 1 and names.is_telling(headings[0]))
        or (len(pairs) < len(tokens) and as_decimals == ONE_COLUMN and len(tokens) > 2)
        or any(re.match(r"0\d", part) for _, part in pairs)
        or np.abs(wholes).max() <= 2
        or parts.min() < 20
    ):
        return as_decimals
    whole, part = pairs[0]
    raise AmbiguousInput(
        f"Is “{whole},{part}” one value or two?",
        "decimal",
        {"comma": f"One value, {whole}.{part}", "point": f"Two values, {whole} and {part}"},
    )


def _counts_up(values: np.ndarray) -> bool:
    """Whether these are times or row numbers: they keep rising, and from zero or further than a rate could."""
    return bool((np.diff(values) > 0).all() and (values[0] <= 1 or len(values) >= 20 or values[-1] > 3000))


def _headings(head: list[str]) -> list[str]:
    """The cells of the line above the first number."""
    above: list[str] = []
    for line in filter(str.strip, head):
        if _PAIR.fullmatch(line.strip(" ,")) or (above and holds(line.partition(",")[0]) == Holds.NUMBER):
            break
        above = [cell for cell in Dialect(",").split(line.rstrip(", ")) if holds(cell) != Holds.NUMBER]
    return above if any(names.is_telling(cell) or names.is_generic(cell) for cell in above) else []


def _thousands(cells: list[str], decimal: str | None) -> str:
    if decimal is not None:
        return "," if decimal == "point" else ""
    for mark, other in (",.", ".,"):
        grouped = re.compile(rf"-?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d+)?")
        values = [cell for cell in cells if holds(cell) == Holds.NUMBER]
        marked = [cell for cell in values if mark in cell]
        plain_decimals = any(other in cell and not re.search(rf"[{other}]\d{{3}}$", cell) for cell in values)
        if marked and plain_decimals and all(grouped.fullmatch(cell) for cell in marked):
            return mark
    return ""
