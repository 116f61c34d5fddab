"""Wavelets as files: a whole bank as JSON, exactly, or one wavelet as the paper's two vectors in CSV."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from signals.errors import AmbiguousInput, InputError
from signals.readers.names import known_unit
from signals.readers.options import SECONDS_PER
from signals.readers.spectrum import NotASpectrum, read_spectrum
from signals.spline_wavelet.pattern import Pattern
from signals.spline_wavelet.wavelet import from_sample

FORMAT, VERSION = "pulsecase-wavelets", 1
MOST_BYTES = 32 * 2**20
MOST_WAVELETS = 1000


def bank_json(named: Iterable[tuple[str, Pattern]]) -> str:
    wavelets = [
        {
            "name": name,
            "duration_s": pattern.duration_s,
            "sample_count": pattern.sample_count,
            "taper": pattern.taper,
            "values": pattern.wavelet.values.tolist(),
        }
        for name, pattern in named
    ]
    return json.dumps({"format": FORMAT, "version": VERSION, "wavelets": wavelets})


def table_csv(pattern: Pattern) -> str:
    """256 points. Time runs over the wave's length rather than over [0, 1], so that the length is kept."""
    rows = (
        f"{t * pattern.duration_s:.12g},{value:.12g}\n"
        for t, value in zip(*pattern.wavelet.table(), strict=True)
    )
    return "time_s,value\n" + "".join(rows)


def read_wavelets(path: Path) -> list[tuple[str, Pattern]]:
    """The wavelets of a bank's file, or that of a table of seconds and values, named after the file."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"The file is larger than {MOST_BYTES // 2**20} MiB; export fewer wavelets at a time."
        )
    content = path.read_bytes()
    # These are the bytes that a byte-order mark, a wide encoding or an editor can put before the brace.
    if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _from_json(content)
    return [(path.stem[:100], _from_table(path))]


def _from_json(content: bytes) -> list[tuple[str, Pattern]]:
    try:
        bank = json.loads(content)
        if bank["format"] != FORMAT:
            raise ValueError(bank["format"])
        if bank["version"] > VERSION:
            raise InputError("The bank is from a newer PulseCase; upgrade to import it.")
        if not 0 < len(bank["wavelets"]) <= MOST_WAVELETS:
            raise InputError(
                f"The file holds {len(bank['wavelets']):,} wavelets; give 1 to {MOST_WAVELETS:,}."
            )
        return [_entry(number, entry) for number, entry in enumerate(bank["wavelets"], 1)]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError("The file is damaged or is no bank of wavelets; export it again.") from None


def _entry(number: int, entry: dict[str, Any]) -> tuple[str, Pattern]:
    try:
        wavelet = from_sample(entry["values"])
        facts = float(entry["duration_s"]), int(entry.get("sample_count", 1)), float(entry.get("taper", 0))
        return str(entry["name"]), Pattern(wavelet, *facts)
    except InputError as error:
        raise InputError(f"Wavelet {number} of the file: {error}") from None


def _from_table(path: Path) -> Pattern:
    refusal = InputError(
        "The file is no wavelet; give an exported bank, or two full columns: rising seconds, and values."
    )
    try:
        table = read_spectrum(path)
    except NotASpectrum:
        raise refusal from None
    except AmbiguousInput as doubt:
        raise InputError(f"{doubt.question} Save the table in UTF-8, with decimal points.") from None
    times_s = table.axis
    if table.axis_name == "point" or not np.all(np.diff(times_s) > 0):
        raise refusal
    if table.warnings:
        fault = table.warnings[0].rstrip(".")
        raise InputError(f"Only a part of the table can be read ({fault}); keep two full columns.")
    values = CubicSpline(times_s, table.intensity)(np.linspace(times_s[0], times_s[-1], len(times_s)))
    return Pattern(from_sample(values), float(np.ptp(times_s)) * _seconds_per_unit(table.axis_name))


def _seconds_per_unit(heading: str) -> float:
    units = map(known_unit, reversed(re.findall(r"[^\W_]+", heading)))
    return next((SECONDS_PER[unit] for unit in units if unit in SECONDS_PER), 1.0)
