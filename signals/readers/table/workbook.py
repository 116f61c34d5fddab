"""A sheet of an Excel or OpenDocument workbook as a grid, through python-calamine."""

import re
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

from signals import isolation
from signals.errors import AmbiguousInput, InputError
from signals.readers import limits
from signals.readers.draft import damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source, is_workbook
from signals.readers.table.cells import Holds, holds
from signals.readers.table.grid import Grid, Row
from signals.readers.table.text import Text

_MAX_CELLS = 20_000_000
# What the check of the size misses, these stop. A cell takes about 150 bytes on its way from calamine to text.
_MEMORY_BYTES, _LIMIT_S = 200 * _MAX_CELLS, 600
_CELL_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,6})(\d{1,12})["']""")
_ROW_OR_CELL = re.compile(rb"<table:(?:covered-)?table-(row|cell)\b([^<>]*)")
_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")


def grid_of(source: Source, options: ReadOptions, *, one_column: bool = True) -> Grid:
    """The table in a workbook or a text file."""
    if is_workbook(source):
        return _sheet(source, options)
    return Grid.from_text(source.text, options.decimal, one_column=one_column)


def sheets_of(source: Source, wanted: str | None) -> dict[str, list[Row]]:
    """The rows of the sheet that is `wanted`, or of every sheet, by its name."""
    path = str(source.path.absolute())
    texts = isolation.call(_read_sheets, path, wanted, limit_s=_LIMIT_S, memory_bytes=_MEMORY_BYTES)
    return {name: [Row(line, cells) for line, cells in enumerate(rows, 1)] for name, rows in texts.items()}


def _sheet(source: Source, options: ReadOptions) -> Grid:
    sheets = sheets_of(source, options.sheet)
    filled = {name: rows for name, rows in sheets.items() if _count_numbers(rows) > 3}
    if len(filled) > 1:
        raise AmbiguousInput(
            "Which sheet of the workbook should be read?", "sheet", {name: name for name in filled}
        )
    rows = _without_empty_margin(max((filled or sheets).values(), key=len, default=[]))
    if rows and all(len(row.cells) == 1 for row in rows) and not _count_numbers(rows):
        # A CSV file opened under another locale lands whole in the first column.
        return Grid.from_text(Text.from_paste("\n".join(row.cells[0] for row in rows)), options.decimal)
    return Grid.from_rows(rows)


def _read_sheets(path: str, wanted: str | None) -> dict[str, list[list[str]]]:
    """Run in a helper process: calamine aborts when an allocation fails."""
    from python_calamine import CalamineWorkbook

    with damaged("workbook"), Path(path).open("rb") as file:
        _check_size(Path(path))
        workbook = CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in workbook.sheet_names:
            raise InputError(
                f"There is no sheet {wanted!r}; choose one of {', '.join(workbook.sheet_names)}."
            )
        sheets, cells = {}, 0
        for name in [wanted] if wanted else workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            if (cells := cells + (last_row + 1) * (last_column + 1)) > _MAX_CELLS:
                raise _too_large()
            sheets[name] = [[_as_text(value) for value in values] for values in sheet.to_python(False)]
        return sheets


def _too_large() -> InputError:
    return InputError(
        f"The workbook is too large, over the limit of {limits.in_words(limits.MAX_WORKBOOK_BYTES)} unpacked or "
        f"{_MAX_CELLS:,} cells; save the sheet as CSV."
    )


def _check_size(path: Path) -> None:
    """Calamine fills the rectangle around all cells, so a single far cell could exhaust the memory."""
    if not zipfile.is_zipfile(path):
        if path.stat().st_size > limits.MAX_WORKBOOK_BYTES:
            raise _too_large()
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise _too_large()
        cells = sum(_sheet_cells(archive, name) for name in archive.namelist() if "worksheets/" in name)
        if "content.xml" in archive.namelist():
            cells += sum(map(_open_document_cells, archive.read("content.xml").split(b"</table:table>")))
        if cells > _MAX_CELLS:
            raise _too_large()


def _sheet_cells(archive: zipfile.ZipFile, name: str) -> int:
    rows = columns = 0
    with archive.open(name) as file:
        while block := file.read(2**22):
            for letters, digits in _CELL_ADDRESS.findall(block):
                rows, columns = max(rows, int(digits)), max(columns, _column_number(letters.upper()))
    return rows * columns


def _open_document_cells(sheet: bytes) -> int:
    """Rows and cells say how often they repeat. The empty ones after the last value cost nothing."""
    row = column = rows = columns = 0
    for tag in _ROW_OR_CELL.finditer(sheet):
        repeats = int(match[1]) if (match := _REPEATS.search(tag[2])) else 1
        row, column = (row + repeats, 0) if tag[1] == b"row" else (row, column + repeats)
        if b"value" in tag[2]:
            rows, columns = row, max(columns, column)
    return rows * columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date | time):
        # A time stamp at midnight comes back as a bare date.
        return f"{value}T00:00:00" if type(value) is date else value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)


def _count_numbers(rows: list[Row]) -> int:
    return sum(holds(cell) == Holds.NUMBER for row in rows[:100] for cell in row.cells[:100])


def _without_empty_margin(rows: list[Row]) -> list[Row]:
    rows = [row for row in rows if any(row.cells)]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows
