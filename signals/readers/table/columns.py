"""A table's columns as arrays. Text among the numbers is an event, or else an error that names its line."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.readers import limits
from signals.readers.table import cells, clock
from signals.readers.table.cells import Holds, holds, quoted
from signals.readers.table.event_reader import EventReader
from signals.readers.table.events import Event
from signals.readers.table.grid import Grid, Row
from signals.readers.table.layout import Heading, Layout, find_layout, is_comment

_LONGEST_FOOTER = 12


@dataclass(eq=False)
class Column:
    """A column of a table. In one of text, each value is a position in `labels`.

    `local_offset_s` is set for a wall clock, whose values it turns into local time.
    """

    name: str
    unit: str
    values: Floats
    is_clock: bool = False
    labels: list[str] | None = None
    local_offset_s: float | None = None


@dataclass(eq=False)
class Table:
    """The columns of a table.

    `lines[i]` is where row i stands in the file, and `above` the text before the first row.

    `headings` also names the columns of text that were passed over. The rows of a table with a `stream_hz` were
    sampled steadily, at about that rate, whatever the jitter of their times.
    """

    columns: list[Column]
    lines: Ints
    above: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    place: str = "Line"
    headings: tuple[str, ...] = ()
    events: list[Event] = field(default_factory=list)
    stream_hz: float | None = None


def read_table(grid: Grid, layout: Layout | None = None, *, with_events: bool = False) -> Table:
    layout = layout or find_layout(grid)
    reader = _BodyReader(grid, layout, with_events)
    parts, count = [], 0
    for lines, values in reader.parts():
        count += values.size
        limits.check_samples(count)
        parts.append((lines, values))
    if not count:
        raise InputError("The table has a header but no values; export the recording again.")
    columns = []
    for index, heading in enumerate(layout.headings):
        values = np.concatenate([values[:, index] for _, values in parts])
        values[np.isinf(values)] = np.nan
        if not np.isnan(values).all():
            labels = list(reader.labels[index]) if heading.holds == Holds.TEXT else None
            is_clock, offset_s = heading.holds == Holds.CLOCK, reader.local_offsets_s.get(index)
            columns.append(Column(heading.name, heading.unit, values, is_clock, labels, offset_s))
    if all(column.labels is not None for column in columns):
        raise InputError("Every value is missing (NaN or empty); export the recording again.")
    above = [" ".join(row.cells) for row in layout.above]
    lines = np.concatenate([lines for lines, _ in parts])
    found = reader.events.among(lines, columns[0].values) if reader.events else []
    warnings = [*reader.warnings(), *(reader.events.warnings() if reader.events else [])]
    return Table(columns, lines, above, warnings, grid.place, layout.header, found)


class _BodyReader:
    """Reads the rows below the header.

    Rows with text are held back: at the very end they are a footer, anywhere else a fault.
    """

    def __init__(self, grid: Grid, layout: Layout, with_events: bool) -> None:
        self.events = EventReader(layout, grid) if with_events else None
        self._grid = grid
        self._layout = layout
        self._repeatable = {tuple(row.cells) for row in layout.above}
        self._held: list[tuple[int, str]] = []
        self.labels: defaultdict[int, dict[str, int]] = defaultdict(dict)
        self.local_offsets_s: dict[int, float | None] = {}

    def parts(self) -> Iterator[tuple[Ints, Floats]]:
        positions = [heading.position for heading in self._layout.headings]
        has_words = any(heading.holds in (Holds.CLOCK, Holds.TEXT) for heading in self._layout.headings)
        has_words |= bool(self.events and self.events.remarks_at)
        for batch in self._grid.batches():
            plain = not has_words and not self._held and batch.first_line >= self._layout.first_line
            values = batch.matrix(positions, self._layout.width) if plain else None
            if values is not None:
                yield np.arange(len(values), dtype=np.int32) + batch.first_line, values
            elif rows := [row for row in batch.rows() if row.line >= self._layout.first_line]:
                yield self._parse(rows)

    def warnings(self) -> list[str]:
        if not self._held:
            return []
        return [
            f"The text from {self._grid.place.lower()} {self._held[0][0]} on is no data and was left out."
        ]

    def _parse(self, rows: list[Row]) -> tuple[Ints, Floats]:
        columns = list(zip_longest(*(row.cells[: limits.MAX_CHANNELS + 2] for row in rows), fillvalue=""))
        values = np.empty((len(rows), len(self._layout.headings)))
        faulty: dict[int, str] = {}
        for index, heading in enumerate(self._layout.headings):
            texts = columns[heading.position] if heading.position < len(columns) else ("",) * len(rows)
            if heading.holds == Holds.TEXT:
                codes = self.labels[index]
                values[:, index] = [
                    codes.setdefault(t, len(codes)) if t else np.nan for t in map(str.strip, texts)
                ]
                continue
            is_clock = heading.holds == Holds.CLOCK
            values[:, index], unread = (
                clock.seconds(texts) if is_clock else cells.numbers(texts, self._grid.thousands)
            )
            if is_clock and len(timed := np.flatnonzero(~np.isnan(values[:, index]))):
                self.local_offsets_s.setdefault(index, clock.local_offset_s(texts[timed[0]]))
            if heading.holds != Holds.NOTHING:
                faulty = {int(row): texts[row] for row in np.flatnonzero(unread)} | faulty
        kept = np.ones(len(rows), bool)
        kept[list(faulty)] = False
        lines = np.array([row.line for row in rows], np.int32)
        faulty = {index: text for index, text in faulty.items() if not self._is_passed_over(rows[index])}
        if self.events:
            faulty = {
                i: text for i, text in sorted(faulty.items()) if not self.events.takes(rows[i], values[i])
            }
            kept &= ~self.events.take_remarks(rows, values, kept)
        self._hold_back([(rows[index], faulty[index]) for index in sorted(faulty)], lines[kept])
        self._check_widths([rows[index] for index in np.flatnonzero(kept)], self._layout.headings[-1])
        return lines[kept], values[kept]

    def _is_passed_over(self, row: Row) -> bool:
        return is_comment(row.cells) or tuple(row.cells) in self._repeatable

    def _hold_back(self, faulty: list[tuple[Row, str]], good_lines: Ints) -> None:
        self._held += [(row.line, text) for row, text in faulty]
        if not self._held:
            return
        line, text = self._held[0]
        mistyped = text.strip()[:1].isdigit()
        if mistyped or len(self._held) > _LONGEST_FOOTER or (len(good_lines) and good_lines[-1] > line):
            raise InputError(
                f"{self._grid.place} {line} has {quoted(text)} where a number should be; correct it or remove it."
            )

    def _check_widths(self, rows: list[Row], last: Heading) -> None:
        width = max(last.position + 1, self._layout.width)
        for row in rows:
            if len(row.cells) > width and holds(row.cells[width]) == Holds.NUMBER:
                raise InputError(
                    f"{self._grid.place} {row.line} has more values than the other rows; "
                    "look there for a stray separator or a decimal comma."
                )
