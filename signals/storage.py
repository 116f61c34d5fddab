"""Recordings and timelines as NumPy archives: plain arrays and one JSON description, never a pickle."""

import json
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import time
from functools import partial
from typing import IO, Any

import numpy as np

from signals import lazy_samples
from signals._sample_codes import coded
from signals.arrays import Floats
from signals.errors import InputError
from signals.lazy_samples import HeldFile, LazySamples, Strip
from signals.recording import Channel, ChannelRole, Marker, Recording
from signals.segment.types import Gap, Pause, Timeline, Timing

VERSION = 2
"""Version 2 may hold a long channel as `codes_N` and `values_N`."""

_FEWEST_TO_CODE = 2**20


def save_recording(recording: Recording, file: IO[bytes]) -> None:
    arrays: dict[str, Any] = {}
    for index, channel in enumerate(recording.channels):
        long = channel.times_s is None and len(channel.samples) >= _FEWEST_TO_CODE
        if long and (found := coded(channel.samples)):
            arrays[f"codes_{index}"], arrays[f"values_{index}"] = found
        else:
            arrays[f"samples_{index}"] = channel.samples
        if channel.times_s is not None:
            arrays[f"times_s_{index}"] = channel.times_s
    description = {
        "format": recording.format,
        "warnings": recording.warnings,
        "markers": [asdict(marker) for marker in recording.markers],
        "starts_at": recording.starts_at and recording.starts_at.isoformat(),
        "synthetic": recording.synthetic,
        "channels": [
            {"name": channel.name, "role": channel.role, "unit": channel.unit, "rate_hz": channel.rate_hz}
            for channel in recording.channels
        ],
    }
    _save(file, "recording", description, arrays)


def load_recording(file: IO[bytes], *, lazily: bool = False) -> Recording:
    """`lazily`, the samples of a very long recording stay in the file until they are used. It may be closed."""
    lazily = lazily and _worth_leaving(file)
    with _opened(file, "recording", read_arrays=not lazily) as (description, arrays):
        arrays = _left_in(file) if lazily else arrays
        channels = tuple(
            Channel(
                name=entry["name"],
                role=ChannelRole(entry["role"]),
                unit=entry["unit"],
                samples=_samples(arrays, index),
                rate_hz=entry["rate_hz"],
                times_s=arrays.get(f"times_s_{index}"),
            )
            for index, entry in enumerate(description["channels"])
        )
        markers = tuple(Marker(**marker) for marker in description["markers"])
        starts_at = time.fromisoformat(written) if (written := description.get("starts_at")) else None
        warnings, synthetic = tuple(description["warnings"]), description.get("synthetic", False)
        return Recording(description["format"], channels, warnings, markers, starts_at, synthetic)


def _samples(arrays: dict[str, Any], index: int) -> Any:
    if f"samples_{index}" in arrays:
        return arrays[f"samples_{index}"]
    return arrays[f"values_{index}"][arrays.pop(f"codes_{index}")]


def load_samples(file: IO[bytes], index: int, first: int, stop: int) -> Floats:
    """A slice of the samples of a saved recording's channel, which is given by its place."""
    with _opened(file, "recording", read_arrays=False), zipfile.ZipFile(file) as archive:
        if f"samples_{index}.npy" in archive.namelist():
            return _part(file, f"samples_{index}", first, stop)
        return _part(file, f"values_{index}", 0, None)[_part(file, f"codes_{index}", first, stop)]


def load_stretch(file: IO[bytes], name: str, start_s: float, end_s: float) -> Channel | None:
    """Part of one channel of a saved recording, with its times. An evenly sampled one is read no further."""
    with _opened(file, "recording", read_arrays=False) as (description, _):
        names = [entry["name"] for entry in description["channels"]]
        if name not in names:
            return None
        index = names.index(name)
        entry = description["channels"][index]
        if rate_hz := entry["rate_hz"]:
            first, stop = (max(0, int(time_s * rate_hz)) for time_s in (start_s, end_s))
            samples = load_samples(file, index, first, stop)
            times_s = (first + np.arange(len(samples))) / rate_hz
        else:
            times_s = _part(file, f"times_s_{index}", 0, None)
            first, stop = times_s.searchsorted((start_s, end_s)).tolist()
            samples, times_s = _part(file, f"samples_{index}", first, stop), times_s[first:stop]
        return Channel(name, ChannelRole(entry["role"]), entry["unit"], samples, times_s=times_s)


