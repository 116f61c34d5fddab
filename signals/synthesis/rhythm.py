"""Beat times with a known rate (Escrivá Muñoz et al., sections 2.4 to 2.6)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid

from signals.arrays import Floats
from signals.errors import InputError
from signals.ranges import require_between

Sweep = Literal["constant", "linear", "quadratic"]
Variation = Literal["none", "random", "henon"]

SWEEP_POWERS = {"constant": 0, "linear": 1, "quadratic": 2}
VARIATIONS = ("none", "random", "henon")
SLOWEST_BPM, FASTEST_BPM = 20.0, 300.0

# The mean of the attractor's x, and how far x strays from it.
_HENON_MEAN, _HENON_REACH = 0.257, 1.542


@dataclass(frozen=True)
class Rhythm:
    """How the heart rate moves. A sweep, a variation and breathing combine freely.

    A sweep runs from `start_bpm` to `end_bpm`, and back again with `there_and_back`. A variation changes
    each beat's length by at most the share `spread`. Breathing adds −|cos(π f t)| times `breathing_s`, the
    swing in seconds, with a breath every `beats_per_breath` beats unless `breaths_per_min` is given.

    Unlike the paper's, the variation and the breathing have their mean removed, so the rate asked for holds.
    """

    start_bpm: float = 60.0
    end_bpm: float = 80.0
    sweep: Sweep = "constant"
    there_and_back: bool = False
    variation: Variation = "none"
    spread: float = 0.1
    breathing_s: float = 0.0
    beats_per_breath: float = 12.0
    breaths_per_min: float | None = None

    def __post_init__(self) -> None:
        if self.sweep not in SWEEP_POWERS:
            raise InputError(f"There is no sweep {self.sweep!r}; choose one of {', '.join(SWEEP_POWERS)}.")
        if self.variation not in VARIATIONS:
            raise InputError(
                f"There is no variation {self.variation!r}; choose one of {', '.join(VARIATIONS)}."
            )
        require_between("The heart rate in bpm", self.start_bpm, SLOWEST_BPM, FASTEST_BPM)
        require_between("The end rate in bpm", self.end_bpm, SLOWEST_BPM, FASTEST_BPM)
        require_between("The spread of the beat lengths", self.spread, 0, 0.5)
        require_between("The breathing swing in seconds", self.breathing_s, 0, 30 / self.fastest_bpm)
        require_between("The number of beats in a breath", self.beats_per_breath, 2, 100)
        if self.breaths_per_min is not None:
            require_between("The number of breaths a minute", self.breaths_per_min, 1, 60)

    @property
    def fastest_bpm(self) -> float:
        """The top of the sweep, before variation and breathing."""
        return self.start_bpm if self.sweep == "constant" else max(self.start_bpm, self.end_bpm)


@dataclass(frozen=True)
class _Course:
    """The sweep alone. The paper's β holds a 2 or a 3 that belongs in `cycles`, not in `frequency_hz`."""

    rhythm: Rhythm
    duration_s: float

    @property
    def _ramp_s(self) -> float:
        return self.duration_s / 2 if self.rhythm.there_and_back else self.duration_s

    @property
    def _rise_hz(self) -> float:
        return 0.0 if self.rhythm.sweep == "constant" else (self.rhythm.end_bpm - self.rhythm.start_bpm) / 60

    def frequency_hz(self, times_s: Floats) -> Floats:
        share = np.minimum(times_s, self.duration_s) / self._ramp_s
        return (
            self.rhythm.start_bpm / 60
            + self._rise_hz * (1 - abs(1 - share)) ** SWEEP_POWERS[self.rhythm.sweep]
        )

    def cycles(self, times_s: Floats) -> Floats:
        inside_s = np.minimum(times_s, self.duration_s)
        share, power = inside_s / self._ramp_s, SWEEP_POWERS[self.rhythm.sweep] + 1
        area = (np.minimum(share, 1) ** power + 1 - (2 - np.maximum(share, 1)) ** power) / power
        swept = self.rhythm.start_bpm / 60 * inside_s + self._rise_hz * self._ramp_s * area
        return swept + (times_s - inside_s) * self.frequency_hz(inside_s)

    def beat_length_s(self, start_s: float) -> float:
        """The time that one cycle takes from `start_s`, by Newton's method."""
        if self._rise_hz == 0:
            return 60 / self.rhythm.start_bpm
        end_s = np.array(start_s)
        goal = self.cycles(end_s) + 1
        for _ in range(50):
            step_s = (goal - self.cycles(end_s)) / self.frequency_hz(end_s)
            end_s = end_s + step_s
            if abs(step_s) < 1e-7:
                break
        return float(end_s) - start_s


