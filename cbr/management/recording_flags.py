"""The flags of the commands that read a recording: one for each setting of reading and of segmenting."""

import math
import sys
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from signals.errors import InputError
from signals.readers import ReadOptions, limits, read
from signals.readers.options import NO_CHANNEL, SECONDS_PER
from signals.readers.times import read_times_file, read_times_text
from signals.recording import ChannelRole, Recording
from signals.segment.types import TIMINGS, SegmentOptions

_TIME_LISTS = {
    "onsets_s": "starts of inspiration, and the end of the last breath",
    "added_beats_s": "beats to add",
    "removed_beats_s": "beats to remove",
    "added_onsets_s": "starts of inspiration to add",
    "removed_onsets_s": "starts of inspiration to remove",
}
_BY_CHANNEL = {"role": "roles", "unit": "units", "rate_hz": "rates_hz"}


def add_reading_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("reading the file").add_argument
    flag(
        "--role",
        action="append",
        metavar="[NAME=]ROLE",
        help=f"what a channel holds: {', '.join(ChannelRole)}",
    )
    flag(
        "--unit", action="append", metavar="[NAME=]UNIT", help="a channel's unit, such as bpm, ms, s or s/256"
    )
    flag("--rate-hz", "--rate", action="append", metavar="[NAME=]HZ", help="samples a second")
    flag("--decimal", metavar="MARK", help="comma if 72,75 is one value, point if it is two")
    flag(
        "--time-unit",
        metavar="UNIT",
        help=f"of the time column: {', '.join(SECONDS_PER)}, or ticks as in s/256",
    )
    flag("--encoding", help="of a text that is not Unicode, such as cp1250")
    flag("--record", metavar="NAME", help="which recording of an archive")
    flag("--sheet", metavar="NAME", help="which sheet of a workbook")
    flag("--block", metavar="N", help="which block of a LabChart export, or person or row of a table")


def add_recording_flags(parser: ArgumentParser) -> None:
    add_reading_flags(parser)
    flag = parser.add_argument_group(
        "finding beats and breaths (times in seconds from the start)"
    ).add_argument
    flag("--beat-channel", metavar="NAME", help="the channel that gives the beats")
    flag("--breath-channel", metavar="NAME", help=f"the channel that gives the breaths, or {NO_CHANNEL}")
    flag("--flip-breathing", action="store_true", help="the breathing channel is upside down")
    flag("--breathing-is", choices=["flow", "volume"], help="what the breathing channel measures")
    flag("--breathing-delay-s", type=number, metavar="S", help="how far the breathing channel lags")
    flag(
        "--timing",
        choices=TIMINGS,
        help="judge breaths against the recording's usual timing, or as recorded "
        "(default: usual, unless onsets, a paced rate or a delay are given)",
    )
    flag("--paced-per-min", type=number, metavar="N", help="breaths a minute of paced breathing")
    flag("--paced-start-s", type=number, metavar="S", help="start of the first paced inspiration")
    flag("--start-s", type=number, metavar="S", help="start of the stretch")
    flag("--end-s", type=number, metavar="S", help="end of the stretch")
    flag("--excluded-s", type=number, nargs=2, action="append", metavar=("FROM", "TO"), help="leave this out")
    for name, meaning in _TIME_LISTS.items():
        flag(f"--{name.replace('_', '-')}", metavar="TIMES", help=f"{meaning}: 0,5.5,11 or a file of times")


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def read_options(flags: Mapping[str, Any]) -> ReadOptions:
    values = dict(flags)
    for single, by_channel in _BY_CHANNEL.items():
        given = flags[single] or []
        pairs = [text.rpartition("=") for text in ([given] if isinstance(given, str) else given)]
        values[single] = next((value for name, _, value in reversed(pairs) if not name), None)
        values[by_channel] = {name: value for name, _, value in pairs if name}
    return ReadOptions.from_dict(values)


def segment_options(flags: Mapping[str, Any]) -> SegmentOptions:
    values = {f.name: flags[f.name] for f in fields(SegmentOptions) if flags.get(f.name) is not None}
    for name in _TIME_LISTS.keys() & values.keys():
        is_file = len(values[name]) < 200 and Path(values[name]).is_file()
        values[name] = read_times_file(values[name]) if is_file else read_times_text(values[name])
    if "excluded_s" in values:
        values["excluded_s"] = tuple(map(tuple, values["excluded_s"]))
    if flags["breathing_is"]:
        values["breathing_is_flow"] = flags["breathing_is"] == "flow"
    if values.get("breath_channel") == NO_CHANNEL:
        del values["breath_channel"]
    return SegmentOptions.from_dict(values)


def read_paths(paths: Sequence[str], options: ReadOptions) -> Recording:
    """As `read`, with "-" for standard input."""
    if list(paths) not in (["-"], ["/dev/stdin"]):
        return read(paths, options)
    if sys.stdin.isatty():
        raise InputError("Nothing was piped in; give a file, or pipe numbers into the command.")
    with TemporaryDirectory() as folder:
        path = Path(folder, "input")
        with path.open("wb") as file:
            while block := sys.stdin.buffer.read(2**20):
                file.write(block)
                limits.check_file_size(file.tell())
        return read(path, options)
