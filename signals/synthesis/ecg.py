"""A synthetic ECG: every beat a sum of Gaussian waves, placed at given times.

Beat types carry their WFDB letters: N normal, L and R bundle branch block, A atrial premature,
V ventricular premature, F fusion. The shapes follow textbook descriptions and no recording.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals.arrays import Floats
from signals.errors import InputError

BEAT_TYPES = ("N", "L", "R", "A", "V", "F")

Wave = tuple[float, float, float]
"""Centre in s from the R wave, standard deviation in s, and height in mV."""

_NARROW: tuple[Wave, ...] = ((-0.026, 0.008, -0.10), (0.0, 0.010, 1.1), (0.026, 0.009, -0.22))
_LEFT_BLOCK: tuple[Wave, ...] = ((-0.022, 0.019, 0.55), (0.0, 0.012, 0.35), (0.028, 0.020, 0.65))
_RIGHT_BLOCK: tuple[Wave, ...] = ((-0.026, 0.008, -0.08), (0.0, 0.011, 0.95), (0.055, 0.024, -0.42))
_VENTRICULAR: tuple[Wave, ...] = ((-0.04, 0.02, 0.15), (0.0, 0.026, 1.4), (0.06, 0.026, -0.3))
_BEAT_SPAN_S = (-0.4, 0.7)


@dataclass(frozen=True)
class Heart:
    """One person's waves in one lead. `ectopic_p` and `ventricular` shape the premature beats."""

    p: Wave = (-0.16, 0.022, 0.13)
    ectopic_p: Wave = (-0.13, 0.018, -0.09)
    narrow: tuple[Wave, ...] = _NARROW
    left_block: tuple[Wave, ...] = _LEFT_BLOCK
    right_block: tuple[Wave, ...] = _RIGHT_BLOCK
    ventricular: tuple[Wave, ...] = _VENTRICULAR
    t: Wave = (0.26, 0.048, 0.28)

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Heart":
        """A plausible person, different at each call."""

        def varied(waves: tuple[Wave, ...], spread: float, sign: float = 1.0) -> tuple[Wave, ...]:
            stretch = rng.uniform(0.8, 1.25)
            return tuple(
                (
                    centre * stretch,
                    width * stretch,
                    sign * height * rng.lognormal(0, spread if centre else 0.25),
                )
                for centre, width, height in waves
            )

        return cls(
            p=(-rng.uniform(0.13, 0.21), rng.uniform(0.017, 0.028), rng.uniform(0.04, 0.18)),
            ectopic_p=(-rng.uniform(0.1, 0.2), rng.uniform(0.015, 0.025), rng.uniform(-0.12, 0.12)),
            narrow=varied(_NARROW, 0.7),
            left_block=varied(_LEFT_BLOCK, 0.15),
            right_block=varied(_RIGHT_BLOCK, 0.25),
            ventricular=varied(_VENTRICULAR, 0.6, rng.choice([-1.0, 1.0])),
            t=(rng.uniform(0.22, 0.31), rng.uniform(0.038, 0.06), rng.uniform(-0.15, 0.45)),
        )

    def waves(self, beat_type: str, interval_s: float, *, p_wave: bool = True) -> list[Wave]:
        """The waves of a beat that follows an interval of `interval_s`."""
        if beat_type == "F":
            both = self.waves("N", interval_s, p_wave=p_wave) + self.waves("V", interval_s)
            return [(centre, width, height * 0.55) for centre, width, height in both]
        qrs = {"L": self.left_block, "R": self.right_block, "V": self.ventricular}.get(beat_type, self.narrow)
        t_centre, t_width, t_height = self.t
        if beat_type in "LV":
            # After a broad complex the T wave points the other way.
            t_centre, t_width, t_height = t_centre + 0.03, t_width * 1.2, -0.3 * sum(wave[2] for wave in qrs)
        # The QT interval follows the cube root of the cycle (Fridericia).
        waves = [*qrs, (t_centre * min(interval_s, 1.5) ** (1 / 3), t_width, t_height)]
        if p_wave and beat_type != "V":
            waves.append(self.ectopic_p if beat_type == "A" else self.p)
        return waves


