"""WAV files, through SciPy. They name no channel, so the file's own name is the only hint."""

import io
import struct
import warnings
from pathlib import Path

import numpy as np

from signals.readers import limits, names
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import ChannelRole


def recognises(source: Source) -> bool:
    return source.start[:4] in (b"RIFF", b"RIFX", b"RF64") and source.start[8:12] == b"WAVE"


def read(source: Source, options: ReadOptions) -> Draft:
    from scipy.io import wavfile

    with damaged("WAV file, which must be uncompressed,"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate_hz, content = wavfile.read(_in_whole_frames(source))
        columns = content.reshape(len(content), -1).T
    limits.check_channels(len(columns))
    limits.check_samples(content.size)
    role = names.role_by_name(source.name.stem, "") if len(columns) == 1 else None
    # The file's name may also hold a person's, so only its meaning is kept.
    name = names.TITLES[role] if role else ""
    unit = "" if role in (ChannelRole.RR, ChannelRole.HEART_RATE) else "a.u."
    with np.errstate(invalid="ignore"):
        signals = [Signal(name, c.astype(limits.sample_type(content.size)), unit, rate_hz) for c in columns]
    limits.check_rate(rate_hz)
    draft = Draft("WAV", signals)
    if any("EOF prematurely" in str(warning.message) for warning in caught):
        draft.warnings.append("The file is shorter than its header says, and was read as far as it goes.")
    return draft


def _in_whole_frames(source: Source) -> Path | io.BytesIO:
    """The file without a frame in which it breaks off, which SciPy would refuse."""
    order, size = ">" if source.start[:4] == b"RIFX" else "<", source.path.stat().st_size
    at, frame_bytes = 12, 1
    with source.path.open("rb") as file:
        while at + 8 <= size:
            file.seek(at)
            name, length = struct.unpack(f"{order}4sI", file.read(8))
            if name == b"fmt ":
                (frame_bytes,) = struct.unpack(f"{order}12xH", file.read(14))
            if name == b"data" and at + 8 + length > size and (spare := (size - at - 8) % frame_bytes):
                file.seek(0)
                return io.BytesIO(file.read(size - spare))
            at += 8 + length + length % 2
    return source.path
