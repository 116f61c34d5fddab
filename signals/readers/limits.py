"""How much one recording may hold. Each limit is above a 48-hour Holter of 12 leads at 250 Hz."""

import numpy as np

from signals.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_ARCHIVE_FILES = 2000
MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_LINE_CHARACTERS = 8 * 2**20
MAX_CHANNELS = 256
MAX_DURATION_S = 7 * 24 * 3600
MAX_SAMPLES = 600_000_000
MAX_RATE_HZ = 1_000_000
MAX_MARKERS = 10_000
MAX_VALUE = 1e30  # some programs write the largest float for a missing value
# For formats that are parsed into an object a value: JSON and FIT.
MAX_PARSED_BYTES = 32 * 2**20

# Numbers written as text shrink about tenfold, and a flat lead more; only padding shrinks this much.
MAX_PACKING_RATIO = 200
_ALWAYS_UNPACKED_BYTES = 32 * 2**20
MAX_PADDING_RATIO = 50
_ALWAYS_PADDED_SAMPLES = 2**24
_SINGLE_PRECISION_FROM = 2**24


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file is too large, {in_words(size)} against a limit of {in_words(MAX_FILE_BYTES)}; "
            "export a shorter stretch or fewer channels."
        )


def check_parsed_size(size: int, format_name: str) -> None:
    if size > MAX_PARSED_BYTES:
        raise InputError(
            f"The {format_name} file is too large, over the limit of {in_words(MAX_PARSED_BYTES)}; "
            "export it as CSV or EDF."
        )


def check_unpacked_size(size: int, packed_size: int) -> None:
    allowed = min(MAX_UNPACKED_BYTES, max(_ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_size))
    if size > allowed:
        raise InputError(
            f"The archive is too large when unpacked, over the limit of {in_words(allowed)} for one of its "
            "size; send the recording itself, or a shorter stretch."
        )


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"The file has too many channels, {count:,} against a limit of {MAX_CHANNELS}; "
            "export only the heart and breathing channels."
        )


def check_duration(duration_s: float) -> None:
    if not duration_s <= MAX_DURATION_S:
        raise InputError(
            f"The recording is too long, {duration_s / 86400:.3g} days against a limit of "
            f"{MAX_DURATION_S // 86400}; check its sampling rate and times, or export a shorter stretch."
        )


def check_samples(count: float) -> None:
    if not count <= MAX_SAMPLES:
        raise InputError(
            f"The recording is too large, over the limit of {MAX_SAMPLES:,} samples; "
            "export a shorter stretch or fewer channels."
        )


def check_padding(count: float, present: float) -> None:
    """Gaps are kept as missing samples, so one wrong time in a small file could fill the memory."""
    check_samples(count)
    if count > max(_ALWAYS_PADDED_SAMPLES, MAX_PADDING_RATIO * present):
        raise InputError(
            f"The gaps are too long, over {MAX_PADDING_RATIO} times the signal itself; "
            "check the times, or export each part on its own."
        )


def check_rate(rate_hz: float) -> None:
    if not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A sampling rate of {rate_hz:g} Hz is impossible; check the file's header and times."
        )


def sample_type(count: float) -> type[np.floating]:
    """Single precision halves the memory of a long recording and still holds a 24-bit converter's values."""
    return np.float32 if count >= _SINGLE_PRECISION_FROM else np.float64


def in_words(size: int) -> str:
    return f"{size / 2**30:.3g} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"
