"""From a file to the rows of a subject table."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path, PurePosixPath, PureWindowsPath

from signals.errors import AmbiguousInput, InputError
from signals.readers import limits
from signals.readers._subjects import values
from signals.readers._subjects.headings import Header
from signals.readers._subjects.rows import SubjectRow, SubjectTable
from signals.readers.sources import Bundle, Source, is_workbook
from signals.readers.table.cells import Holds, holds, is_summary, quoted, unguarded
from signals.readers.table.dialect import Dialect
from signals.readers.table.grid import Grid, Row
from signals.readers.table.layout import is_comment
from signals.readers.table.text import Text
from signals.readers.table.workbook import sheets_of

MAX_BYTES = 20 * 2**20
_TITLE_ROWS = 30
_MIDNIGHT = re.compile(r"(?<=^\d{4}-\d\d-\d\d)T00:00:00$")

Found = tuple[Header, list[Row]]


def read_subject_table(
    path: str | Path, *, date_order: str | None = None, sheet: str | None = None, encoding: str | None = None
) -> SubjectTable:
    """Read a table with a row for each recording, from a text file or a workbook.

    Args:
        path: A table with a column `file` or `subject`, and perhaps `label`, `age`, `sex`, `date` and others.
        date_order: "dmy" or "mdy", for dates such as 01/02/2024.
        sheet: Which sheet of a workbook.
        encoding: Of a text that is not Unicode.

    Raises:
        AmbiguousInput: The order of the dates or the sheet must be given.
        InputError: A cell cannot be understood, or two rows disagree; the message names the line.
    """
    found, text = _located(Path(path), sheet, encoding)
    if not found:
        raise InputError(
            "The subject table has no column “file” or “subject”; name its columns in the first row."
        )
    table = _Reader(*found, date_order).table()
    if text and text.guessed_encoding and not repr(table.rows).isascii():
        table.warnings.append(
            f"The subject table is not Unicode and was read as {text.guessed_encoding}; "
            "save it as UTF-8 if names look wrong."
        )
    return table


def names_in_subject_table(path: Path) -> SubjectTable | None:
    """Return only the file and the subject of each row, or None for a file that is no such table."""
    try:
        found, _ = _located(path, None, None)
    except InputError:
        return None
    if not found:
        return None
    header, rows = found
    named = [
        SubjectRow(row.line, header.cell(row.cells, "file"), header.cell(row.cells, "subject"))
        for row in rows
    ]
    return SubjectTable([row for row in named if row.name], [])


def _located(path: Path, sheet: str | None, encoding: str | None) -> tuple[Found | None, Text | None]:
    if not path.is_file():
        raise InputError(f"There is no subject table {path.name}; check its name.")
    if not (size := path.stat().st_size):
        raise InputError("The subject table is empty; save it again.")
    if size > MAX_BYTES:
        raise InputError(f"The subject table is over the limit of {limits.in_words(MAX_BYTES)}; split it.")
    source = Source(PurePosixPath(path.name), path, Bundle(path.parent, encoding))
    if is_workbook(source):
        return _in_workbook(sheets_of(source, sheet)), None
    return _in_text(source.text), source.text


def _in_text(text: Text) -> Found | None:
    """Find the table under the separator that gives its header most meaning."""
    whole = "".join(text.blocks())
    grids = (Grid.from_blocks(lambda: [whole], Dialect(separator)) for separator in "\t;,|")
    found = [one for grid in grids if (one := _headed(list(grid.rows())))]
    return max(found, key=lambda one: _telling(one[0]), default=None)


def _in_workbook(sheets: dict[str, list[Row]]) -> Found | None:
    found = {}
    for name, rows in sheets.items():
        if rows and all(len(row.cells) == 1 for row in rows):
            # A CSV file opened under another locale lands whole in the first column.
            table = _in_text(Text.from_paste("\n".join(row.cells[0] for row in rows) + "\n."))
        else:
            table = _headed(rows)
        if table:
            found[name] = table
    if len(found) > 1:
        raise AmbiguousInput(
            "Which sheet is the subject table?", "subjects_sheet", {one: one for one in found}
        )
    return next(iter(found.values()), None)


def _headed(rows: list[Row]) -> Found | None:
    rows = [Row(row.line, [_text(cell) for cell in row.cells]) for row in rows]
    headers = filter(None, (Header.of(*row) for row in islice(rows, _TITLE_ROWS)))
    header = max(headers, key=_telling, default=None)
    return (header, [row for row in rows if row.line > header.line and any(row.cells)]) if header else None


def _telling(header: Header) -> tuple[int, int]:
    return len(header.meant), sum(map(bool, header.headings))


def _text(cell: str) -> str:
    plain = "".join(" " if unicodedata.category(one) == "Cc" else one for one in cell)
    return _MIDNIGHT.sub("", unguarded(unicodedata.normalize("NFC", plain)))


class _Reader:
    def __init__(self, header: Header, rows: list[Row], date_order: str | None) -> None:
        header.check_distinct()
        if date_order not in (None, *values.DATE_ORDERS):
            raise InputError(f"There is no order of dates {date_order!r}; choose dmy or mdy.")
        self.header, self.warnings, self.labels = header, list[str](), dict[str, str]()
        self.rows = list(self._of_recordings(rows))
        self.orders = {
            meaning: values.date_order(
                (self._cell(row, meaning) for row in self.rows), header.heading(meaning), date_order
            )
            for meaning in ("date", "born")
            if meaning == "date" or self._needs_birth_dates()
        }

    def table(self) -> SubjectTable:
        if not self.rows:
            raise InputError("The subject table has a header but no rows; add a row for each recording.")
        if "subject" not in self.header.meant:
            self._warn("The subject table has no column “subject”, so each file counts as another person.")
        if private := [quoted(self.header.headings[at]) for at in self.header.private]:
            self._warn(f"Subjects are pseudonyms, so these columns are not kept: {', '.join(private)}.")
        by_name: dict[str, SubjectRow] = {}
        for row in map(self._read, self.rows):
            first = by_name.setdefault(row.name, row)
            if replace(row, line=first.line) != first:
                remedy = "keep one" if row.file else "add a column “file” that tells their recordings apart"
                raise InputError(
                    f"Lines {first.line} and {row.line} of the subject table are both for "
                    f"{quoted(row.name)}, and they differ; {remedy}."
                )
            if first is not row:
                self._warn(f"Line {row.line} of the subject table repeats line {first.line}.")
        return SubjectTable(list(by_name.values()), self.warnings, "subject" in self.header.meant)

    def _warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def _cell(self, row: Row, meaning: str) -> str:
        return self.header.cell(row.cells, meaning)

    def _known(self, row: Row, meaning: str) -> str:
        return "" if values.is_missing(cell := self._cell(row, meaning)) else cell

    def _needs_birth_dates(self) -> bool:
        return "date" in self.header.meant and not self.header.meant.keys() & {"age", "age_from"}

    def _of_recordings(self, rows: list[Row]) -> Iterator[Row]:
        """Yield the rows that are no remark, rule, total or repeated header."""
        key = "file" if "file" in self.header.meant else "subject"
        for row in rows:
            filled, name = [cell for cell in row.cells if cell], self._cell(row, key)
            if not "".join(filled).strip("-–=_:. ") or row.cells == self.header.headings:
                continue
            alone = len(filled) == 1 and sum(map(bool, self.header.headings)) > 1
            remark = (alone and (key == "file" or " " in name)) or is_summary(filled[0])
            if not name or remark or (is_comment(row.cells) and len(row.cells) != len(self.header.headings)):
                self._warn(
                    f"Line {row.line} of the subject table describes no recording and was passed over."
                )
            else:
                yield row

    def _read(self, row: Row) -> SubjectRow:
        try:
            if any(row.cells[len(self.header.headings) :]):
                raise InputError(
                    "there are more cells than headings; put quotes around text with a separator."
                )
            file, fields = self._cell(row, "file"), self._fields(row)
            subject = (
                self._cell(row, "subject") if "subject" in self.header.meant else PureWindowsPath(file).stem
            )
            if not subject:
                raise InputError("the subject is empty; give every row its subject.")
            day = values.day(cell, self.orders["date"]) if (cell := self._known(row, "date")) else None
            age, sex = self._age(row, day, fields), self._sex(row, fields)
            return SubjectRow(row.line, file, subject, self._label(row), age, sex, day, fields)
        except InputError as error:
            raise InputError(f"In line {row.line} of the subject table, {error}") from None

    def _label(self, row: Row) -> str:
        """Return the label in its first spelling, so that a slip of the shift key makes no new group."""
        if holds(cell := self._cell(row, "label")) == Holds.MISSING and cell.lower() != "none":
            return ""
        first = self.labels.setdefault(unicodedata.normalize("NFKC", cell).casefold().rstrip("."), cell)
        if first != cell:
            self._warn(f"The label {quoted(cell)} is read as {quoted(first)}.")
        return first

    def _fields(self, row: Row) -> dict[str, str]:
        taken = {at for meaning, at in self.header.meant.items() if not meaning.startswith("age_")}
        cells = row.cells + [""] * len(self.header.headings)
        return {
            heading or f"Column {at + 1}": cells[at]
            for at, heading in enumerate(self.header.headings)
            # A first column without a heading numbers the rows.
            if at not in taken and at not in self.header.private and (heading or (at and cells[at]))
        }

    def _age(self, row: Row, day: date | None, fields: dict[str, str]) -> float | None:
        cell, heading = self._known(row, "age"), self.header.heading("age")
        if not cell and (low := self._known(row, "age_from")):
            cell = f"{low}-{high}" if (high := self._known(row, "age_to")) else f"{low}+"
        if not cell:
            if not (day and "born" in self.orders and (born := self._known(row, "born"))):
                return None
            if (days := (day - values.day(born, self.orders["born"])).days) < 0:
                raise InputError("the birth comes after the recording; write years with four digits.")
            return round(days / 365.25, 1)
        span = values.age_span(cell, heading)
        if span and span[0] == span[1]:
            return span[0]
        if heading:
            fields["age band"] = cell
        if not span:
            self._warn("An open band of ages, such as 65+, gives no age.")
            return None
        self._warn("Ages are given as bands, so the middle of each is used: 22.5 years for 20 to 24.")
        return values.middle(*span)

    def _sex(self, row: Row, fields: dict[str, str]) -> str | None:
        if not (cell := self._known(row, "sex")):
            return None
        if not (sex := values.sex(cell, self.header.heading("sex"))):
            fields["sex as given"] = cell
            self._warn("The reference ranges know only female and male, so another sex is kept as a field.")
        return sex
