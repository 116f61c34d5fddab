"""OpenSignals text files of BITalino and biosignalsplux: a JSON header, then raw counts."""

import json
from itertools import chain, repeat
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.readers import _time_of_day, limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.layout import numeric_layout
from signals.readers.table.text import Text


def recognises(text: Text) -> bool:
    return any(line.lstrip('#" ').lower().startswith("opensignals text file") for line in text.head[:5])


def read(text: Text, options: ReadOptions) -> Draft:
    with damaged("OpenSignals header"):
        header = next(line for line in text.head if "{" in line)
        settings = json.loads(header[header.index("{") : header.rindex("}") + 1])
        devices = sorted(settings.values(), key=lambda device: device.get("position", 0))
        rate_hz = float(devices[0]["sampling rate"])
        sensors = [sensor for device in devices for sensor in _sensors(device)]
        unit = "" if devices[0].get("convertedValues") else "counts"
    grid = Grid.from_text(text, options.decimal, one_column=False)
    table = read_table(grid, numeric_layout(grid, sensors))
    signals = [Signal(column.name, column.values, unit, rate_hz) for column in table.columns if column.name]
    draft = Draft("OpenSignals", signals, table.warnings)
    draft.time_of_day_s = _time_of_day.written_s(str(devices[0].get("time")))
    if not table.columns[0].name:
        _restore_lost_samples(draft, table.columns[0].values)
    return draft


def _restore_lost_samples(draft: Draft, counter: Floats) -> None:
    """Put missing values where the counter shows that samples were lost.

    The first column counts samples, and starts again at a power of two. Closing up a loss would shorten a beat.
    """
    if not (np.isfinite(counter).all() and 0 <= counter.min() < counter.max() < 2**32):
        return
    lost = (np.diff(counter).astype(int) - 1) % 2 ** int(counter.max()).bit_length()
    if not 0 < np.count_nonzero(lost) < 0.05 * len(lost):
        return
    # A leap longer than the file is a counter that was reset, not a loss of known length.
    positions = np.cumsum(np.r_[0, np.where(lost > len(lost), 1, lost) + 1])
    limits.check_padding(positions[-1] * len(draft.signals), len(counter) * len(draft.signals))
    for signal in draft.signals:
        samples, signal.samples = signal.samples, np.full(positions[-1] + 1, np.nan)
        signal.samples[positions] = samples
    draft.warnings.append(
        f"The device lost samples in {np.count_nonzero(lost)} places, which are kept as gaps."
    )


def _sensors(device: dict[str, Any]) -> list[str]:
    """A name for each column: empty for the counter and the digital lines, which precede the sensors."""
    columns = device["column"]
    labels = device.get("label") or columns[-len(device["sensor"]) :]
    sensors = [
        str(label if str(sensor).upper().startswith(("RAW", "CUSTOM")) else sensor)
        for sensor, label in zip(chain(device.get("sensor", ()), repeat("RAW")), labels, strict=False)
    ]
    if set(labels) <= set(columns) and len(set(labels)) == len(labels):
        return [sensors[labels.index(column)] if column in labels else "" for column in columns]
    return [""] * (len(columns) - len(sensors)) + sensors
