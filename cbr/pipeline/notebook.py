"""`analyse`: the whole pipeline in one call, for scripts and notebooks."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbr.engine import Retriever
from cbr.pipeline import rankers
from cbr.pipeline.interpretation import STRETCHES, STRIPS, Rules
from cbr.pipeline.ranking import Ranker
from cbr.pipeline.results import Result
from cbr.pipeline.segmentation import Segmentation
from signals.errors import InputError
from signals.readers import Paths, ReadOptions, read
from signals.readers.channels import settle
from signals.readers.draft import Draft, Signal
from signals.recording import ChannelRole, Recording
from signals.segment.types import SegmentOptions
from signals.variability import Person, Phase, SpectralSettings
from signals.variability.phases import schedule as scheduled

_ARRAYS = {
    "rr_ms": (ChannelRole.RR, "ms"),
    "heart_rate_bpm": (ChannelRole.HEART_RATE, "bpm"),
    "ecg": (ChannelRole.ECG, "mV"),
    "respiration": (ChannelRole.RESPIRATION, ""),
    "co2": (ChannelRole.CO2, ""),
    "pressure_mmhg": (ChannelRole.PRESSURE, "mmHg"),
    "mouth_pressure_mmhg": (ChannelRole.MOUTH_PRESSURE, "mmHg"),
    "ppg": (ChannelRole.PPG, ""),
    "icg": (ChannelRole.ICG, ""),
}
_READING = {field.name for field in fields(ReadOptions)}
_SPECTRAL = {one.name for one in fields(SpectralSettings)}
_CUTTING = {field.name for field in fields(SegmentOptions)}


def analyse(
    source: Paths | Recording | None = None,
    *,
    rate_hz: float | Mapping[str, float] | None = None,
    library: Retriever | str | os.PathLike[str] | None = None,
    kind: str | None = None,
    method: str = "learned",
    age: float | None = None,
    sex: str | None = None,
    phases: Iterable[tuple[str, float, float]] = (),
    schedule: Mapping[str, Any] | None = None,
    landmarks: Iterable[tuple[str, float]] = (),
    rules: Rules | None = None,
    **given: Any,
) -> Result:
    """Rank the classes for each breath, beat or pulse of a recording. It needs no database and no set-up.

    Args:
        source: A file, the files of one record, or a `Recording`. Leave it out to give arrays.
        rate_hz: The sampling rate of the arrays, or a rate for each by its keyword. A file needs it only if it
            does not state its own.
        library: A fitted `Retriever`, or the path of a library export. It ranks the segments of its kind, and
            the synthetic starter libraries rank the others. A starter is fitted once, and kept in the user's
            cache folder, or in `PULSECASE_HOME` if that is set.
        kind: The kind to rank first. By default it is the library's, or else the one that suits the channels;
            for an ECG in which no beats are found, that is "strip".
        method: A name in `cbr.engine.METHODS`. A `Retriever` keeps its own, and so do the starters of rhythms
            and strips unless `kind` is theirs, because the other kinds rest on their calibrated votes.
        age: In years. With `sex` ("female" or "male"), it chooses the summary's reference ranges.
        phases: The name, start and end in seconds of each phase that the summary is to compare.
        schedule: Steps of paced breathing, as `rates_per_min` and optionally `start_s`, `step_s` and `rest_s`.
        landmarks: The name and time of each moved landmark of a Valsalva manoeuvre, as in `("iii", 44.3)`.
        rules: The `cbr.pipeline.interpretation.Rules` in force. By default, all that no library has switched off.
        **given: Arrays, as `rr_ms`, `heart_rate_bpm`, `ecg` (mV; one lead, or a column for each), `respiration`
            (rising with inspiration), `co2`, `pressure_mmhg`, `mouth_pressure_mmhg`, `ppg` or `icg`, all starting
            at the same moment.
            Also any field of `ReadOptions` or `SegmentOptions`, such as `unit`, `paced_per_min` or `start_s`,
            or of `SpectralSettings`: `lf_hz`, `hf_hz`, `detrend` and `smoothing`.

    Returns:
        A `Result`, with `summary`, `breaths`, `beats`, `pulses`, `stretches`, `strips`, `rhythm`, `timeline`,
        `timing`, `warnings`, `to_frame()`, `figure()`, and `ask()` and `decide()` to correct it.

    Raises:
        AmbiguousInput: An option must settle how the input is read; the error names it.
        InputError: The input cannot be read or gives no segment; the message says why.
        TypeError: A keyword is unknown.

    Example:
        >>> import numpy as np
        >>> from cbr import analyse
        >>> rr_ms = 900 - 60 * np.sin(np.arange(200) * 2 * np.pi / 6.7)
        >>> frame = analyse(rr_ms=rr_ms).breaths.to_frame()
        >>> frame["label_1"].mode()[0]
        'normal'
    """
    if unknown := sorted(given.keys() - {*_ARRAYS, *_READING, *_CUTTING, *_SPECTRAL}):
        raise TypeError(f"analyse() has no keyword {unknown[0]!r}; its arrays are {', '.join(_ARRAYS)}.")
    recording = _recording(
        source, rate_hz, {name: value for name, value in given.items() if value is not None}
    )
    options = SegmentOptions.from_dict({name: given[name] for name in given.keys() & _CUTTING})
    own = _own_ranker(library, method)
    own_kind = own and own.retriever.kind
    segmentation = Segmentation(recording, options)
    first = kind or own_kind or segmentation.likeliest_kind()

    def ranker_of(name: str) -> Ranker:
        if own and name == (own_kind or first):
            return own
        return rankers.from_starter(
            name, "learned" if name != first and name in (STRETCHES, STRIPS) else method
        )

    marked = [Phase(*one) for one in phases] + (scheduled(**schedule) if schedule else [])
    spectral = SpectralSettings.from_dict(given)
    return Result(segmentation, ranker_of, first, Person(age, sex), marked, rules, list(landmarks), spectral)


def _own_ranker(library: Retriever | str | os.PathLike[str] | None, method: str) -> Ranker | None:
    if isinstance(library, Retriever):
        return Ranker(library, {label: str(label) for label in library.classes_.tolist()})
    return None if library is None else rankers.from_export(Path(library), method)


def _recording(
    source: Paths | Recording | None, rate_hz: float | Mapping[str, float] | None, given: Mapping[str, Any]
) -> Recording:
    arrays = [name for name in _ARRAYS if name in given]
    if (source is None) == (not arrays):
        raise InputError(f"Give either a file or arrays, which are named {', '.join(_ARRAYS)}.")
    if isinstance(source, Recording):
        return source
    reading = {name: given[name] for name in given.keys() & _READING}
    if source is not None:
        if not isinstance(source, str | os.PathLike) and not all(
            isinstance(one, str | os.PathLike) for one in source
        ):
            raise InputError(
                "An array must be named, as in analyse(rr_ms=...) or analyse(ecg=..., rate_hz=...)."
            )
        rates = {"rates_hz" if isinstance(rate_hz, Mapping) else "rate_hz": rate_hz}
        return read(source, ReadOptions.from_dict(rates | reading))
    rates_hz = rate_hz if isinstance(rate_hz, Mapping) else dict.fromkeys(arrays, rate_hz)
    signals = [one for name in arrays for one in _signals(name, given[name], rates_hz.get(name))]
    return settle(Draft("arrays", signals), ReadOptions.from_dict(reading))


def _signals(name: str, values: ArrayLike, rate_hz: float | None) -> list[Signal]:
    role, unit = _ARRAYS[name]
    try:
        samples = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something other than numbers; give numbers only.") from None
    if samples.ndim not in (1, 2) or not samples.size:
        raise InputError(
            f"{name} has the shape {samples.shape}; give a row of samples, or a column for each channel."
        )
    if role == ChannelRole.RR:
        rate_hz = None
    elif rate_hz is None or not 0 < rate_hz < np.inf:
        raise InputError(f"{name} needs its sampling rate; give rate_hz as a positive number.")
    # A recording has more samples than channels, whichever way round the array lies.
    rows = np.atleast_2d(samples.T if samples.shape[0] > samples.shape[-1] else samples)
    names = [name] if len(rows) == 1 else [f"{name} {number}" for number in range(1, len(rows) + 1)]
    return [
        Signal(one, np.ascontiguousarray(row), unit, rate_hz, role=role)
        for one, row in zip(names, rows, strict=True)
    ]
