"""Where a table's values begin, what each column holds, and what its header calls them."""

import re
from collections import Counter
from dataclasses import dataclass

from signals.errors import InputError
from signals.readers import limits, names, units
from signals.readers.table import events
from signals.readers.table.cells import Holds, holds, quoted, unit_in
from signals.readers.table.grid import Grid, Row

_VALUES = (Holds.NUMBER, Holds.CLOCK, Holds.MISSING)
_NO_VALUE = (Holds.NOTHING, Holds.MISSING)


@dataclass(frozen=True)
class Heading:
    """A column's place, name, unit and sort of content.

    `name` is empty without a header. A column that begins empty `holds` NOTHING and may hold anything.
    """

    position: int
    name: str
    unit: str
    holds: Holds


@dataclass(frozen=True)
class Layout:
    first_line: int
    width: int
    headings: list[Heading]
    above: list[Row]
    header: tuple[str, ...] = ()


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(("#", "//", "%")) and holds(cells[0]) == Holds.TEXT


def is_units_row(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if holds(cell) not in _NO_VALUE]
    found = [cell for cell in filled if units.looks_like_a_unit(cell) and not _is_name_with_unit(cell)]
    return bool(found) and 2 * len(found) >= len(filled) and all(holds(cell) == Holds.TEXT for cell in filled)


def _is_name_with_unit(cell: str) -> bool:
    """Whether the cell is a name over its unit, as "RR/ms" and "t/s" are."""
    name = cell.partition("/")[0]
    return (
        "/" in cell and not names.known_unit(cell) and not names.known_unit(name) and names.is_telling(name)
    )


def _are_units_below(cells: list[str], above: list[str]) -> bool:
    """Whether these cells are units below a row of names.

    Most units may be strange to us, so one that we know is enough, if no cell is a signal's name.
    """
    others = [cell for cell in cells if cell.strip() and not names.known_unit(cell)]
    named = any(names.role_by_name(cell, "") or names.is_time(cell) for cell in others)
    is_heading = any(names.is_telling(cell) and not names.known_unit(cell) for cell in above)
    known = any(map(names.known_unit, cells))
    return known and is_heading and not named and all(holds(cell) != Holds.NUMBER for cell in cells + above)


def find_layout(grid: Grid) -> Layout:
    rows = grid.head
    if not rows:
        raise InputError("The table is empty; export the recording again.")
    limits.check_channels(max(len(row.cells) for row in rows[-3:]) - 1)
    contents = [[] if is_comment(row.cells) else [holds(cell) for cell in row.cells] for row in rows]
    columns = _column_contents(contents)
    start = _first_data_row(rows, contents, columns, grid.place)
    full = next((row for row in rows[start:] if len(row.cells) == len(columns)), rows[start])
    rows = [*(_realigned(row, full, grid) for row in rows[:start]), *rows[start:]]
    width = max(position for position, content in enumerate(columns) if content in _VALUES) + 1
    header, stated_units = _header(rows[:start], columns[:width], grid.place)
    if width == len(header) == 1:
        header += _beside_one_column(rows[:start], columns)
    headings, narrow = [], sum(content in _VALUES for content in columns) <= 3
    for position in range(max(width, len(header))):
        name, unit = names.split_unit(_at(header, position))
        stated = _at(stated_units, position).strip(" '()[]-") or unit_in(_at(full.cells, position))
        content = columns[position] if position < len(columns) else Holds.NOTHING
        sorts_rows = content == Holds.TEXT and (names.is_person(name) or (names.is_kind(name) and narrow))
        if content in _VALUES or sorts_rows or (content == Holds.NOTHING and name):
            headings.append(Heading(position, name, units.understood(stated) or stated or unit, content))
    usual_width = Counter(len(row.cells) for row in rows[start:]).most_common(1)[0][0]
    return Layout(rows[start].line, usual_width, headings, rows[:start], tuple(header))


def _realigned(row: Row, values: Row, grid: Grid) -> Row:
    """The heading of a table aligned by spaces, with each word in the column that it stands over."""
    if not (1 < len(row.cells) < len(values.cells) and values.line <= len(grid.spaced_lines)):
        return row
    words, numbers = (list(re.finditer(r"\S+", grid.spaced_lines[r.line - 1])) for r in (row, values))
    if not any(names.is_telling(word[0]) for word in words) or any(holds(w[0]) != Holds.TEXT for w in words):
        return row
    if len(words) == len(values.cells):
        return Row(row.line, [word[0] for word in words])
    if len(numbers) != len(values.cells) or "  " not in grid.spaced_lines[row.line - 1]:
        return row
    cells = [""] * len(numbers)
    for word in words:
        apart = [max(number.start() - word.end(), word.start() - number.end()) for number in numbers]
        at = apart.index(min(apart))
        cells[at] = f"{cells[at]} {word[0]}".strip()
    return Row(row.line, cells)