def synthesize_ecg(
    beats_s: ArrayLike,
    rate_hz: float = 250.0,
    *,
    types: Sequence[str] | None = None,
    duration_s: float | None = None,
    heart: Heart | None = None,
    p_waves: bool = True,
    noise_mv: float = 0.0,
    wander_mv: float = 0.0,
    seed: int = 0,
) -> Floats:
    """One lead in mV, from 0 s, with an R wave at each of `beats_s`. Beats are normal unless `types` says.

    `noise_mv` is the standard deviation of white noise, and `wander_mv` the height of a slow baseline.
    """
    times_s = np.asarray(beats_s, dtype=float)
    types = "N" * len(times_s) if types is None else types
    if len(types) != len(times_s) or not set(types) <= set(BEAT_TYPES):
        raise InputError(f"Give one beat type for each beat, each one of {', '.join(BEAT_TYPES)}.")
    if not rate_hz > 0 or not np.isfinite(times_s).all() or np.any(np.diff(times_s) <= 0):
        raise InputError("A synthetic ECG needs a positive sampling rate and beat times that increase.")
    if duration_s is None:
        duration_s = float(times_s.max(initial=0.0)) + _BEAT_SPAN_S[1]
    heart = heart or Heart()
    axis_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    intervals_s = np.diff(times_s, prepend=times_s[:1] - 0.85)
    waves = (np.array(heart.waves(*beat, p_wave=p_waves)) for beat in zip(types, intervals_s, strict=True))
    ecg = draw_waves(times_s, waves, axis_s)[0]
    rng = np.random.default_rng(seed)
    if wander_mv:
        for frequency_hz in (0.11, 0.27):
            ecg += wander_mv / 2 * np.sin(2 * np.pi * (frequency_hz * axis_s + rng.random()))
    return ecg + rng.normal(0, noise_mv, len(ecg)) if noise_mv else ecg


def draw_waves(beats_s: Floats, waves: Iterable[Floats], axis_s: Floats, leads: int = 1) -> Floats:
    """A row per lead. Each beat's `waves` have a row per wave: centre, standard deviation, a height per lead."""
    ecg = np.zeros((leads, len(axis_s)))
    spans = np.searchsorted(axis_s, beats_s[:, None] + _BEAT_SPAN_S)
    for time_s, own, (first, last) in zip(beats_s, waves, spans, strict=True):
        squares = ((axis_s[first:last] - time_s - own[:, :1]) / own[:, 1:2]) ** 2
        # Capped, because an exponential that underflows takes several times longer.
        ecg[:, first:last] += own[:, 2:].T @ np.exp(-0.5 * np.minimum(squares, 200))
    return ecg


def beat_times(
    types: Sequence[str], interval_s: float = 0.85, *, variability: float = 0.02, seed: int = 0
) -> Floats:
    """When beats of these types would fall, in a sinus rhythm whose cycle varies by the share `variability`.

    An atrial premature beat resets the sinus node. A ventricular one does not, so a full pause follows it.
    """
    rng = np.random.default_rng(seed)
    breath_phases = rng.uniform(0, 2 * np.pi) + np.arange(len(types)) * 2 * np.pi / rng.uniform(3.5, 7)
    cycles_s = interval_s * np.exp(variability * (np.sin(breath_phases) + rng.normal(0, 0.7, len(types))))
    earliness = {"A": rng.uniform(0.58, 0.8), "V": rng.uniform(0.55, 0.85), "F": 0.94}
    times_s = np.empty(len(types))
    last_s, sinus_s = 0.5 - interval_s, 0.5
    for index, (beat_type, cycle_s) in enumerate(zip(types, cycles_s, strict=True)):
        if beat_type in earliness:
            last_s += max(0.3, interval_s * earliness[beat_type] * rng.normal(1, 0.04))
        else:
            last_s = sinus_s
        if beat_type in "VF":
            sinus_s += cycle_s
            if sinus_s > last_s + 1.6 * cycle_s:
                sinus_s -= cycle_s
            sinus_s = max(sinus_s, last_s + 0.7 * cycle_s)
        else:
            sinus_s = last_s + cycle_s * (1.1 if beat_type == "A" else 1.0)
        times_s[index] = last_s
    return times_s - times_s[:1] + 0.5
