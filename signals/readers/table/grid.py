"""Rows of cells with their line numbers, from text or from a sheet, a batch at a time."""

import csv
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from signals.arrays import Floats
from signals.readers.table.dialect import ANY_SEPARATOR, ONE_COLUMN, SPACES, Dialect, detect
from signals.readers.table.text import Text

HEAD_ROWS = 300
_HEAD_CELLS = 30_000
# A line of these alone opens or closes a list, and is no row of it.
_BRACKETS = "[](){};, \t"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Batch(Protocol):
    first_line: int

    def rows(self) -> list[Row]:
        """The rows that are not blank."""

    def matrix(self, columns: Sequence[int], width: int) -> Floats | None:
        """Those columns at once, if every line is `width` cells with a plain number in each of them."""


@dataclass
class _Lines:
    first_line: int
    text: str
    dialect: Dialect

    def rows(self) -> list[Row]:
        if not self.text.strip(" \t\n,;"):
            return []
        numbered = self._quoted_rows() or enumerate(
            map(self.dialect.split, self.text.split("\n")), self.first_line
        )
        return [Row(line, cells) for line, cells in numbered if "".join(cells).strip().strip(_BRACKETS)]

    def _quoted_rows(self) -> list[tuple[int, list[str]]] | None:
        """A quoted cell may span lines, but a quote that never closes must not swallow them."""
        if '"' not in self.text or self.dialect.separator in (SPACES, ANY_SEPARATOR):
            return None
        lines = io.StringIO(self.text)
        reader = csv.reader(lines, delimiter=self.dialect.separator, skipinitialspace=True, strict=True)
        try:
            # A lone "" is how a missing value is written in a table of one column.
            return [
                (self.first_line + reader.line_num - 1, ["nan"] if cells == [""] else cells)
                for cells in reader
            ]
        except csv.Error:
            return None

    def matrix(self, columns: Sequence[int], width: int) -> Floats | None:
        separator = self.dialect.separator
        if self.dialect.thousands or separator == ANY_SEPARATOR or '"' in self.text:
            return None
        lines = (
            (self.text if separator == "," else self.text.replace(",", ".")).removesuffix("\n").split("\n")
        )
        spaced = separator in (SPACES, ONE_COLUMN)
        if not spaced and self.text.count(separator) != len(lines) * (width - 1):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                if spaced:
                    whole = np.loadtxt(lines, comments=None, ndmin=2)
                    return whole[:, columns] if whole.shape == (len(lines), width) else None
                values = np.loadtxt(lines, comments=None, delimiter=separator, usecols=columns, ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(lines) else None


@dataclass
class _Cells:
    content: list[Row]
    first_line: int = 1

    def rows(self) -> list[Row]:
        return self.content

    def matrix(self, columns: Sequence[int], width: int) -> None:
        return None


@dataclass(frozen=True)
class Grid:
    """`spaced_lines` are the first lines of a table whose cells are parted by spaces, as they were written."""

    batches: Callable[[], Iterable[Batch]]
    thousands: str = ""
    place: str = "Line"
    spaced_lines: Sequence[str] = ()

    @classmethod
    def from_text(cls, text: Text, decimal: str | None = None, *, one_column: bool = True) -> "Grid":
        dialect = detect(text.head, decimal, one_column=one_column)
        grid = cls.from_blocks(text.blocks, dialect)
        return replace(grid, spaced_lines=text.head) if dialect.separator == SPACES else grid

    @classmethod
    def from_blocks(
        cls, blocks: Callable[[], Iterable[str]], dialect: Dialect, first_line: int = 1
    ) -> "Grid":
        def batches() -> Iterator[Batch]:
            line = first_line
            for block in blocks():
                yield _Lines(line, block, dialect)
                line += block.count("\n")

        return cls(batches, dialect.thousands)

    @classmethod
    def from_rows(cls, rows: Iterable[Row], thousands: str = "", place: str = "Row") -> "Grid":
        content = [row for row in rows if "".join(row.cells).strip()]
        return cls(lambda: [_Cells(content)], thousands, place)

    def rows(self) -> Iterator[Row]:
        for batch in self.batches():
            yield from batch.rows()

    @cached_property
    def head(self) -> list[Row]:
        """The first rows: fewer of them when they are wide."""
        rows, cells = [], 0
        for row in islice(self.rows(), HEAD_ROWS):
            rows.append(row)
            cells += len(row.cells)
            if cells > _HEAD_CELLS and len(rows) >= 10:
                break
        return rows

    @property
    def is_short(self) -> bool:
        """Whether `head` is all there is."""
        return next(islice(self.rows(), len(self.head), None), None) is None