def _at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _column_contents(contents: list[list[Holds]]) -> list[Holds]:
    """What each column mostly holds, judged by the later rows, since a title may have numbers too."""
    with_values = [row for row in contents if any(content in _VALUES for content in row)]
    body = with_values[len(with_values) // 3 :]
    columns = []
    for position in range(max(map(len, body), default=0)):
        counts = Counter(row[position] for row in body if position < len(row))
        missing, _ = counts.pop(Holds.MISSING, 0), counts.pop(Holds.NOTHING, 0)
        if 2 * (sum(position < len(row) for row in body)) < len(body):
            break
        commonest = max(counts, key=lambda content: (counts[content], content in _VALUES), default=None)
        columns.append(commonest or (Holds.NUMBER if missing else Holds.NOTHING))
    if Holds.NUMBER not in columns and Holds.CLOCK not in columns:
        raise InputError(
            "There are no numbers to read, only text; give a recording, or a list or table of numbers."
        )
    return columns


def _first_data_row(rows: list[Row], contents: list[list[Holds]], columns: list[Holds], place: str) -> int:
    def filled(row: list[Holds]) -> int:
        """How many values the row has, or none if it has something else in place of one."""
        cells = [(found, wanted) for found, wanted in zip(row, columns, strict=False) if wanted in _VALUES]
        fits = all(found == wanted or found in _NO_VALUE for found, wanted in cells)
        return sum(found != Holds.NOTHING for found, _ in cells) if fits else 0

    counts = [filled(row) for row in contents]
    if not any(counts):
        raise InputError("The rows do not line up as columns of numbers; save the table as CSV again.")
    # A blank line between a title and the header of one column is saved as "", which is also a missing value.
    first = next((at for at, row in enumerate(contents) if counts[at] and set(row) - set(_NO_VALUE)), 0)
    if first and not counts[first - 1] and any(map(names.is_telling, rows[first - 1].cells)):
        counts[:first] = [0] * first
    usual = Counter(filter(None, counts)).most_common(1)[0][0]
    start = next(index for index, count in enumerate(counts) if count >= usual)
    while start and counts[start - 1]:
        start -= 1
    if 0 < start < len(rows) - 1 and len(columns) > 1 and set("".join(rows[start].cells)) <= set("-– "):
        return start + 1  # A row of units in which no column has one.
    start = _before_events(rows, start, columns)
    if start == 0 and len(rows) > 1 and _is_numbered_header(rows[0].cells):
        return 1
    if start and (
        _is_mistyped(rows[start - 1], columns) or _is_spoilt(rows[:start], contents[start - 1], columns)
    ):
        raise InputError(
            f"{place} {rows[start - 1].line} has {quoted(' '.join(rows[start - 1].cells))}, which is neither "
            "a heading nor numbers; correct it or remove it."
        )
    return start


def _before_events(rows: list[Row], start: int, columns: list[Holds]) -> int:
    """The row at which the body begins, allowing for events between the header and the first values."""
    time_at, *values_at = (position for position, content in enumerate(columns) if content in _VALUES)

    def is_event(cells: list[str]) -> bool:
        is_heading = any(map(names.is_telling, cells)) or is_units_row(cells) or is_comment(cells)
        return events.is_timed_event(cells, time_at, values_at) or (
            not is_heading and events.is_untimed_event(cells, 1)
        )

    first = start
    while first and is_event(rows[first - 1].cells):
        first -= 1
    header = rows[first - 1].cells if first else []
    is_header = any(map(names.is_telling, header)) and all(holds(cell) not in _VALUES for cell in header)
    return first if is_header else start


def _is_numbered_header(cells: list[str]) -> bool:
    """Whether the cells are the header ",0,1" under which a data frame without names is saved."""
    return cells == ["", *map(str, range(len(cells) - 1))]


def _is_mistyped(row: Row, columns: list[Holds]) -> bool:
    cells = [cell.strip() for cell, wanted in zip(row.cells, columns, strict=False) if wanted in _VALUES]
    complete = len(cells) == sum(wanted in _VALUES for wanted in columns)
    return complete and all(re.fullmatch(r"\d[\w.]{0,5}", cell) for cell in cells) and len(cells) == 1


def _is_spoilt(above: list[Row], last: list[Holds], columns: list[Holds]) -> bool:
    """Whether the last row above the values is one of them with a faulty cell, and no header or setting."""
    fitting = sum(found == wanted in _VALUES for found, wanted in zip(last, columns, strict=False))
    if len(last) < len(columns) or not fitting or len(above) < 2 or is_units_row(above[-1].cells[1:]):
        return False
    header = [cell for cell in above[-2].cells if cell.strip()]
    is_header = len(header) >= len(columns) and all(holds(cell) == Holds.TEXT for cell in header)
    has_digits = all(re.search(r"\d", cell) for cell in above[-1].cells[:1])
    has_decimals = all(re.search(r"\d[.,]\d", cell) for cell in above[-1].cells[: len(columns)])
    return is_header and has_digits and (has_decimals or any(map(names.is_telling, header)))


def _header(above: list[Row], columns: list[Holds], place: str) -> tuple[list[str], list[str]]:
    """The names and the units, either of which may be absent."""
    rows = [row for row in above if re.search(r"[^\W_]|[%#]", "".join(row.cells))]
    rows = [row for row in rows if not is_comment(row.cells) or any(map(names.is_telling, row.cells))]
    if not rows:
        return [], []
    last = rows[-1].cells
    has_units = is_units_row(last) or (len(rows) > 1 and _are_units_below(last, rows[-2].cells))
    has_units = has_units and (len(columns) > 1 or names.known_unit(last[0]) is not None)
    if len(rows) > 1 and has_units and (header := _names(rows[-2], columns, place)):
        return header, rows[-1].cells
    return _names(rows[-1], columns, place), []


def _names(row: Row, columns: list[Holds], place: str) -> list[str]:
    """The row's cells if it is a header, and nothing if it is a title or a remark."""
    cells = row.cells[1:] if row.cells[0].strip() == "#" and len(row.cells) > len(columns) else row.cells
    filled = [cell for cell in cells if cell.strip()]
    telling = sum(map(names.is_telling, filled))
    if len(columns) == 1:
        return [_anonymous(cells[0].strip(" ;,:="))]
    is_sentence = len(filled) > len(columns) and any(holds(cell) != Holds.TEXT for cell in filled)
    if not filled or ((is_sentence or names.is_identity(filled[0])) and not telling):
        return []
    if len(cells) >= len(columns):
        is_setting = len(filled) == 2 and holds(filled[1]) != Holds.TEXT
        named = len(filled) > 1 or (not cells[0].strip() and holds(filled[0]) == Holds.TEXT)
        return cells if named and not is_setting else []
    if len(filled) > 1 and telling == len(filled):
        raise InputError(
            f"{place} {row.line} names {len(filled)} columns but the rows have {len(columns)}; "
            "if commas are both decimal marks and separators, save the table with semicolons."
        )
    return []


def _beside_one_column(above: list[Row], columns: list[Holds]) -> list[str]:
    """The headings of the columns of text after the only one of numbers, which may say what a row is of."""
    cells = above[-1].cells[1 : len(columns)]
    known = (names.is_kind, names.is_person, names.is_plain_heading)
    return [cell if any(test(cell) for test in known) else "" for cell in cells]


def _anonymous(heading: str) -> str:
    """The heading of a single column with only its known words.

    A title there looks like a header, and may name the patient.
    """
    name, unit = names.split_unit(heading)
    if names.is_plain_heading(name):
        return heading
    role = names.role_by_name(name, unit)
    if role is None or names.is_identity(heading) or len(names.normalised(name).split()) > 4:
        return names.known_unit(unit) or ""
    is_unit = units.seconds_per(unit) or units.is_count(unit) or units.looks_like_a_unit(unit)
    return f"{names.TITLES[role]} ({unit if is_unit else ''})"


def numeric_layout(grid: Grid, column_names: list[str]) -> Layout:
    """For formats that name their columns elsewhere: the values begin with the first row of numbers."""
    limits.check_channels(len(column_names))
    first = next((row for row in grid.head if holds(row.cells[0]) in _VALUES), None)
    if first is None:
        raise InputError("The file has a header but no samples; export the recording again.")
    headings = [Heading(position, name, "", Holds.NUMBER) for position, name in enumerate(column_names)]
    return Layout(first.line, len(first.cells), headings, [])
