"""Apple Watch ECG: key,value lines in the phone's language, then one sample a line.

Only the rate, the unit and the time of day are taken from the header, which also identifies the wearer.
"""

import re

from signals.readers import _time_of_day, names
from signals.readers.draft import Draft, Signal
from signals.readers.options import ReadOptions
from signals.readers.table.cells import Holds, holds
from signals.readers.table.columns import read_table
from signals.readers.table.dialect import ONE_COLUMN, Dialect
from signals.readers.table.grid import Grid
from signals.readers.table.layout import Heading, Layout
from signals.readers.table.text import Text
from signals.recording import ChannelRole

_RATE = re.compile(
    r"[^\d,;\t]+[,;\t][\s\"]*(\d+(?:[.,]\d+)?) ?(?:her[tc]\w*|hz|герц\w*|ヘルツ|赫[兹茲]|헤르츠|הרץ)\W*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[^\d,;\t]+[,;\t][\s\"]*(\S{1,2}[VВ])\W*", re.IGNORECASE)
_RECORDED = re.compile(r"[^\d,;\t]+[,;\t][\s\"]*\d{4}-\d\d-\d\d (\d\d:\d\d:\d\d) [+-]\d{4}\W*")
_HEADER_LINES = 40


def recognises(text: Text) -> bool:
    rate, unit = _find(_RATE, text), _find(_UNIT, text)
    following = [line for line in text.head[unit[0] :] if line.strip(' ,;\t"')] if unit else []
    return bool(rate and unit) and all(holds(line) != Holds.TEXT for line in following[:1])


def read(text: Text, options: ReadOptions) -> Draft:
    rate, unit = _find(_RATE, text), _find(_UNIT, text)
    assert rate is not None and unit is not None
    grid = Grid.from_blocks(
        lambda: (re.sub(r"(?m)[,;\t]+$", "", block) for block in text.blocks()), Dialect(ONE_COLUMN)
    )
    table = read_table(grid, Layout(max(rate[0], unit[0]) + 1, 1, [Heading(0, "ECG", "", Holds.NUMBER)], []))
    rate_hz = float(rate[1].replace(",", "."))
    volts = names.known_unit(unit[1]) or "µV"
    signal = Signal("ECG", table.columns[0].values, volts, rate_hz, role=ChannelRole.ECG)
    recorded = _find(_RECORDED, text)
    time_of_day_s = _time_of_day.written_s(recorded[1]) if recorded else None
    return Draft("Apple Watch ECG", [signal], table.warnings, time_of_day_s=time_of_day_s)


def _find(pattern: re.Pattern[str], text: Text) -> tuple[int, str] | None:
    """The line number and value of a setting."""
    matches = enumerate((pattern.fullmatch(line[:200]) for line in text.head[:_HEADER_LINES]), 1)
    return next(((line, match[1]) for line, match in matches if match), None)
