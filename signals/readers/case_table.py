"""A table of labelled cases, one a row: `label`, optional `id` and `subject`, then the samples.

Without a header the label comes first, as in the UCR archive. A faulty row is reported and the rest are read.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.readers import Paths, limits, names, opened
from signals.readers.options import DEFAULTS, ReadOptions
from signals.readers.sources import is_workbook
from signals.readers.table.cells import Holds, holds, is_summary, numbers, quoted, unguarded
from signals.readers.table.grid import Grid, Row
from signals.readers.table.layout import is_comment, is_units_row
from signals.readers.table.text import Text
from signals.readers.table.workbook import grid_of

_FIELDS = {
    "label": ("label", "labels", "class", "class label", "diagnosis", "target"),
    "id": ("id", "case", "case id", "caseid"),
    "subject": ("subject", "subject id", "subjectid", "patient", "patient id", "participant"),
    "rate_hz": ("rate hz", "sampling rate", "sampling rate hz", "sample rate", "fs"),
    "unit": ("unit", "units"),
}
_NUMBERED = re.compile(r"\D{0,20}\d[\d., ]*[a-z ]{0,6}|samples?|values?|")


@dataclass(frozen=True, eq=False)
class CaseRow:
    """`extras` holds the cells of columns that are neither samples nor named here, by heading."""

    line: int
    label: str
    samples: Floats
    id: str | None = None
    subject: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    extras: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RowError:
    line: int
    message: str


@dataclass(frozen=True, eq=False)
class CaseTable:
    rows: list[CaseRow]
    errors: list[RowError]
    warnings: list[str]


@dataclass(frozen=True)
class _Header:
    line: int
    fields: dict[str, int]
    extras: dict[int, str] = field(default_factory=dict)
    cells: tuple[str, ...] = ()
    unit: str | None = None
    order: tuple[int, ...] = ()


def read_case_table(path: Paths, options: ReadOptions = DEFAULTS) -> CaseTable:
    with opened(path, options) as source:
        table = _read(grid_of(source, options, one_column=False))
        guessed = None if is_workbook(source) else source.text.guessed_encoding
    if guessed and not all(f"{row.label}{row.subject}{row.id}".isascii() for row in table.rows):
        table.warnings.append(
            f"The file is not Unicode and was read as {guessed}; give --encoding if names look wrong."
        )
    return table


def read_case_text(text: str, options: ReadOptions = DEFAULTS) -> CaseTable:
    return _read(Grid.from_text(Text.from_paste(text), options.decimal, one_column=False))


def _read(grid: Grid) -> CaseTable:
    header = _find_header(grid)
    table, count = CaseTable([], [], []), 0
    for row in grid.rows():
        if row.line <= header.line or tuple(row.cells) == header.cells or _is_remark(row):
            continue
        try:
            table.rows.append(_case(row, header, grid.thousands))
        except InputError as error:
            table.errors.append(RowError(row.line, str(error)))
        count += len(row.cells)
        limits.check_samples(count)
    if not table.rows and not table.errors:
        raise InputError("The table has a header but no cases; add one case a row.")
    if header.extras:
        table.warnings.append(f"These columns were not read as samples: {', '.join(header.extras.values())}.")
    return table


def _is_remark(row: Row) -> bool:
    is_rule = not "".join(row.cells).strip(" -–=_")
    return is_rule or (is_comment(row.cells) and not _has_samples(row)) or is_units_row(row.cells[:20])


def _has_samples(row: Row) -> bool:
    return sum(holds(cell) == Holds.NUMBER for cell in row.cells[1:40]) >= 2


def _find_header(grid: Grid) -> _Header:
    for index, row in enumerate(grid.head):
        fields = _fields_in(row.cells)
        is_case = _has_samples(row) and names.normalised(row.cells[fields.get("label", 0)]) != "label"
        if "label" in fields and not is_case:
            return _named_header(row, fields, grid.head[index + 1 :])
        if _has_samples(row):
            return _bare_header(grid.head[:index], row)
    raise InputError(
        "No cases were found; a case table has a label column, then the samples, one case a row."
    )


def _fields_in(cells: list[str]) -> dict[str, int]:
    words = [names.normalised(cell) for cell in cells]
    found = {name: [word for word in aliases if word in words] for name, aliases in _FIELDS.items()}
    return {name: words.index(aliases[0]) for name, aliases in found.items() if aliases}


def _bare_header(above: list[Row], first: Row) -> _Header:
    headings = [cell for cell in above[-1].cells if cell.strip()] if above else []
    if (len(headings) > 2 and not is_comment(headings)) or _fields_in(first.cells[:1]).keys() & {
        "id",
        "subject",
    }:
        raise InputError("The header has no label column; name the column of classes “label”.")
    return _Header(first.line - 1, {"label": 0})


def _named_header(row: Row, fields: dict[str, int], below: list[Row]) -> _Header:
    others = {i: cell.strip() for i, cell in enumerate(row.cells) if i not in fields.values()}
    numbered = {i for i, name in others.items() if _NUMBERED.fullmatch(name.lower()[:40].rstrip(")]"))}
    extras = {}
    for position, name in others.items():
        contents = [holds(case.cells[position]) for case in below[:20] if position < len(case.cells)]
        is_text = contents.count(Holds.NUMBER) < contents.count(Holds.TEXT) + contents.count(Holds.DATE)
        stands_out = position not in numbered and any(others[i] for i in numbered)
        is_row_number = position == 0 and not name
        if stands_out or is_row_number or (is_text and position not in numbered):
            extras[position] = name or "the first"
    samples = [name for position, name in others.items() if position not in extras]
    unit = (
        names.known_unit(names.split_unit(samples[0])[1])
        if samples and samples[0].endswith((")", "]"))
        else None
    )
    return _Header(row.line, fields, extras, tuple(row.cells), unit, _order(samples))


def _order(headings: list[str]) -> tuple[int, ...]:
    """Numbered columns go by their numbers, also where sorting has put s10 before s2. Empty if in order."""
    matches = [re.fullmatch(r"(\D{1,20})(\d{1,9})", heading) for heading in headings]
    numbers = [int(match[2]) for match in matches if match]
    if len(set(numbers)) < len(headings) or len({match[1] for match in matches if match}) != 1:
        return ()
    return () if numbers == sorted(numbers) else tuple(map(int, np.argsort(numbers)))


def _case(row: Row, header: _Header, thousands: str) -> CaseRow:
    def cell(position: int | None) -> str:
        return unguarded(row.cells[position]) if position is not None and position < len(row.cells) else ""

    label, case_id, subject, rate, unit = (cell(header.fields.get(name)) for name in _FIELDS)
    if not label:
        raise InputError("The label is empty; give the case a class.")
    if "\ufffd" in label + subject:
        raise InputError("The label or subject has a character that cannot be read; type it again.")
    if is_summary(label) and not (case_id or subject):
        raise InputError(f"{quoted(label)} sums up the other rows and is no case; remove the row.")
    taken = {*header.fields.values(), *header.extras}
    cells = [text for position, text in enumerate(row.cells) if position not in taken]
    ordered = [cells[position] if position < len(cells) else "" for position in header.order]
    samples = _samples(ordered + cells[len(ordered) :], thousands)
    extras = {name: cell(position) for position, name in header.extras.items()}
    return CaseRow(
        row.line,
        _plain_label(label),
        samples,
        case_id or None,
        subject or None,
        _rate_hz(rate),
        unit or header.unit,
        extras,
    )


def _plain_label(label: str) -> str:
    """Older UCR files write class 1 as 1.0000000e+00, and data frames as 1.0."""
    is_whole = re.fullmatch(r"-?\d\.\d+e\+0\d|-?\d{1,9}\.0+", label) and float(label).is_integer()
    return str(int(float(label))) if is_whole else label


def _rate_hz(cell: str) -> float | None:
    if not cell:
        return None
    rate_hz = float(numbers([cell])[0][0])
    if not 0 < rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(f"{quoted(cell)} is no sampling rate; give a positive number of samples a second.")
    return rate_hz


def _samples(cells: list[str], thousands: str) -> Floats:
    filled = [cell for cell in cells if cell.strip()]
    if len(filled) == 1:  # All samples in one cell.
        text = filled[0].strip(" []")
        cells = re.split(r"[\s;]+" if re.search(r"[\s;]", text) else ",", text)
    values, unread = numbers(cells, thousands)
    if unread.any():
        position = int(np.argmax(unread))
        raise InputError(
            f"Sample {position + 1} is {quoted(cells[position])}, which is not a number; correct it."
        )
    present = np.flatnonzero(~np.isnan(values))
    if not len(present):
        raise InputError("The row has no samples; add them after the label.")
    values = values[: present[-1] + 1]  # Shorter rows are padded with empty cells or NaN.
    if not np.isfinite(values).all():
        position = int(np.argmin(np.isfinite(values)))
        raise InputError(f"Sample {position + 1} is missing or infinite; fill it in or remove the case.")
    return values
