"""Empatica E4 IBI.csv: the time of each beat and the interval before it, in seconds. Doubtful beats are absent."""

import re

import numpy as np

from signals.errors import InputError
from signals.readers.draft import Draft, Signal
from signals.readers.options import ReadOptions
from signals.readers.table.cells import Holds
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.layout import Heading, Layout
from signals.readers.table.text import Text
from signals.recording import ChannelRole

_FIRST_LINE = re.compile(r"\W*\d[\d.,: -]{8,30}[\s\"',;|]+IBI\W*", re.IGNORECASE)
_CLOCK_TICK_S = 1 / 64


def recognises(text: Text) -> bool:
    return _header_line(text) is not None


def read(text: Text, options: ReadOptions) -> Draft:
    header_line = _header_line(text)
    assert header_line is not None
    headings = [Heading(0, "Time", "s", Holds.NUMBER), Heading(1, "IBI", "s", Holds.NUMBER)]
    table = read_table(Grid.from_text(text, one_column=False), Layout(header_line + 1, 2, headings, []))
    if len(table.columns) != 2 or not (np.diff(table.columns[0].values, prepend=0) > 0).all():
        raise InputError("The Empatica file's beat times are missing or out of order; export it again.")
    times_s, intervals_s = (column.values for column in table.columns)
    gaps = int(np.sum(np.diff(times_s) - intervals_s[1:] > _CLOCK_TICK_S))
    table.warnings.append("The intervals come from an optical pulse sensor, which is less exact than an ECG.")
    if gaps:
        table.warnings.append(f"The wristband left out beats in {gaps} places, which are kept as gaps.")
    return Draft(
        "Empatica IBI",
        [Signal("IBI", intervals_s, "s", times_s=times_s, role=ChannelRole.RR)],
        table.warnings,
    )


def _header_line(text: Text) -> int | None:
    return next((n for n, line in enumerate(text.head[:10], 1) if _FIRST_LINE.fullmatch(line[:100])), None)
