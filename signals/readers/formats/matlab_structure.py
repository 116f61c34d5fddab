"""Whether a MATLAB file is one, and is sound enough to be handed to SciPy.

SciPy's compiled reader trusts the sizes and type codes in a file: a wrong one can exhaust the memory or
end the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from signals.errors import InputError
from signals.readers import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _OPAQUE = 4, 5, 17
_CONTAINERS = {1, 2, 3, 16, _OPAQUE}
_NUMERIC = range(6, 16)
_LEVEL_4_BYTES = (8, 4, 4, 2, 2, 1)
_MOST_ELEMENTS = 200_000


def byte_order(start: bytes) -> str | None:
    """That of a file of level 5, which MATLAB 5 to 7.2 write."""
    return {b"\0\1IM": "<", b"\1\0MI": ">"}.get(start[124:_HEADER_BYTES])


def level_4_size(header: bytes) -> int | None:
    """The bytes of the variable that begins here, if it is one of level 4, which LabChart writes."""
    for order, machine in (("<", 0), (">", 10)) if len(header) > 21 else ():
        code, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", header)
        name, precision = header[20 : 20 + name_bytes], code % 100 // 10
        is_named = name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier()
        if code // 100 == machine and precision < 6 and code % 10 < 2 and imaginary < 2 and is_named:
            return 20 + name_bytes + rows * columns * _LEVEL_4_BYTES[precision] * (1 + imaginary)
    return None


def check(content: bytes) -> None:
    """Raises `InputError` past a limit, and another error for damage."""
    order = byte_order(content)
    if order is None:
        at = 0
        while at < len(content):
            at += level_4_size(content[at : at + 128]) or 2 * len(content)
        if at > len(content):
            raise ValueError("a variable is cut short")
        return
    checker, unpacked_bytes = _Checker(order), 0
    for kind, body in checker.elements(memoryview(content)[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            unpacked = _unpacked(body, unpacked_bytes, len(content))
            unpacked_bytes += len(unpacked)
            kind, body = next(checker.elements(memoryview(unpacked)))
        if kind != _MATRIX:
            raise ValueError("no variable")
        checker.matrix(body)


def _unpacked(packed: memoryview, before: int, file_bytes: int) -> bytearray:
    stream, unpacked = zlib.decompressobj(), bytearray()
    for at in range(0, len(packed), 2**14):  # Deflate makes at most 16 MiB of this.
        unpacked += stream.decompress(packed[at : at + 2**14])
        limits.check_unpacked_size(before + len(unpacked), file_bytes)
    return unpacked


class _Checker:
    def __init__(self, order: str) -> None:
        self._order, self._elements, self._numbers = order, 0, 0

    def elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(content):
            kind, size = struct.unpack_from(f"{self._order}2I", content, at)
            is_small = kind >= 2**16
            kind, size, start = (kind % 2**16, kind >> 16, at + 4) if is_small else (kind, size, at + 8)
            self._elements += 1
            if start + size > len(content) or (is_small and (size > 4 or kind not in _PLAIN_TYPES)):
                raise ValueError("an element is cut short")
            if self._elements > _MOST_ELEMENTS:
                raise InputError("The MATLAB file has too many variables; save only the signals.")
            yield kind, content[start : start + size]
            at = at + 8 if is_small else start + size + (0 if kind == _COMPRESSED else -size % 8)

    def matrix(self, content: memoryview) -> None:
        parts = list(self.elements(content))
        if not parts:
            return
        (flags,) = struct.unpack_from(f"{self._order}I", parts[0][1])
        family, is_complex = flags & 0xFF, bool(flags & 0x800)
        shape = (
            () if family == _OPAQUE else struct.unpack(f"{self._order}{len(parts[1][1]) // 4}i", parts[1][1])
        )
        count = 0 if family == _SPARSE else math.prod(shape)
        self._numbers += count
        limits.check_samples(self._numbers)
        expected = {_CHAR: 4, _SPARSE: 6 + is_complex}.get(family, 4 + is_complex)
        known = family in _CONTAINERS or (family in (_CHAR, _SPARSE, *_NUMERIC) and len(parts) == expected)
        if not known or len(parts[0][1]) != 8 or min(shape, default=0) < 0 or count > len(content):
            raise ValueError("an array is not as it says")
        for kind, body in parts:
            if kind == _MATRIX and family in _CONTAINERS:
                self.matrix(body)
            elif kind not in _PLAIN_TYPES:
                raise ValueError("no such type")
