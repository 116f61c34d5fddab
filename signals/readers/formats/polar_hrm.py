"""Polar .hrm files: sections in brackets, with RR intervals or sampled heart rates under [HRData]."""

import re

import numpy as np

from signals.errors import InputError
from signals.readers import _interval_clock, _time_of_day
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.table.text import Text
from signals.recording import ChannelRole

_INTERVAL_MEANING_RR = 238


def recognises(text: Text) -> bool:
    return any(line.strip().lower() == "[params]" for line in text.head[:10])


def read(text: Text, options: ReadOptions) -> Draft:
    content = "".join(text.blocks())
    interval = re.search(r"^ *Interval *= *(\d{1,6})", content, re.MULTILINE | re.IGNORECASE)
    section = re.search(r"^ *\[HRData\][ \t]*$([^\[]*)", content, re.MULTILINE | re.IGNORECASE)
    if interval is None or section is None or not int(interval[1]):
        raise InputError(
            "The Polar file lacks its Interval setting or its [HRData] section; export it again."
        )
    with damaged("Polar file"):
        # Speed, cadence and altitude may follow on each line.
        values = np.array(re.findall(r"^[ \t]*(\S+)", section[1], re.MULTILINE), float)
    if int(interval[1]) == _INTERVAL_MEANING_RR:
        signal = Signal("RR", values, "ms", role=ChannelRole.RR)
    else:
        signal = Signal("Heart rate", values, "bpm", 1 / int(interval[1]), role=ChannelRole.HEART_RATE)
    draft = Draft("Polar HRM", [signal], time_of_day_s=_clock_s("StartTime", content))
    if signal.role == ChannelRole.RR and (length_s := _clock_s("Length", content)):
        draft.warnings += _interval_clock.disagreement(signal.name, float(np.nansum(values)) / 1000, length_s)
    return draft


def _clock_s(setting: str, content: str) -> float | None:
    match = re.search(rf"^ *{setting} *=(.*)", content, re.MULTILINE | re.IGNORECASE)
    return _time_of_day.written_s(match[1]) if match else None
