"""OpenSignals text files of BITalino and biosignalsplux: a JSON header, then raw counts."""

import json
from typing import Any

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
    return Draft("OpenSignals", signals, table.warnings)


def _sensors(device: dict[str, Any]) -> list[str]:
    """A name for each column: empty for the counter and the digital lines, which precede the sensors."""
    sensors = [
        str(label if str(sensor).upper() == "RAW" or str(sensor).upper().startswith("CUSTOM") else sensor)
        for sensor, label in zip(device["sensor"], device["label"], strict=True)
    ]
    return [""] * (len(device["column"]) - len(sensors)) + sensors
