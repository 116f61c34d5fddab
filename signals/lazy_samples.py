"""The samples of a very long channel, which stay in their file and are read a stretch at a time."""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from signals.arrays import Floats, Ints
from signals.errors import InputError

_FEWEST_LEFT_IN_FILE = 2**26  # of all channels together, which is 256 MiB in single precision
_BYTES_AT_ONCE = 2**22


def worthwhile(sample_count: float) -> bool:
    return sample_count >= _FEWEST_LEFT_IN_FILE


class HeldFile:
    """A file's content, for as long as anything refers to it, even once the file is closed or deleted."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = _copy_of(file) if os.name == "nt" else os.fdopen(os.dup(file.fileno()), "rb")
        weakref.finalize(self, self._file.close)
        self._lock, self._state = threading.Lock(), self._present_state()

    @classmethod
    def at(cls, path: Path) -> Self:
        with path.open("rb") as file:
            return cls(file)

    def read(self, start: int, count: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            content = self._file.read(count)
        if len(content) < count or self._present_state() != self._state:
            raise InputError("The recording's file changed while it was in use; read it again.")
        return content

    def _present_state(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns


def _copy_of(file: IO[bytes]) -> IO[bytes]:
    """Windows deletes no file while it is open, so there a temporary copy is held."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    file.seek(0)
    shutil.copyfileobj(file, copy, _BYTES_AT_ONCE)
    copy.flush()
    return copy


@dataclass(frozen=True)
class Strip:
    """One channel in a file of equal records, from `start`: each holds `per_record` values, `offset` bytes in."""

    file: HeldFile
    start: int
    records: int
    record_bytes: int
    offset: int
    per_record: int
    stored: DTypeLike

    def pieces(self, first: int, stop: int) -> Iterator[tuple[int, np.ndarray]]:
        """The stored values from `first` to `stop`, a few megabytes at a time, each piece with its position."""
        step = max(1, _BYTES_AT_ONCE // self.record_bytes)
        last_record, strides = (
            -(-stop // self.per_record),
            (self.record_bytes, np.dtype(self.stored).itemsize),
        )
        for record in range(first // self.per_record, last_record, step):
            count, at = min(step, last_record - record), record * self.per_record
            content = self.file.read(self.start + record * self.record_bytes, count * self.record_bytes)
            values = np.ndarray((count, self.per_record), self.stored, content, self.offset, strides).ravel()
            yield max(at, first), values[max(first - at, 0) : stop - at]


class LazySamples(NDArrayOperatorsMixin):
    """Stands in for a read-only row of samples. A slice or `take` reads just that stretch; anything else, the row.

    `convert` gives the samples for some stored values. `check` sees the whole row whenever that is read.
    """

    ndim = 1
    __array_ufunc__: Any  # NumPy's stubs ask for it, but the ufuncs make do with `__array__`

    def __init__(
        self,
        strip: Strip,
        dtype: DTypeLike,
        convert: Callable[[Any], Floats] = np.asarray,
        check: Callable[[Floats], None] | None = None,
    ) -> None:
        self._strip, self._convert, self._check = strip, convert, check
        self.dtype, self.size = np.dtype(dtype), strip.records * strip.per_record
        self.shape = (self.size,)

    def as_floats(self) -> Floats:
        """Itself, under the type that a channel's samples have."""
        return cast(Floats, self)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) and (index.step or 1) > 0:
            return self._read(*index.indices(self.size))
        if isinstance(index, int | np.integer):
            position = range(self.size)[index]
            return self._read(position, position + 1)[0]
        return np.asarray(self)[index]

    def take(self, indices: Ints, axis: int | None = None, out: Any = None, mode: Any = "raise") -> Floats:
        indices = np.asarray(indices)
        if mode != "clip" or not indices.size:
            return np.asarray(self).take(indices, axis, out, mode)
        first, last = np.clip([indices.min(), indices.max()], 0, self.size - 1).tolist()
        return self._read(first, last + 1).take(indices - first, axis, out, mode)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.asarray(self._read(0, self.size), dtype)

    def __iter__(self) -> Iterator[float]:
        return iter(np.asarray(self))

    def __reduce__(self) -> Any:
        return np.array, (np.asarray(self),)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        whole = np.asarray(self)
        whole.flags.writeable = False  # a change to it would be lost
        return getattr(whole, name)

    def _read(self, first: int, stop: int, step: int = 1) -> Floats:
        samples, filled = np.empty(len(range(first, stop, step)), self.dtype), 0
        for at, stored in self._strip.pieces(first, stop) if len(samples) else ():
            part = self._convert(stored[(first - at) % step :: step])
            samples[filled : filled + len(part)] = part
            filled += len(part)
        if self._check and filled == self.size:
            self._check(samples)
        return samples