def _part(file: IO[bytes], array: str, first: int, stop: int | None) -> Any:
    """A slice of an array, found by its place in the archive, which is not compressed."""
    with zipfile.ZipFile(file) as archive:
        _, count, dtype = _seek_values(file, archive.getinfo(f"{array}.npy"))
    first, stop, _ = slice(first, stop).indices(count)
    file.seek(first * dtype.itemsize, 1)
    return np.frombuffer(file.read(max(0, stop - first) * dtype.itemsize), dtype)


def _seek_values(file: IO[bytes], member: zipfile.ZipInfo) -> tuple[int, int, np.dtype]:
    """Move to an array's first value. Gives where its header starts, its length and its type."""
    file.seek(member.header_offset + 26)
    file.seek(sum(struct.unpack("<HH", file.read(4))), 1)  # past the member's name and extra field
    header_start = file.tell()
    np.lib.format.read_magic(file)
    (count,), _, dtype = np.lib.format.read_array_header_1_0(file)
    return header_start, count, dtype


def _worth_leaving(file: IO[bytes]) -> bool:
    try:
        os.fstat(file.fileno())
        with zipfile.ZipFile(file) as archive:
            count = sum(
                one.file_size / (2 if one.filename.startswith("codes") else 4) for one in archive.infolist()
            )
        file.seek(0)
    except (AttributeError, OSError, zipfile.BadZipFile):  # it is no file on a disk, or is refused later
        file.seek(0)
        return False
    return lazy_samples.worthwhile(count)


def _left_in(file: IO[bytes]) -> dict[str, Any]:
    """The evenly sampled channels as `LazySamples`, and the others read."""
    with zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        places = {name: (*_seek_values(file, member), file.tell()) for name, member in members.items()}
    held, arrays, strips = HeldFile(file), {}, {}
    for name, (header_start, count, dtype, start) in places.items():
        header_sum = zlib.crc32(held.read(header_start, start - header_start))
        strip = Strip(held, start, count, dtype.itemsize, 0, 1, dtype)
        samples = LazySamples(strip, dtype, check=partial(_check_sum, header_sum, members[name].CRC))
        uneven = name.replace("samples", "times_s") in members
        arrays[name] = np.asarray(samples) if uneven or name.startswith("values") else samples
        if name.startswith("codes"):
            strips[name] = strip, samples
    for name, (strip, codes) in strips.items():
        values = arrays[name.replace("codes", "values")]
        arrays[name.replace("codes", "samples")] = LazySamples(
            strip, values.dtype, values.take, partial(_read_all, codes)
        )
    return arrays


def _read_all(codes: LazySamples, values: Any) -> None:
    """The checksum is that of the codes, and reading them all tests it."""
    np.asarray(codes)


def _check_sum(of_header: int, expected: int, values: Any) -> None:
    if zlib.crc32(values, of_header) != expected:
        raise _damaged("recording")


def save_timeline(timeline: Timeline, file: IO[bytes]) -> None:
    values = {field.name: getattr(timeline, field.name) for field in fields(timeline)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    _save(file, "timeline", {name: values[name] for name in values if name not in arrays}, arrays)


def load_timeline(file: IO[bytes]) -> Timeline:
    with _opened(file, "timeline") as (description, arrays):
        description["pauses"] = tuple(Pause(**pause) for pause in description.get("pauses", ()))
        for name, value in description.items():
            if isinstance(value, list):
                description[name] = tuple(Gap(**item) if isinstance(item, dict) else item for item in value)
        if timing := description.get("timing"):
            description["timing"] = Timing(**timing)
        return Timeline(**description, **arrays)


def _save(file: IO[bytes], content: str, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    header = json.dumps({"content": content, "version": VERSION, "description": description}, default=_plain)
    np.savez(file, allow_pickle=False, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else asdict(value)


@contextmanager
def _opened(
    file: IO[bytes], content: str, *, read_arrays: bool = True
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    try:
        with np.load(file, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["version"] > VERSION:
                raise InputError(f"The stored {content} is from a newer PulseCase; upgrade to open it.")
            if header["content"] != content:
                raise ValueError(header["content"])
            wanted = [name for name in archive if read_arrays and name != "header"]
            yield header["description"], {name: archive[name] for name in wanted}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise _damaged(content) from error


def _damaged(content: str) -> InputError:
    return InputError(f"The stored {content} is damaged; restore a backup or upload it again.")
