"""Cells that hold a list: the intervals of one radio packet, or a whole stretch of a wave."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from signals.arrays import Floats
from signals.errors import AmbiguousInput, InputError
from signals.readers import names
from signals.readers.options import ReadOptions
from signals.readers.table import stated_rate
from signals.readers.table.cells import Holds, holds, listed, numbers, with_lists_joined
from signals.readers.table.dialect import Dialect
from signals.readers.table.grid import Batch, Grid, Row
from signals.recording import ChannelRole

_INTERVAL_RANGES = ((200, 3000), (0.2, 3))
_SHORTEST_PACKET = 4
# A list this long is a recording of its own and no packet of a stream.
_SHORTEST_RECORDING = 1000
_MOST_CHOICES = 50
_GROUPED = re.compile(r"\d{1,3}(?:[, ]\d{3}){1,6}(?:\.\d+)?")


def unpacked(grid: Grid, options: ReadOptions) -> Grid:
    """The same table with one value to a cell."""
    for index, header in enumerate(grid.head[:40]):
        if any(holds(cell) in (Holds.NUMBER, Holds.CLOCK) for cell in header.cells):
            continue
        roles = [names.role_by_name(*names.split_unit(cell)) for cell in header.cells[:300]]
        below = [with_lists_joined(row.cells) for row in grid.head[index + 1 :]]
        if len(roles) < 2 or not below or not any(holds(c) != Holds.TEXT or listed(c) for c in below[0]):
            continue
        lists = [
            at
            for at, cell in enumerate(below[0][: len(roles)])
            if len(listed(cell)) >= _SHORTEST_PACKET and not _GROUPED.fullmatch(cell.strip())
        ]
        listing = [at for at, role in enumerate(roles) if role == ChannelRole.RR]
        if listing and (not lists or listing[0] in lists):
            return _with_an_interval_a_row(grid, header, listing, below)
        if lists and len(below[0]) == len(roles):
            return _with_a_sample_a_row(grid, header, lists, options)
    singles = [row for row in grid.head if len(row.cells) == 1 and holds(row.cells[0]) == Holds.NUMBER]
    if len(singles) > max(10, 0.6 * len(grid.head)):
        middle = np.median(numbers([row.cells[0] for row in singles])[0])
        if any(low <= middle <= high for low, high in _INTERVAL_RANGES):
            below = [row.cells for row in grid.head if row.line >= singles[0].line]
            return _with_an_interval_a_row(grid, Row(singles[0].line - 1, [""]), [0], below)
    return grid


@dataclass
class _Intervals:
    """A batch in which each further interval of a cell, or after the last column, gets a row of its own.

    The columns `others` may list the same beats, as in another unit.
    """

    batch: Batch
    header: Row
    position: int
    commas_part: bool
    first_line: int
    others: list[int]

    def matrix(self, columns: Sequence[int], width: int) -> Floats | None:
        values = self.batch.matrix(columns, width)
        if values is None or not self.commas_part or self.position not in columns:
            return values
        # In bulk, a comma is taken for a decimal mark.
        return None if (values[:, columns.index(self.position)] % 1).any() else values

    def rows(self) -> list[Row]:
        return [single for row in self.batch.rows() for single in self._singly(row)]

    def _singly(self, row: Row) -> list[Row]:
        at, width = self.position, len(self.header.cells)
        is_plain = len(row.cells) == width and row.cells[at].strip().isdigit()
        if is_plain or row.line <= self.header.line or len(row.cells) <= at:
            return [row]
        cells = with_lists_joined(row.cells)
        end = len(cells) if at == width - 1 else at + 1
        parts = listed(" ".join(cells[at:end]).replace("/", " "), commas_part=self.commas_part)
        if not _are_intervals(parts):
            return [row]
        rows = [Row(row.line, [*cells[:at], part, *cells[end:]]) for part in parts]
        for other in self.others:
            beside = listed("".join(cells[other : other + 1]), commas_part=self.commas_part)
            for single, part in zip(rows, beside, strict=True) if len(beside) == len(rows) else ():
                single.cells[other] = part
        return rows


def _are_intervals(parts: list[str]) -> bool:
    values = [float(part) for part in parts]
    return len(values) > 1 and any(
        low <= min(values) <= max(values) <= high for low, high in _INTERVAL_RANGES
    )


def _commas_part(cells: list[str]) -> bool:
    """Whether the commas in these cells part values.

    With a decimal comma nearly every cell would have one, and its two sides would be unlike.
    """
    lists = [listed(cell, commas_part=True) for cell in cells if "," in cell]
    if not lists:
        return len(cells) > 50 and all(cell.strip().isdigit() for cell in cells)
    if not all(map(_are_intervals, lists)):
        return False
    alike = sum(max(map(float, parts)) < 1.3 * min(map(float, parts)) for parts in lists)
    return len(lists) < 0.9 * len(cells) or alike > max(5, 0.8 * len(lists))


def _with_an_interval_a_row(grid: Grid, header: Row, listing: list[int], below: list[list[str]]) -> Grid:
    at, *others = listing
    commas_part = _commas_part([row[at] for row in below if at < len(row) and row[at].strip()])

    def batches() -> Iterator[Batch]:
        return (
            _Intervals(batch, header, at, commas_part, batch.first_line, others) for batch in grid.batches()
        )

    return replace(grid, batches=batches, thousands="" if commas_part else grid.thousands)


def _with_a_sample_a_row(grid: Grid, header: Row, lists: list[int], options: ReadOptions) -> Grid:
    """The table with a row for each sample of its lists.

    Of the other cells only the time, the rate and the kind of signal are kept.
    """

    def body() -> Iterator[Row]:
        rows = (row for row in grid.rows() if row.line > header.line)
        return (Row(row.line, with_lists_joined(row.cells)) for row in rows)

    first = next(body())
    is_whole = len(listed(first.cells[lists[0]])) >= _SHORTEST_RECORDING or not any(islice(body(), 1, 2))
    first = _chosen(list(islice(body(), _MOST_CHOICES)), options) if is_whole else first
    about = list(zip(header.cells, first.cells, strict=False))
    times = [at for at, (name, _) in enumerate(about) if names.is_time(name) and at not in lists]
    rates = [f"Sampling rate: {cell}" for name, cell in about if stated_rate.is_rate_name(name)]
    kinds = [cell for name, cell in about if names.is_kind(name) and names.role_by_name(cell, "")]
    times = [] if is_whole else times[:1]
    titles = [header.cells[at] for at in times + lists]
    if kinds and len(lists) == 1 and names.is_generic(names.split_unit(titles[-1])[0]):
        titles[-1] = f"{kinds[0]} ({names.split_unit(titles[-1])[1]})"
    above = [*(" ".join(row.cells) for row in grid.head if row.line < header.line), *rates]

    def blocks() -> Iterator[str]:
        yield "".join(f"{line}\n" for line in [*above, "\t".join(titles)])
        for row in [first] if is_whole else body():
            columns = [listed(row.cells[at]) if at < len(row.cells) else [] for at in lists]
            if len(set(map(len, columns))) > 1 or not columns[0]:
                raise InputError(
                    f"{grid.place} {row.line} lacks a full list of samples; correct it or remove it."
                )
            stamp = [row.cells[at] for at in times]
            yield "".join("\t".join([*stamp, *values]) + "\n" for values in zip(*columns, strict=True))

    return Grid.from_blocks(blocks, Dialect("\t"))


def _chosen(rows: list[Row], options: ReadOptions) -> Row:
    if options.block is None and len(rows) > 1:
        choices = {str(number): f"The one on line {row.line}" for number, row in enumerate(rows, 1)}
        raise AmbiguousInput("Each row holds a recording: which one should be read?", "block", choices)
    if not 1 <= (options.block or 1) <= len(rows):
        raise InputError(f"There is no block {options.block}; choose one from 1 to {len(rows)}.")
    return rows[(options.block or 1) - 1]
