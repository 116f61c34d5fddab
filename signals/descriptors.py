"""The named numbers that every case carries: D4 slots, SBSA and Dynalets.

A family is one line in `FAMILIES`. Raise `VERSION` whenever a stored number would change, so that old cases
are described afresh.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from signals import d4, dynalet, kinds, period, sbsa
from signals.arrays import Floats
from signals.errors import InputError
from signals.kinds import Kind
from signals.segment.types import Segment

VERSION = 1

Descriptor = dict[str, Any]

_CASES_AT_ONCE = 2048
_SBSA_TOLERANCE = 1e-5
_DIGITS = 5
_BANDS = 8
_COARSE_SLOTS = 7
_EIGENVALUES = 6


@dataclass(frozen=True)
class Family:
    """A family of descriptors.

    `describe` takes waves that have a shape, their common rate and the kind's name.

    `features` turns one descriptor into a number for each of `names`, NaN where it has none.
    """

    title: str
    describe: Callable[[list[Floats], float, str], list[Descriptor]]
    names: tuple[str, ...]
    features: Callable[[Descriptor], list[float]]


def describe(segments: Sequence[Segment], kind: Kind | str | None) -> list[dict[str, Descriptor]]:
    """Every family for each segment, in plain finite values; `{"undefined": reason}` where there is none."""
    columns = [describe_family(segments, kind, family) for family in FAMILIES]
    return [dict(zip(FAMILIES, row, strict=True)) for row in zip(*columns, strict=True)]


def describe_family(segments: Sequence[Segment], kind: Kind | str | None, family: str) -> list[Descriptor]:
    chosen = _family(family)
    kind_name = kind.name if isinstance(kind, Kind) else kind or kinds.ANY
    described: dict[int, Descriptor] = {}
    for start in range(0, len(segments), _CASES_AT_ONCE):
        by_rate: dict[float, dict[int, Floats]] = {}
        for position, segment in enumerate(segments[start : start + _CASES_AT_ONCE], start):
            wave = described_wave(segment, kind_name)
            if reason := period.fault(wave):
                described[position] = {"undefined": reason}
            else:
                by_rate.setdefault(working_rate_hz(segment), {})[position] = wave
        for rate_hz, waves in by_rate.items():
            found = _describe_each(chosen, list(waves.values()), rate_hz, kind_name)
            described.update(zip(waves, found, strict=True))
    return [described[position] for position in range(len(segments))]


def matrix(
    segments: Sequence[Segment], kind: Kind | str | None, family: str
) -> tuple[tuple[str, ...], Floats]:
    """One family as columns of numbers for a learner, with their names. NaN marks what is undefined."""
    chosen = _family(family)
    values = np.full((len(segments), len(chosen.names)), np.nan)
    for start in range(0, len(segments), _CASES_AT_ONCE):
        part = describe_family(segments[start : start + _CASES_AT_ONCE], kind, family)
        for row, descriptor in enumerate(part, start):
            if "undefined" not in descriptor:
                values[row] = chosen.features(descriptor)
    return chosen.names, values


def described_wave(segment: Segment, kind_name: str) -> Floats:
    """The samples that the families describe: all of them, or one cycle where the kind's segments have many."""
    wave, cycle = np.asarray(segment.samples, dtype=float), kinds.get(kind_name).cycle
    return cycle(wave, working_rate_hz(segment)) if cycle else wave


def working_rate_hz(segment: Segment) -> float:
    """The segment's sampling rate. One of unknown rate is taken to last one second."""
    return float(segment.rate_hz if 0 < segment.rate_hz < math.inf else len(segment.samples))


def is_pulse(kind_name: str) -> bool:
    """Whether SBSA takes the samples as they are. From anything but a pressure it subtracts the minimum."""
    return kinds.get(kind_name).positive


def dynalet_spans(waves: list[Floats], rate_hz: float, kind_name: str) -> list[tuple[int, int, float]]:
    """Start, stop and baseline of what Dynalets fit: the QRS of an ECG beat, and all of any other wave."""
    if not kinds.get(kind_name).has_qrs:
        return [(0, len(wave), 0.0) for wave in waves]
    return [(qrs.start, qrs.stop, qrs.baseline) for qrs in dynalet.extract_qrs_many(waves, rate_hz)]


def _family(name: str) -> Family:
    if name not in FAMILIES:
        raise InputError(f"There is no descriptor family {name!r}; choose one of {', '.join(FAMILIES)}.")
    return FAMILIES[name]


