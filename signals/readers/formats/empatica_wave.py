"""Empatica E4's evenly sampled files: the start in Unix time, the sampling rate, then the samples."""

import re

from signals.readers.draft import Draft, Signal
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.layout import numeric_layout
from signals.readers.table.text import Text
from signals.recording import ChannelRole

_START = re.compile(
    r"(?:(?:1\d{9}(?:\.0+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)[, ]*){1,3}\n(1|4|32|64)(?:\.0+)?(?:, ?32(?:\.0+)?)*"
)
# The files name nothing, but each kind has a rate of its own.
_BY_RATE_HZ = {
    1: ("HR", "bpm", ChannelRole.HEART_RATE),
    4: ("EDA or temperature", "", ChannelRole.OTHER),
    32: ("Acceleration", "", ChannelRole.OTHER),
    64: ("BVP", "a.u.", ChannelRole.PPG),
}


def recognises(text: Text) -> bool:
    return _START.fullmatch("\n".join(text.head[:2])) is not None


def read(text: Text, options: ReadOptions) -> Draft:
    rate_hz = round(float(text.head[1].partition(",")[0]))
    name, unit, role = _BY_RATE_HZ[rate_hz]
    grid = Grid.from_text(text.without_first(2), one_column=rate_hz != 32)
    table = read_table(grid, numeric_layout(grid, [name]))
    if role == ChannelRole.HEART_RATE:
        table.warnings.append(
            "The wristband averages this heart rate over 10 s, which hides breaths; use IBI.csv."
        )
    return Draft(
        "Empatica", [Signal(name, table.columns[0].values, unit, rate_hz, role=role)], table.warnings
    )