@dataclass(frozen=True, eq=False)
class BeatTrain:
    """Beats from 0 s on. `onsets_s` ends with the first onset at or past the duration."""

    onsets_s: Floats
    _swept_lengths_s: Floats
    _course: _Course

    def phase(self, times_s: Floats) -> tuple[Floats, Floats]:
        """The cycles completed at each time, and their exact derivative in Hz."""
        beat = np.clip(np.searchsorted(self.onsets_s, times_s, side="right") - 1, 0, len(self.onsets_s) - 2)
        onset_s = self.onsets_s[beat]
        speed = (self._swept_lengths_s / np.diff(self.onsets_s))[beat]
        swept_s = onset_s + (times_s - onset_s) * speed
        cycles = beat + self._course.cycles(swept_s) - self._course.cycles(onset_s)
        return cycles, self._course.frequency_hz(swept_s) * speed


def beat_train(rhythm: Rhythm, duration_s: float, rng: np.random.Generator) -> BeatTrain:
    """Play `rhythm` for `duration_s`. Only the random variation draws from `rng`."""
    require_between("The duration in seconds", duration_s, 0.1, 1e6)
    course = _Course(rhythm, duration_s)
    # Variation and breathing together cannot shorten a beat to less than a quarter.
    most_beats = math.ceil(duration_s * rhythm.fastest_bpm / 15) + 1
    stretches = 1 + rhythm.spread * _variation(rhythm.variation, most_beats, rng)
    onsets_s, swept_lengths_s = [0.0], []
    while onsets_s[-1] < duration_s - 1e-9:
        beat, now_s = len(onsets_s) - 1, onsets_s[-1]
        breaths = (
            now_s * rhythm.breaths_per_min / 60 if rhythm.breaths_per_min else beat / rhythm.beats_per_breath
        )
        breathing_s = rhythm.breathing_s * (2 / math.pi - abs(math.cos(math.pi * breaths)))
        swept_lengths_s.append(course.beat_length_s(now_s))
        onsets_s.append(now_s + swept_lengths_s[-1] * stretches[beat] + breathing_s)
    return BeatTrain(np.array(onsets_s), np.array(swept_lengths_s), course)


def _variation(name: Variation, count: int, rng: np.random.Generator) -> Floats:
    if name == "random":
        return rng.uniform(-1, 1, count)
    if name == "henon":
        return (henon(count) - _HENON_MEAN) / _HENON_REACH
    return np.zeros(count)


def henon(count: int, a: float = 1.4, b: float = 0.3, start: tuple[float, float] = (0.5, 0.5)) -> Floats:
    """The first `count` values of x in Hénon's map, the start included."""
    x, y = start
    series = np.empty(count)
    for step in range(count):
        series[step] = x
        x, y = 1 - a * x * x + y, b * x
    return series


def beats_from_rate(times_s: Floats, rate_bpm: Floats, first_cycle: float = 0.0) -> Floats:
    """Beat times for any positive heart-rate curve: a beat whenever its integral completes a cycle.

    The first beat comes `first_cycle` of a cycle, 0 to 1, after `times_s[0]`.
    """
    cycles = cumulative_trapezoid(np.asarray(rate_bpm) / 60, times_s, initial=0)
    beats_s: Floats = np.interp(np.arange(first_cycle, cycles[-1]), cycles, times_s)
    return beats_s
