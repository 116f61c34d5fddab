"""The open format in which a library is exported: a zip of JSON and raw numbers. See docs/library-format.md."""

import json
import math
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.kinds.base import Kind
from signals.readers import limits
from signals.segment.types import Segment

FORMAT, VERSION = "pulsecase-library", 1
MOST_CASES, MOST_CLASSES, MOST_SAMPLES_PER_CASE = 2_000_000, 100_000, 10_000_000

_ABOUT, _CASES, _SAMPLES = "library.json", "cases.jsonl", "samples.bin"
_LONGEST_ABOUT_BYTES, _LONGEST_LINE_BYTES = 16 * 2**20, 64 * 2**10
_SAMPLE_BYTES = 8
_REQUIRED = object()
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)

Fields = Mapping[str, Any]


def write(file: IO[bytes], about: Fields, cases: Iterable[tuple[Fields, bytes]]) -> int:
    """Write each case's fields and packed samples, and count the cases."""
    count = 0
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        tempfile.TemporaryFile() as all_samples,
    ):
        with archive.open(_CASES, "w", force_zip64=True) as lines:
            for fields, samples in cases:
                lines.write(_json({**fields, "samples": len(samples) // _SAMPLE_BYTES}) + b"\n")
                all_samples.write(samples)
                count += 1
        all_samples.seek(0)
        with archive.open(_SAMPLES, "w", force_zip64=True) as member:
            shutil.copyfileobj(all_samples, member)
        archive.writestr(_ABOUT, _json({"format": FORMAT, "version": VERSION, **about, "cases": count}, 2))
    return count


def is_export(file: IO[bytes]) -> bool:
    """Whether it is meant as one, sound or not. Workbooks are zip archives too."""
    try:
        with zipfile.ZipFile(file) as archive:
            return not {_ABOUT, _CASES}.isdisjoint(archive.namelist())
    except _DAMAGE:
        file.seek(0)
        return _CASES.encode() in file.read(64)  # cut short


@contextmanager
def opened(file: IO[bytes]) -> Iterator[tuple[Fields, Iterator[tuple[Fields, Floats]]]]:
    """What the export says of the library, and its cases with their samples as they are read."""
    try:
        size = file.seek(0, 2)
        limits.check_file_size(size)
        with zipfile.ZipFile(file) as archive:
            _check_members(archive, size)
            about = _about(archive)
            yield about, _cases(archive, about["cases"])
    except _DAMAGE:
        raise InputError("This is no library export, or it is damaged; export the library again.") from None


def segment(fields: Fields, samples: Floats, usual_unit: str) -> Segment:
    rate_hz = number(fields, "rate_hz")
    limits.check_rate(rate_hz)
    times_s = number(fields, "start_s", 0), number(fields, "end_s", len(samples) / rate_hz)
    unit = text(fields, "unit", usual_unit)
    return Segment(samples, rate_hz, unit, *times_s, numbers(fields, "context"), numbers(fields, "measures"))


def meaning(told: Fields, kind: Kind) -> str:
    """What a class means. Where the export does not say, a name that is one of the kind's meanings does."""
    return checked_meaning(kind, text(told, "meaning", usual_meaning(kind, text(told, "name").strip())))


def usual_meaning(kind: Kind, name: str) -> str:
    """The meaning of a class that was given none: its name if that is one of the kind's meanings, or none."""
    return name if name in kind.meanings else ""


def checked_meaning(kind: Kind, word: str) -> str:
    """The word, if it is empty or one of the kind's meanings."""
    if word and word not in kind.meanings:
        others = f" or choose one of {', '.join(kind.meanings)}" if kind.meanings else ""
        raise InputError(f"A class of kind {kind.name} cannot mean {word[:50]!r}; leave it empty{others}.")
    return word


def rules_off(about: Fields) -> list[str]:
    """The names of the rules that are switched off for the library."""
    return sorted({text({"rules_off": name}, "rules_off") for name in field(about, "rules_off", list, [])})


def text(fields: Fields, name: str, default: Any = _REQUIRED) -> str:
    value: str = field(fields, name, str, default)
    if "\0" in value or value.encode(errors="ignore").decode() != value:
        raise InputError(f"Its {name} holds a character that cannot be stored; remove it.")
    return value


def number(fields: Fields, name: str, default: Any = _REQUIRED) -> float:
    value = field(fields, name, float, default)
    if not (abs(value) < 1e300 and math.isfinite(value)):
        raise InputError(f"Its {name} is not a finite number; correct it.")
    return float(value)


def numbers(fields: Fields, name: str) -> dict[str, float]:
    table = field(fields, name, dict, {})
    return {text({name: key}, name): number(table, key) for key in table}


def field(fields: Fields, name: str, kind: type, default: Any = _REQUIRED) -> Any:
    """A value of the given type. Null counts as missing."""
    value = fields.get(name)
    if value is None and default is not _REQUIRED:
        return default
    if type(value) is not kind and not (kind is float and type(value) is int):
        raise InputError(f"Its {name[:50]!r} is missing or of the wrong type; correct it.")
    return value


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where in the export an `InputError` arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place} of the export: {error}") from None


def _check_members(archive: zipfile.ZipFile, packed_size: int) -> None:
    if missing := [name for name in (_ABOUT, _CASES, _SAMPLES) if name not in archive.namelist()]:
        raise InputError(f"The archive has no {missing[0]}, so it is no library export; choose another file.")
    members = [archive.getinfo(name) for name in (_ABOUT, _CASES, _SAMPLES)]
    if any(member.flag_bits & 1 for member in members):
        raise InputError("The archive has a password; pack it again without one.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError("The archive is packed by an unusual method; pack it again as an ordinary zip file.")
    if not all(0 <= member.header_offset < packed_size for member in members):
        raise zipfile.BadZipFile
    # zipfile stops at a member's declared size, so these sizes bound the work.
    limits.check_unpacked_size(sum(member.file_size for member in members), packed_size)
    if members[0].file_size > _LONGEST_ABOUT_BYTES:
        raise InputError(f"The export's {_ABOUT} is too large; keep it under 16 MiB.")


def _about(archive: zipfile.ZipFile) -> Fields:
    with blaming(_ABOUT):
        about = _parsed(archive.read(_ABOUT))
        if about.get("format") != FORMAT:
            raise InputError(f"Its format is not {FORMAT!r}; choose another file.")
        if (version := field(about, "version", int)) != VERSION:
            raise InputError(
                f"It is in format {version}, and this PulseCase reads {VERSION}; upgrade PulseCase."
            )
        if (
            not 0 <= field(about, "cases", int) <= MOST_CASES
            or len(field(about, "classes", list)) > MOST_CLASSES
        ):
            raise InputError(
                f"A library holds at most {MOST_CASES:,} cases in {MOST_CLASSES:,} classes; divide it."
            )
    return about


def _cases(archive: zipfile.ZipFile, count: int) -> Iterator[tuple[Fields, Floats]]:
    with archive.open(_CASES) as lines, archive.open(_SAMPLES) as samples:
        for place in range(1, count + 1):
            with blaming(f"Case {place}"):
                fields = _parsed(lines.readline(_LONGEST_LINE_BYTES))
                length = field(fields, "samples", int)
                if not 0 < length <= MOST_SAMPLES_PER_CASE:
                    raise InputError(f"It must have 1 to {MOST_SAMPLES_PER_CASE:,} samples; correct it.")
                packed = samples.read(length * _SAMPLE_BYTES)
                if len(packed) < length * _SAMPLE_BYTES:
                    raise InputError(f"Its samples are missing from {_SAMPLES}; export the library again.")
            yield fields, np.frombuffer(packed, "<f8")
        if lines.read(_LONGEST_LINE_BYTES).strip() or samples.read(1):
            raise InputError(f"The export holds more than the {count:,} cases it declares; export it again.")


def _parsed(line: bytes) -> Fields:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("It is missing, too long or no JSON object; export the library again.")
    return fields


def _json(fields: Fields, indent: int | None = None) -> bytes:
    return json.dumps(fields, ensure_ascii=False, allow_nan=False, indent=indent).encode()
