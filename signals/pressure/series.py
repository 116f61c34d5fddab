"""One row of indices for each pulse."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from signals import sbsa
from signals.arrays import Bools, Floats, Ints, Progress, no_progress
from signals.segment.pulse.pulses import measure_pulse
from signals.segment.types import Segment

_PULSES_AT_ONCE = 250


class Index(NamedTuple):
    caption: str
    unit: str
    decimals: int


INDICES = {
    "interval_ms": Index("Pulse interval", "ms", 0),
    "systolic_mmhg": Index("Systolic pressure", "mmHg", 1),
    "diastolic_mmhg": Index("Diastolic pressure", "mmHg", 1),
    "mean_mmhg": Index("Mean pressure", "mmHg", 1),
    "pulse_pressure_mmhg": Index("Pulse pressure", "mmHg", 1),
    "lambda1": Index("First eigenvalue |λ₁|", "s⁻²", 0),
    "lambda2": Index("Second eigenvalue |λ₂|", "s⁻²", 0),
    "inv1": Index("First invariant INV₁", "mmHg·s", 1),
    "invs1": Index("Its systolic part INVS₁", "mmHg·s", 1),
    "invd1": Index("Its diastolic part INVD₁", "mmHg·s", 1),
    "inv2": Index("Second invariant INV₂", "mmHg²·s", 0),
    "invs2": Index("Its systolic part INVS₂", "mmHg²·s", 0),
    "invd2": Index("Its diastolic part INVD₂", "mmHg²·s", 0),
}


@dataclass(frozen=True)
class SbsaSettings:
    """At most one of the first three is given; with none, χ is set for ten components."""

    chi: float | None = None
    components: int | None = None
    target_error: float | None = None
    systolic_components: int = sbsa.SYSTOLIC_COMPONENTS

    def decompose(self, pulses: Sequence[Segment]) -> list[sbsa.Decomposition]:
        # |λ₁| goes with 1 / interval², so the period is the interval itself and not its nearest whole samples.
        rates_hz = [len(pulse.samples) / _duration_s(pulse) for pulse in pulses]
        return sbsa.decompose_many([pulse.samples for pulse in pulses], rates_hz, **asdict(self))

    def warnings(self, series: "PulseSeries") -> list[str]:
        if missed := int((series["reconstruction_error"] > (self.target_error or np.inf)).sum()):
            return [
                f"{missed:,} of {len(series):,} pulses do not reach the target error; the closest is shown."
            ]
        if few := int((series["components"] <= self.systolic_components).sum()):
            return [f"{few:,} of {len(series):,} pulses have too few solitons for a diastolic part."]
        return []


@dataclass(frozen=True, eq=False)
class PulseSeries:
    """Equally long columns: `start_s`, `end_s`, the `INDICES`, `chi`, `components` and `reconstruction_error`."""

    columns: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self["start_s"])

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def rows(self, chosen: Ints | Bools) -> "PulseSeries":
        return PulseSeries({name: column[chosen] for name, column in self.columns.items()})

    def within(self, start_s: float, end_s: float) -> Bools:
        """Which pulses lie wholly in the stretch."""
        return (self["start_s"] >= start_s) & (self["end_s"] <= end_s)

    def row_at(self, time_s: float) -> int:
        """The pulse that holds this time, or else the nearest."""
        return int(np.argmin(np.maximum(self["start_s"] - time_s, time_s - self["end_s"] + 1e-6)))

    @property
    def joined(self) -> Bools:
        """For each pulse but the last, whether the next follows with nothing left out between."""
        return np.abs(self["start_s"][1:] - self["end_s"][:-1]) < 1e-4


def pulse_series(
    pulses: Sequence[Segment], settings: SbsaSettings | None = None, progress: Progress = no_progress
) -> PulseSeries:
    """|λ₂| is NaN for a pulse in which a small fixed χ binds one state only."""
    names = ("start_s", "end_s", *INDICES, "chi", "components", "reconstruction_error")
    table = np.empty((len(names), len(pulses)))
    for start in range(0, len(pulses), _PULSES_AT_ONCE):
        part = pulses[start : start + _PULSES_AT_ONCE]
        for column, found in enumerate((settings or SbsaSettings()).decompose(part), start):
            values = _indices(pulses[column], found)
            table[:, column] = [values[name] for name in names]
        progress((start + len(part)) / len(pulses))
    return PulseSeries(dict(zip(names, table, strict=True)))


def _duration_s(pulse: Segment) -> float:
    return pulse.end_s - pulse.start_s if pulse.end_s > pulse.start_s else len(pulse.samples) / pulse.rate_hz


def _indices(pulse: Segment, found: sbsa.Decomposition) -> dict[str, float]:
    return {
        "start_s": pulse.start_s,
        "end_s": pulse.start_s + _duration_s(pulse),
        **measure_pulse(pulse.samples, _duration_s(pulse)),
        **pulse.measures,
        "lambda1": -found.eigenvalues[0],
        "lambda2": -found.eigenvalues[1] if found.n_components > 1 else np.nan,
        **{name: getattr(found, name) for name in sbsa.INVARIANTS},
        "chi": found.chi,
        "components": found.n_components,
        "reconstruction_error": found.error,
    }
