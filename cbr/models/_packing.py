"""How the segments of a long recording are stored in little room: their contexts, samples and evidence by the block."""

import json
import struct
import zlib
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from django.core.files.storage import default_storage

from cbr.models.recordings import StoredRecording
from cbr.models.samples import pack
from signals.arrays import Floats
from signals.segment.rows import as_table
from signals.storage import load_samples

_DECIMALS = 1e4  # those of a beat's context
_UNKNOWN = np.iinfo(np.int32).min
_QUICKLY = 1


class Window(NamedTuple):
    """Where a segment's samples lie in its recording: the place of the channel, the first sample and their number."""

    channel: int
    first: int
    length: int


def cut_again(recording: StoredRecording, windows: Sequence[Window | None]) -> list[bytes]:
    """The samples of each window as a row stores them, and none for None. Each channel is read once."""
    found = [b""] * len(windows)
    for channel in {window.channel for window in windows if window}:
        own = {place: window for place, window in enumerate(windows) if window and window.channel == channel}
        low, high = (
            min(one.first for one in own.values()),
            max(one.first + one.length for one in own.values()),
        )
        with default_storage.open(recording.signals_file) as file:
            stretch = load_samples(file, channel, low, high).astype(np.float32)
        for place, window in own.items():
            found[place] = pack(stretch[window.first - low :][: window.length])
    return found


class Cuttings(NamedTuple):
    """For each segment of a block its `Window` or None, and a row of `table` with a column for each of `names`."""

    windows: list[Window | None]
    names: list[str]
    table: Floats

    @classmethod
    def of(cls, windows: list[Window | None], contexts: Sequence[Mapping[str, float]]) -> "Cuttings":
        names = list({name: None for keys in _distinct_keys(contexts) for name in keys})
        return cls(windows, names, as_table(contexts, names) if names else np.empty((len(contexts), 0)))

    def context(self, place: int) -> dict[str, float]:
        values = zip(self.names, self.table[place].tolist(), strict=True)
        return {name: value for name, value in values if value == value}

    def packed(self) -> bytes:
        known = ~np.isnan(self.table)
        whole = np.where(known, np.rint(self.table * _DECIMALS).clip(-2e9, 2e9), _UNKNOWN).astype("<i4")
        values = whole if (whole / _DECIMALS == self.table)[known].all() else self.table.astype("<f8")
        header = json.dumps([self.windows, self.names, values.dtype.str]).encode()
        # Column by column and byte by byte, like lies beside like.
        planes = values.T.copy().view(np.uint8).reshape(-1, values.itemsize).T
        return zlib.compress(struct.pack("<I", len(header)) + header + planes.tobytes(), _QUICKLY)

    @classmethod
    def unpacked(cls, packed: bytes | memoryview) -> "Cuttings":
        content = zlib.decompress(packed)
        end = 4 + struct.unpack_from("<I", content)[0]
        windows, names, dtype = json.loads(content[4:end])
        planes = np.frombuffer(content, np.uint8, offset=end).reshape(np.dtype(dtype).itemsize, -1)
        table = np.frombuffer(planes.T.tobytes(), dtype).reshape(len(names), len(windows)).T
        if table.dtype.kind == "i":
            table = np.where(table == _UNKNOWN, np.nan, table / _DECIMALS)
        return cls([window and Window(*window) for window in windows], names, table)


def _distinct_keys(contexts: Sequence[Mapping[str, float]]) -> Iterable[Mapping[str, Any]]:
    """Rows of one table share their keys."""
    return {id(keys): keys for keys in (getattr(one, "columns", one) for one in contexts)}.values()


class Citations(NamedTuple):
    """The cases that the segments of a block cite. Segment i has `entries[entry_of[i]]`, which others may share.

    An entry lists the neighbours, the rivals and the voters, and says whether the ranking was shared. A neighbour
    or a rival is its id, the place of its class among the block's, its similarity, its weight and its sameness.
    """

    entry_of: list[int]
    entries: list[list[Any]]

    @staticmethod
    def bare(cases: Iterable[Mapping[str, Any]], classes: dict[str, int]) -> list[list[Any]]:
        """Neighbours or rivals as they are stored. A class that is new is added to `classes`."""
        return [
            [
                one["case_id"],
                classes.setdefault(one["label"], len(classes)),
                one["similarity"],
                one["weight"],
                one["same"],
            ]
            for one in cases
        ]

    def fields(self, place: int, classes: Sequence[str]) -> dict[str, Any]:
        """Those of one segment's `Diagnosis`, as new values."""
        neighbours, rivals, voters, shared = json.loads(json.dumps(self.entries[self.entry_of[place]]))

        def named(cases: list[list[Any]]) -> list[dict[str, Any]]:
            return [
                {
                    "case_id": case_id,
                    "label": classes[code],
                    "similarity": similarity,
                    "weight": weight,
                    "same": same,
                }
                for case_id, code, similarity, weight, same in cases
            ]

        return {"neighbours": named(neighbours), "rivals": named(rivals), "voters": voters, "shared": shared}

    def without(self, case_ids: Container[int]) -> "Citations":
        def kept(cases: list[list[Any]]) -> list[list[Any]]:
            return [case for case in cases if case[0] not in case_ids]

        entries = [
            [kept(neighbours), kept(rivals), [[*one[:2], *kept(one[2:])] for one in voters], shared]
            for neighbours, rivals, voters, shared in self.entries
        ]
        return Citations(self.entry_of, entries)

    def packed(self) -> bytes:
        return zlib.compress(json.dumps(self, separators=(",", ":")).encode(), _QUICKLY)

    @classmethod
    def unpacked(cls, packed: bytes | memoryview) -> "Citations":
        return cls(*json.loads(zlib.decompress(packed)))