def _describe_each(family: Family, waves: list[Floats], rate_hz: float, kind_name: str) -> list[Descriptor]:
    """One family's descriptor for each wave.

    A wave that the transform refuses is found by halving, so that it does not block the others.
    """
    try:
        return family.describe(waves, rate_hz, kind_name)
    except (InputError, np.linalg.LinAlgError):
        if len(waves) == 1:
            return [{"undefined": "its shape is too extreme for this transform"}]
    halves = waves[: len(waves) // 2], waves[len(waves) // 2 :]
    return [found for half in halves for found in _describe_each(family, half, rate_hz, kind_name)]


def _short(rows: Sequence[Sequence[float]]) -> list[list[float]]:
    """The numbers to five digits, which keeps the stored text short."""
    values = np.array([value for row in rows for value in row])
    places = _DIGITS - 1 - np.floor(np.log10(np.abs(values), where=values != 0, out=np.zeros(len(values))))
    up, down = 10.0 ** np.clip(places, 0, 300), 10.0 ** np.maximum(-places, 0)
    rounded = iter((np.rint(values * up / down) * down / up).tolist())
    return [[next(rounded) for _ in row] for row in rows]


def _filled(values: Sequence[float], count: int, filler: float = math.nan) -> list[float]:
    return [*values[:count], *[filler] * (count - len(values))]


def _log(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


def _describe_d4(waves: list[Floats], rate_hz: float, kind_name: str) -> list[Descriptor]:
    return d4.describe(waves)


def _d4_features(descriptor: Descriptor) -> list[float]:
    coarse = [slot for band in descriptor["slots"][:-4:-1] for slot in band]
    energy = _filled(descriptor["band_energy"][::-1], _BANDS, 0.0)
    return [_log(descriptor["scale"]), *energy, *_filled(coarse, _COARSE_SLOTS)]


def _describe_sbsa(waves: list[Floats], rate_hz: float, kind_name: str) -> list[Descriptor]:
    spectra = sbsa.spectra(
        waves, rate_hz, subtract_minimum=not is_pulse(kind_name), tolerance=_SBSA_TOLERANCE
    )
    names = ("chi", "offset", *sbsa.INVARIANTS)
    rows = _short([[*(getattr(one, name) for name in names), *one.eigenvalues.tolist()] for one in spectra])
    return [{**dict(zip(names, row, strict=False)), "eigenvalues": row[len(names) :]} for row in rows]


def _sbsa_features(descriptor: Descriptor) -> list[float]:
    depths = _filled([-value for value in descriptor["eigenvalues"]], _EIGENVALUES)
    return [
        *(_log(value) for value in (descriptor["chi"], depths[0], descriptor["inv1"], descriptor["inv2"])),
        *(depth / depths[0] for depth in depths[1:]),
        descriptor["invs1"] / descriptor["inv1"],
        descriptor["invs2"] / descriptor["inv2"],
    ]


def _describe_dynalet(waves: list[Floats], rate_hz: float, kind_name: str) -> list[Descriptor]:
    spans = dynalet_spans(waves, rate_hz, kind_name)
    parts = [wave[start:stop] - baseline for wave, (start, stop, baseline) in zip(waves, spans, strict=True)]
    models = dynalet.fit_many(parts)
    rows = _short([[span[2], *model.encode()] for span, model in zip(spans, models, strict=True)])
    return [
        {
            "span": [start, stop],
            "baseline": row[0],
            "parameters": row[1:],
            "snr_db": round(model.snr_db, 2),
            "fourier_snr_db": round(model.fourier_snr_db, 2),
        }
        for (start, stop, _), row, model in zip(spans, rows, models, strict=True)
    ]


def _dynalet_features(descriptor: Descriptor) -> list[float]:
    offset, *numbers = _filled(descriptor["parameters"], 7)
    features = [_log(descriptor["span"][1] - descriptor["span"][0]), offset, descriptor["snr_db"]]
    for mu, phase, scale in (numbers[:3], numbers[3:]):
        features += [math.log1p(mu), math.cos(math.tau * phase), math.sin(math.tau * phase), _log(scale)]
    return features


_D4_NAMES = (
    "log_scale",
    *(f"coarse_energy_{band}" for band in range(_BANDS)),
    *(f"coarse_slot_{slot}" for slot in range(_COARSE_SLOTS)),
)
_SBSA_NAMES = (
    *(f"log_{name}" for name in ("chi", "lambda1", "inv1", "inv2")),
    *(f"lambda{rank}_share" for rank in range(2, _EIGENVALUES + 1)),
    "invs1_share",
    "invs2_share",
)
_DYNALET_NAMES = (
    "log_length",
    "offset",
    "snr_db",
    *(f"{name}_{order}" for order in (1, 2) for name in ("shape", "cos_phase", "sin_phase", "log_scale")),
)

FAMILIES = {
    "d4": Family("D4 slots", _describe_d4, _D4_NAMES, _d4_features),
    "sbsa": Family("SBSA", _describe_sbsa, _SBSA_NAMES, _sbsa_features),
    "dynalet": Family("Dynalets", _describe_dynalet, _DYNALET_NAMES, _dynalet_features),
}
