"""MATLAB files up to version 7.2, through SciPy: LabChart's export, and plain arrays."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from signals.errors import InputError
from signals.readers import _time_of_day, limits
from signals.readers.blocks import chosen_or_joined
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.formats import matlab_structure
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.readers.variables import MOST_VARIABLES, Place, Value, draft_of_variables
from signals.recording import Marker

_LABCHART = {"data", "datastart", "dataend", "samplerate"}


def recognises(source: Source) -> bool:
    return bool(matlab_structure.byte_order(source.start) or matlab_structure.level_4_size(source.start))


def read(source: Source, options: ReadOptions) -> Draft:
    from scipy.io import loadmat

    with damaged("MATLAB file"), warnings.catch_warnings(action="ignore"):
        content = source.path.read_bytes()
        matlab_structure.check(content)
        found = {key: value for key, value in loadmat(io.BytesIO(content)).items() if key[:2] != "__"}
        if found.keys() >= _LABCHART:
            return chosen_or_joined(_labchart_blocks(found), options)
        variables = dict(pair for key, value in found.items() for pair in _variables(value, (key,)))
    if len(variables) > MOST_VARIABLES:
        raise InputError("The MATLAB file has too many variables; save only the signals.")
    return draft_of_variables(variables, "MATLAB", options)


def _variables(value: Any, place: Place) -> Iterator[tuple[Place, Value]]:
    """The numbers and texts, also those inside structures and cells."""
    if type(value) is not np.ndarray:
        return  # A sparse matrix, or an object such as a table, which only MATLAB can open.
    if value.dtype.names:
        for number, entry in enumerate(value.flat):
            inner = (*place, str(number)) if value.size > 1 else place
            for key in value.dtype.names:
                yield from _variables(entry[key], (*inner, key))
    elif value.dtype.kind in "iuf":
        yield place, value
    elif texts := _texts(value):
        yield place, texts
    elif value.dtype.kind == "O":
        for number, entry in enumerate(value.flat):
            yield from _variables(entry, (*place, str(number)))


def _texts(value: Any) -> list[str]:
    """The rows of a matrix of characters, or the entries of a cell of them."""
    if value.dtype.kind == "O" and all(np.asarray(entry).dtype.kind == "U" for entry in value.flat):
        return ["".join(entry.flat) for entry in value.flat]
    return [str(text).strip() for text in value.flat] if value.dtype.kind == "U" else []


def _labchart_blocks(found: Mapping[str, Any]) -> list[Draft]:
    """A draft for each block of a LabChart export.

    All samples lie in one vector, and matrices of channels by blocks say where, counting from 1.
    """
    data, starts, ends = found["data"].ravel(), found["datastart"], found["dataend"]
    limits.check_channels(len(starts))
    claimed = np.sum((ends.astype(float) - starts + 1)[starts > 0])
    limits.check_samples(claimed)
    if claimed > len(data) or ends.max() > len(data) or (ends < starts).any():
        raise ValueError("the blocks do not fit the data")
    titles, unit_names = (_texts(found.get(key, np.empty(0))) for key in ("titles", "unittext"))
    drafts = []
    for block in range(starts.shape[1]):
        draft = Draft("LabChart MATLAB", [], markers=_comments(found, block))
        if block < np.size(found.get("blocktimes", ())):
            draft.time_of_day_s = _time_of_day.of_serial_date_s(float(found["blocktimes"].flat[block]))
        for channel in np.flatnonzero(starts[:, block] > 0):
            at = channel, block
            samples = data[int(starts[at]) - 1 : int(ends[at])].astype(limits.sample_type(len(data)))
            if "scaleunits" in found:  # The export was in 16-bit counts.
                samples = (samples + found["scaleoffset"][at]) * found["scaleunits"][at]
            unit_number = int(found["unittextmap"][at]) if "unittextmap" in found else 0
            unit, rate_hz = (
                unit_names[unit_number - 1] if unit_number > 0 else "",
                float(found["samplerate"][at]),
            )
            limits.check_rate(rate_hz)
            draft.signals.append(Signal(titles[channel] if titles else "", samples, unit, rate_hz))
        drafts.append(draft)
    return drafts


def _comments(found: Mapping[str, Any], block: int) -> list[Marker]:
    """The comments of a LabChart block as markers.

    A row of `com` is the channel, the block, the tick, the type and the number of the text.
    """
    if not found.keys() >= {"com", "comtext", "tickrate"} or not found["com"].size:
        return []
    texts, rows = _texts(found["comtext"]), found["com"][found["com"][:, 1] == block + 1]
    tick_hz = float(found["tickrate"].flat[block])
    return [Marker(int(row[2]) / tick_hz, texts[int(row[4]) - 1]) for row in rows[: limits.MAX_MARKERS]]
