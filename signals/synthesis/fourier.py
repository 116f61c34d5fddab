"""One beat as a Fourier series (Escrivá Muñoz et al., section 2.3)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.ranges import require_between
from signals.recording import ChannelRole

POINTS = 200
MOST_HARMONICS = POINTS // 2 - 1
USUAL_HARMONICS = {ChannelRole.ICG: 9, ChannelRole.PRESSURE: 12, ChannelRole.ECG: 40}
"""The signals that can be modelled. The paper's nine harmonics would smear a QRS complex."""

_TAPER_SHARE = 0.05


@dataclass(frozen=True)
class FourierModel:
    """offset + scale · Σ (aₙ cos 2πnφ + bₙ sin 2πnφ), for the phase φ in beats and n from 1."""

    a: tuple[float, ...]
    b: tuple[float, ...]
    offset: float = 0.0
    scale: float = 1.0
    role: ChannelRole = ChannelRole.ICG
    unit: str = ""

    @property
    def harmonics(self) -> int:
        return len(self.a)

    @property
    def amplitudes(self) -> Floats:
        amplitudes: Floats = self.scale * np.hypot(self.a, self.b)
        return amplitudes

    @property
    def peak_phase(self) -> float:
        """Where in the beat the wave lies furthest from its mean: the R wave, or the top of a pulse."""
        wave = self.waveform(4000) - self.offset
        return float(np.argmax(np.abs(wave) if self.role == ChannelRole.ECG else wave)) / len(wave)

    def __call__(self, phase: Floats) -> Floats:
        coefficients = np.concatenate([[0], np.array(self.a) - 1j * np.array(self.b)])
        series = np.polynomial.polynomial.polyval(np.exp(2j * np.pi * np.asarray(phase)), coefficients)
        values: Floats = self.offset + self.scale * series.real
        return values

    def waveform(self, points: int = POINTS) -> Floats:
        """One beat on `points` samples."""
        return self(np.arange(points) / points)

    def truncated(self, harmonics: int) -> "FourierModel":
        require_between("The number of harmonics", harmonics, 1, self.harmonics)
        return replace(self, a=self.a[:harmonics], b=self.b[:harmonics])

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"a": list(self.a), "b": list(self.b), "role": str(self.role)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "FourierModel":
        try:
            a, b = (tuple(float(value) for value in stored[name]) for name in "ab")
            offset, scale = float(stored.get("offset", 0)), float(stored.get("scale", 1))
            model = cls(
                a, b, offset, scale, ChannelRole(stored.get("role", "icg")), str(stored.get("unit", ""))
            )
            sound = len(a) == len(b) <= MOST_HARMONICS and model.role in USUAL_HARMONICS
            sound = sound and any(a + b) and scale > 0 and np.abs([*a, *b, offset, scale]).max() < 1e30
        except (KeyError, TypeError, ValueError, OverflowError):
            sound = False
        if not sound:
            raise InputError(
                "This is not a beat model; give the recipe file that came with a synthetic signal."
            )
        return model


PAPER_MODEL = FourierModel(
    a=(-0.475, -0.738, -0.213, 0.000, -0.140, -0.138, -0.005, 0.052, -0.015),
    b=(1.023, -0.108, -0.221, 0.081, 0.047, -0.055, -0.075, 0.013, 0.068),
)
"""The impedance cardiogram of the paper's table 1."""


def fit_fourier(template: Floats, harmonics: int = 9) -> FourierModel:
    """The least-squares series of one beat, after tapering it so that its ends meet.

    The paper names no window. Here the outer twentieth of each end is bent towards the other by a raised
    cosine, which leaves the rest of the beat as it is.
    """
    template = np.asarray(template, dtype=float)
    require_between("The number of harmonics", harmonics, 1, min(MOST_HARMONICS, (len(template) - 1) // 2))
    spectrum = np.fft.rfft(_joined(template)) / len(template)
    series = 2 * spectrum[1 : harmonics + 1]
    return FourierModel(tuple(series.real.tolist()), tuple((-series.imag).tolist()), float(spectrum[0].real))


def _joined(template: Floats) -> Floats:
    # A periodic beat's last sample is one step short of its first, so the ends are compared one step on.
    step = 2 * template[-1] - template[-2] - template[0]
    reach = np.minimum(np.arange(len(template)) / (_TAPER_SHARE * len(template)), 1)
    fade = (1 + np.cos(np.pi * reach)) / 2
    joined: Floats = template + step / 2 * (fade - fade[::-1])
    return joined
