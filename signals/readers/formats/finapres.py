"""Finapres BeatScope: a subject table that is skipped, then one beat a row, with 0 for a missing value."""

import numpy as np

from signals.readers import names
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.signals import draft_of
from signals.readers.table.text import Text
from signals.readers.table.time_column import is_time
from signals.recording import ChannelRole


def recognises(text: Text) -> bool:
    return _header_line(text) is not None


def read(text: Text, options: ReadOptions) -> Draft:
    header_line = _header_line(text) or 0
    table = read_table(Grid.from_text(text.without_first(header_line), options.decimal), with_events=True)
    for column in table.columns:
        if column.labels is None and not is_time(column):
            column.values[column.values == 0] = np.nan
    table.columns = [column for column in table.columns if not np.isnan(column.values).all()]
    draft = draft_of(table, "Finapres BeatScope", options)
    for signal in draft.signals:
        role = names.role_by_name(signal.name, signal.unit)
        # Pressures here are one number a beat, not a wave; so is the ejection time.
        signal.role = role if role in (ChannelRole.RR, ChannelRole.HEART_RATE) else ChannelRole.OTHER
    draft.warnings.append("The beats were timed from the finger pulse, which is less exact than an ECG.")
    return draft


def _header_line(text: Text) -> int | None:
    """How many lines come before the header."""
    lines = (" ".join(line.lower().replace("_", " ").split()) for line in text.head[:40])
    return next(
        (n for n, line in enumerate(lines) if "systolic pressure" in line and "pulse interval" in line), None
    )
