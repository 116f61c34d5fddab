"""Collects a table's events while its rows are read."""

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.errors import InputError
from signals.readers import limits, names
from signals.readers.roles import HEART_ROLES
from signals.readers.table import events
from signals.readers.table.cells import Holds, quoted
from signals.readers.table.events import Event
from signals.readers.table.grid import Grid, Row
from signals.readers.table.layout import Heading, Layout

_FEW_REMARKS = 20


class EventReader:
    """An event is a row of its own, which is skipped, or a remark in a column for them."""

    def __init__(self, layout: Layout, grid: Grid) -> None:
        self._place, self._width = grid.place, layout.width
        numeric = [heading for heading in layout.headings if heading.holds in (Holds.NUMBER, Holds.CLOCK)]
        timing = [h for h in numeric if h.holds == Holds.CLOCK or names.is_time(h.name)]
        unnamed = [heading for heading in numeric[:1] if not heading.name and len(numeric) > 1]
        self._time: Heading | None = next(iter(timing or unnamed), None)
        self._is_assumed = not timing
        self._time_index = layout.headings.index(self._time) if self._time and len(timing) < 2 else None
        self._values_at = [h.position for h in numeric if h not in timing and h != self._time]
        self._value_indices = [i for i, h in enumerate(layout.headings) if h.position in self._values_at]
        taken = {heading.position for heading in numeric}
        self.remarks_at = [
            at for at, name in enumerate(layout.header) if names.is_remark(name) and at not in taken
        ]
        self._kinds_at = [
            at for at, name in enumerate(layout.header) if names.is_kind(name) and at not in taken
        ]
        self._rows: list[Event] = []
        self._footer: list[Event] = []
        self._remarks: list[Event] = []
        self._timed_line: Event | None = None
        self._latest_remark = ""

    def takes(self, row: Row, values: Floats) -> bool:
        """Whether this row, which has text in place of numbers, is an event."""
        if self._time and events.is_timed_event(row.cells, self._time.position, self._values_at):
            self._rows.append(self._event(row, values, events.text_of(row.cells, self._time.position)))
            self._timed_line = self._timed_line or self._rows[-1]
        elif events.is_untimed_event(row.cells, self._width):
            self._rows.append(Event(row.line, np.nan, events.text_of(row.cells)))
        else:
            return False
        return True

    def take_remarks(self, rows: list[Row], values: Floats, kept: Bools) -> Bools:
        """Note the remarks. Gives the rows that hold nothing else."""
        bare = np.zeros(len(rows), bool)
        empty = np.all(np.isnan(values[:, self._value_indices]), axis=1) & bool(self._value_indices)
        for index in np.flatnonzero(kept & (empty | bool(self.remarks_at))):
            row = rows[index]
            positions = sorted({*self.remarks_at, *(self._kinds_at if empty[index] else ())})
            text = events.text_of([row.cells[at] for at in positions if at < len(row.cells)])
            is_new, self._latest_remark = text != self._latest_remark, text
            # A row that bears a signal's name and no value is a lost value of that signal.
            is_lost = names.normalised(text) == "beat" or (
                text and names.role_by_name(text, "") in HEART_ROLES
            )
            bare[index] = empty[index] and events.is_wordy(text) and not is_lost
            if bare[index] or (is_new and events.is_wordy(text) and not is_lost):
                (self._rows if bare[index] else self._remarks).append(self._event(row, values[index], text))
        return bare

    def among(self, lines: Ints, first_column: Floats) -> list[Event]:
        """The events, without any that may name a person, and without a label that every other row changes."""
        if self._is_assumed and self._timed_line and (np.diff(first_column) < 0).any():
            line, _, text = self._timed_line
            raise InputError(
                f"{self._place} {line} has {quoted(text)} where a number should be; correct it or remove it."
            )
        self._rows.sort(key=lambda event: event.line)
        self._footer = [event for event in self._rows if np.isnan(event.time) and event.line > lines[-1]]
        self._rows = self._rows[: len(self._rows) - len(self._footer)] if self._footer else self._rows
        remarks = self._remarks if len(self._remarks) <= max(_FEW_REMARKS, 0.1 * len(lines)) else []
        found = sorted([*self._rows, *remarks], key=lambda event: event.line)[: limits.MAX_MARKERS]
        return [event for event in found if not names.is_identity(event.text)]

    def warnings(self) -> list[str]:
        place, found = self._place.lower(), []
        if self._footer:
            found.append(f"The text from {place} {self._footer[0].line} on is no data and was left out.")
        if self._rows:
            found.append(
                f"Rows with words in place of values were skipped and kept as markers: {len(self._rows):,}, "
                f"the first at {place} {self._rows[0].line}."
            )
        return found

    def _event(self, row: Row, values: Floats, text: str) -> Event:
        return Event(row.line, np.nan if self._time_index is None else values[self._time_index], text)
