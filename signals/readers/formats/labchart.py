"""LabChart text exports: blocks of `Key=` lines and rows, with comments at the end of a row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from signals.errors import InputError
from signals.readers import _time_of_day, limits, names
from signals.readers.blocks import chosen_or_joined
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import SECONDS_PER, ReadOptions
from signals.readers.table.cells import Holds, holds, numbers
from signals.readers.table.columns import read_table
from signals.readers.table.dialect import Dialect
from signals.readers.table.grid import Grid
from signals.readers.table.layout import Heading, Layout
from signals.readers.table.text import Text
from signals.readers.table.time_axis import unused_times_warnings
from signals.recording import Marker

_SETTING = re.compile(r"^(\w+)=[\t ](.*)\n?", re.MULTILINE)
_COMMENT = re.compile(r"\t#(?:\*|\d+) (.*)")


@dataclass
class _Block:
    """A stretch recorded without a stop: its settings, and its rows as pieces of text."""

    settings: dict[str, list[str]] = field(default_factory=dict)
    pieces: list[str] = field(default_factory=list)
    first_line: int = 1


def recognises(text: Text) -> bool:
    keys = {line.partition("=")[0].strip().lower() for line in text.head[:20]}
    return "interval" in keys and "channeltitle" in keys


def read(text: Text, options: ReadOptions) -> Draft:
    with damaged("LabChart export"):
        drafts = [_read_block(block) for block in _blocks(text)]
    if not drafts:
        raise InputError("The LabChart export has a header but no samples; export it again.")
    return chosen_or_joined(drafts, options)


def _blocks(text: Text) -> Iterator[_Block]:
    block, line = _Block(), 1
    # A spreadsheet may have saved the export again as CSV.
    separator = re.search(r"(?im)^interval=([,;])", "\n".join(text.head[:20]))
    for written in text.blocks():
        piece = written.replace(separator[1], "\t") if separator else written
        parts = _SETTING.split(piece) if "=" in piece else [piece]
        for index in range(0, len(parts), 3):
            if block.settings and (block.pieces or parts[index].strip()):
                block.first_line = block.first_line if block.pieces else line
                block.pieces.append(parts[index])
            line += parts[index].count("\n")
            if index + 1 < len(parts):
                if block.pieces:
                    yield block
                    block = _Block(dict(block.settings))
                block.settings[parts[index + 1].lower()] = parts[index + 2].rstrip("\t").split("\t")
                line += 1
    if block.pieces:
        yield block


def _read_block(block: _Block) -> Draft:
    titles = block.settings["channeltitle"]
    limits.check_channels(len(titles))
    number, unit = [*block.settings["interval"][0].split(), "s"][:2]
    rate_hz = round(1 / (float(number.replace(",", ".")) * SECONDS_PER[names.known_unit(unit) or unit]), 6)
    pieces = [_COMMENT.sub("", piece) for piece in block.pieces]
    grid = Grid.from_blocks(lambda: pieces, Dialect("\t"), block.first_line)
    first = grid.head[0].cells
    skipped = _leading_columns(grid, len(titles), rate_hz)
    headings = [
        Heading(skipped + index, title, _unit(block, index), Holds.NUMBER)
        for index, title in enumerate(titles)
    ]
    is_timed = skipped > 0 and holds(first[0]) == Holds.NUMBER
    headings += [Heading(0, "", "s", Holds.NUMBER)] if is_timed else []
    table = read_table(
        grid, Layout(block.first_line, len(first), sorted(headings, key=lambda h: h.position), [])
    )
    if is_timed:
        table.warnings += unused_times_warnings(rate_hz, table.columns.pop(0).values)
    signals = [Signal(column.name, column.values, column.unit, rate_hz) for column in table.columns]
    markers = [
        Marker(int(np.searchsorted(table.lines, line)) / rate_hz, text) for line, text in _comments(block)
    ]
    # The setting is a serial date, and then the same as text.
    started = block.settings.get("exceldatetime", [""])
    time_of_day_s = _time_of_day.of_stamp_s(started[-1]) or _time_of_day.of_serial_date_s(
        numbers(started)[0][0]
    )
    return Draft("LabChart text", signals, table.warnings, markers, time_of_day_s=time_of_day_s)


def _leading_columns(grid: Grid, channels: int, rate_hz: float) -> int:
    """How many columns come before the channels.

    The time and the date are optional. A computed channel may begin empty, so counting cells is not enough.
    """
    rows = [row.cells for row in grid.head]
    steps_s = np.diff(numbers([cells[0] for cells in rows[:20]])[0])
    timed = len(steps_s) > 0 and np.allclose(steps_s, 1 / rate_hz, rtol=0.2, atol=0)
    written = [
        position + 1 for position, cell in enumerate(rows[0][:2]) if holds(cell) in (Holds.CLOCK, Holds.DATE)
    ]
    surplus = max(sum(holds(cell) != Holds.NOTHING for cell in cells) for cells in rows[:20]) - channels
    return max(int(timed and len(rows[0]) > channels), surplus, *written)


def _unit(block: _Block, index: int) -> str:
    """The converted unit where there is one ("*" says there is none), or else that of the input range."""
    converted, ranges = (block.settings.get(key, [])[index : index + 1] for key in ("unitname", "range"))
    if converted and converted != ["*"]:
        return converted[0]
    return "".join(ranges).strip().partition(" ")[2]


def _comments(block: _Block) -> Iterator[tuple[int, str]]:
    line = block.first_line
    for piece in block.pieces:
        counted = 0
        for match in _COMMENT.finditer(piece):
            line += piece.count("\n", counted, match.start())
            counted = match.start()
            yield line, match[1].strip()
        line += piece.count("\n", counted)
