"""`read` for a server: in a helper process, which alone suffers from a file that brings its parser down."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from signals import isolation, readers
from signals.readers import ReadOptions
from signals.recording import Recording
from signals.storage import load_recording, save_recording

# Far above any honest file: text, the slowest, is read at megabytes a second, and may be packed tenfold.
_LEAST_LIMIT_S, _LIMIT_S_PER_MIB = 300, 10


def read(paths: Sequence[Path], options: ReadOptions) -> Recording:
    limit_s = _LEAST_LIMIT_S + _LIMIT_S_PER_MIB * sum(path.stat().st_size for path in paths) / 2**20
    with TemporaryDirectory(prefix="pulsecase-") as folder:
        result = Path(folder, "recording.npz")
        named = [str(path.absolute()) for path in paths]
        isolation.call(_read_into, str(result), named, options.as_dict(), limit_s=limit_s)
        with result.open("rb") as file:
            return load_recording(file, lazily=True)


def _read_into(result: str, paths: list[str], options: dict[str, Any]) -> None:
    recording = readers.read(paths, ReadOptions.from_dict(options))
    with Path(result).open("wb") as file:
        save_recording(recording, file)
