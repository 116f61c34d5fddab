"""AcqKnowledge text exports: the sample interval, a name and a unit for each channel, then the columns."""

import re

from signals.errors import InputError
from signals.readers import units
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.table.cells import Holds
from signals.readers.table.columns import read_table
from signals.readers.table.dialect import Dialect
from signals.readers.table.grid import Grid
from signals.readers.table.layout import Heading, Layout
from signals.readers.table.text import Text
from signals.readers.table.time_axis import unused_times_warnings

_START = re.compile(r"^(\d+(?:[.,]\d+)?) msec/sample.*\n(\d{1,3}) channels?\W*?$", re.MULTILINE)


def recognises(text: Text) -> bool:
    return _START.search("\n".join(text.head[:10])) is not None


def read(text: Text, options: ReadOptions) -> Draft:
    head = "\n".join(text.head[:10])
    start = _START.search(head)
    assert start is not None
    count, first = int(start[2]), head.count("\n", 0, start.end()) + 1
    described = [line.strip(" \t,") for line in text.head[first : first + 2 * count]]
    with damaged("AcqKnowledge export"):
        rate_hz = round(1000 / float(start[1].replace(",", ".")), 6)
        header, below = text.head[first + 2 * count :][:2]
    dialect = Dialect("\t" if "\t" in header else ",")
    positions = [position for position, cell in enumerate(dialect.split(header)) if cell.startswith("CH")]
    if not positions or len(positions) != count:
        raise InputError("The AcqKnowledge export lacks the columns that its header lists; export it again.")
    # The row below the header gives the length of each channel.
    lengths = {cell.removesuffix(" samples") for cell in dialect.split(below) if cell.strip()}
    if len(lengths) > 1:
        raise InputError("The channels of this export differ in length or rate; send the .acq file instead.")
    headings = [
        Heading(position, name, unit, Holds.NUMBER)
        for position, name, unit in zip(positions, described[::2], described[1::2], strict=True)
    ]
    time_unit_s = units.seconds_per(dialect.split(header)[0]) if positions[0] else None
    headings = [Heading(0, "", "", Holds.NUMBER), *headings] if time_unit_s else headings
    layout = Layout(first + 2 * count + 3, len(dialect.split(header)), headings, [])
    table = read_table(Grid.from_blocks(text.blocks, dialect), layout)
    if time_unit_s:
        table.warnings += unused_times_warnings(rate_hz, time_unit_s * table.columns.pop(0).values)
    return Draft(
        "BIOPAC text", [Signal(c.name, c.values, c.unit, rate_hz) for c in table.columns], table.warnings
    )
