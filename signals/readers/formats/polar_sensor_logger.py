"""Polar Sensor Logger: RR, pulse intervals (PPI), heart rate or ECG, stamped by the phone on arrival."""

import numpy as np

from signals.readers import names
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.signals import draft_of
from signals.readers.table.text import Text
from signals.recording import ChannelRole


def recognises(text: Text) -> bool:
    return any(names.normalised(line).startswith("phone timestamp") for line in text.head[:10])


def read(text: Text, options: ReadOptions) -> Draft:
    table = read_table(Grid.from_text(text, options.decimal), with_events=True)
    by_name = {names.normalised(column.name): column for column in table.columns}
    pulse = by_name.get("pp interval")
    if pulse is not None:
        # The other columns describe the intervals; the sensor's own heart rate is averaged and mostly 0.
        table.columns = [column for column in table.columns if column.is_clock or column is pulse]
        table.warnings.append(
            "The intervals come from an optical pulse sensor, which is less exact than an ECG."
        )
    draft = draft_of(table, "Polar Sensor Logger", options)
    if pulse is not None and "blocker" in by_name and len(draft.signals[0].samples) == len(pulse.values):
        blocked = by_name["blocker"].values == 1
        draft.signals[0].role, draft.signals[0].rejected = ChannelRole.RR, blocked
        if blocked.any():
            draft.warnings.append(f"The sensor flagged {np.sum(blocked)} intervals as disturbed (blocker).")
    return draft
