"""A synthetic arterial pressure for given beat times.

Each beat adds a forward wave, a reflected wave, a wave after the dicrotic notch and a slow run-off. Run-offs
overlap, so a short interval raises the next foot and a pause lowers it, as in an artery.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from signals.arrays import Floats

_LASTS_S = 6.0


@dataclass(frozen=True)
class PulseShape:
    """Times count from the start of the upstroke; heights are shares of the forward wave."""

    peak_s: float = 0.11
    reflection: float = 0.3
    reflection_s: float = 0.23
    dicrotic: float = 0.12
    dicrotic_s: float = 0.40
    run_off: float = 0.55
    run_off_s: float = 0.6

    def wave(self, since_s: Floats) -> Floats:
        since_s = np.maximum(since_s, 0.0)
        forward = (since_s / self.peak_s * np.exp(1 - since_s / self.peak_s)) ** 3
        reflected = self.reflection * np.exp(-(((since_s - self.reflection_s) / 0.075) ** 2))
        dicrotic = self.dicrotic * np.exp(-(((since_s - self.dicrotic_s) / 0.07) ** 2))
        filled = scipy.special.gammainc(4, 4 * since_s / (self.peak_s + 0.04))
        return forward + reflected + dicrotic + self.run_off * filled * np.exp(-since_s / self.run_off_s)


def synthesize_pressure(
    beats_s: Floats,
    rate_hz: float = 125.0,
    *,
    duration_s: float | None = None,
    shape: PulseShape | None = None,
    systolic_mmhg: float = 120.0,
    diastolic_mmhg: float = 75.0,
    strengths: Floats | None = None,
    noise_mmhg: float = 0.0,
    seed: int = 0,
) -> Floats:
    """Pressure in mmHg with an upstroke at each of `beats_s` (two or more), scaled by `strengths` if given.

    The two pressures are those of a steady rhythm at the median interval.
    """
    shape = shape or PulseShape()
    interval_s = float(np.median(np.diff(beats_s)))
    times_s = np.arange(round((duration_s or beats_s[-1] + interval_s) * rate_hz)) / rate_hz
    earlier_s = interval_s * np.arange(1, _LASTS_S / interval_s)
    wave = np.zeros(len(times_s))
    # Beats before the start have left their run-off.
    for beat_s in beats_s[0] - earlier_s[earlier_s > beats_s[0] + 0.3]:
        wave[: round(_LASTS_S * rate_hz)] += shape.wave(times_s[: round(_LASTS_S * rate_hz)] - beat_s)
    for beat_s, strength in zip(
        beats_s, np.ones(len(beats_s)) if strengths is None else strengths, strict=True
    ):
        reach = slice(*np.searchsorted(times_s, [beat_s, beat_s + _LASTS_S]))
        wave[reach] += strength * shape.wave(times_s[reach] - beat_s)
    steady = shape.wave(np.linspace(0, interval_s, 200)[:, None] + [0, *earlier_s]).sum(axis=1)
    pressure = diastolic_mmhg + (wave - steady.min()) * (systolic_mmhg - diastolic_mmhg) / np.ptp(steady)
    return pressure + noise_mmhg * np.random.default_rng(seed).standard_normal(len(pressure))
