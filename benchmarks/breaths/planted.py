"""Synthetic recordings with abnormal breaths planted among normal ones, behind a belt that lags and drifts.

The curves are plain formulas that share nothing with the starter's generator.
"""

from dataclasses import dataclass, replace

import numpy as np

from signals.recording import Channel, ChannelRole, Recording
from signals.synthesis.rhythm import beats_from_rate

BELT_HZ = 25
PLANTED = {"inverted": "inverted", "notched": "notched", "flat": "absent", "late": "late-peak"}
"""The class that each planted shape should get."""


@dataclass(frozen=True)
class Person:
    """`unevenness` is the spread of the breaths' lengths, `slow_wave` the 10-second wave as a share of the swing.

    The belt's clock shows `belt_late_s` more than the heart's at the start, and `drift_s` more again at the end.
    Breaths meet at the lowest rate if `resting`, and otherwise swing about one mean.
    """

    mean_bpm: float = 68.0
    swing_bpm: float = 12.0
    breath_s: float = 5.0
    peak: float = 0.42
    unevenness: float = 0.08
    slow_wave: float = 0.1
    belt_late_s: float = 0.0
    drift_s: float = 0.0
    resting: bool = True

    @classmethod
    def drawn(cls, rng):
        return cls(
            *rng.uniform([56, 8, 4, 0.36, 0.03, 0, -2, -1.5], [85, 20, 8, 0.5, 0.12, 0.2, 2, 1.5]),
            resting=rng.random() < 0.5,
        )

    def with_a_true_belt(self):
        return replace(self, belt_late_s=0.0, drift_s=0.0)


def hump(phase, peak):
    return np.sin(np.pi * np.interp(phase, [0, peak, 1], [0, 0.5, 1])) ** 2


def level(shape, phase, person, rng):
    """From 0 to 1 through a breath of this shape. Notched and late breaths each come in two forms."""
    usual, other_form = hump(phase, person.peak), rng.random() < 0.5
    if shape == "inverted":
        return -usual if person.resting else 1 - usual
    if shape == "flat":
        return np.full(len(phase), 0.0 if person.resting else 0.5)
    if shape == "notched" and other_form:
        return np.sin(np.pi * phase) * (1.2 - np.exp(-0.5 * ((phase - 0.48) / 0.11) ** 2))
    if shape == "notched":
        return 0.7 * np.sin(2 * np.pi * phase) ** 2 + 0.3 * np.sin(np.pi * phase) ** 0.5
    if shape == "late" and other_form:
        return np.exp(-0.5 * ((phase - 0.82) / 0.13) ** 2)
    return hump(phase, 0.83) if shape == "late" else usual


def shapes_with_plants(count, rng):
    """Every sixth breath is abnormal."""
    order = rng.permutation(list(PLANTED))
    return [str(order[n // 6 % len(order)]) if n % 6 == 4 else "normal" for n in range(count)]


def recording_of(person, shapes, rng):
    """RR intervals and a belt, and the onsets by the belt's clock."""
    lengths_s = person.breath_s * np.exp(rng.normal(0, person.unevenness, len(shapes)))
    onsets_s = 8 + np.concatenate([[0], np.cumsum(lengths_s)])
    times_s = np.arange(0, onsets_s[-1] + 8, 1 / BELT_HZ)
    rate_bpm = np.full(len(times_s), person.mean_bpm, dtype=float)
    for shape, start_s, length_s in zip(shapes, onsets_s, lengths_s, strict=False):
        inside = slice(*times_s.searchsorted((start_s, start_s + length_s)))
        curve = level(shape, (times_s[inside] - start_s) / length_s, person, rng)
        rate_bpm[inside] += person.swing_bpm * np.exp(rng.normal(0, 0.12)) * curve
    wave = np.sin(2 * np.pi * (times_s / rng.uniform(9, 12) + rng.random()))
    rate_bpm += person.swing_bpm / 2 * (person.slow_wave * wave - 1) + 2 * np.sin(times_s / 23)
    beats_s = beats_from_rate(times_s, rate_bpm)
    beats_s += rng.normal(0, 0.002, len(beats_s))
    seen_s = onsets_s + person.belt_late_s + person.drift_s * onsets_s / onsets_s[-1]
    # The belt begins and ends in mid-breath, so that the first and the last onset are troughs.
    counted = np.interp(times_s, [0, *seen_s, times_s[-1]], [-0.5, *range(len(seen_s)), len(shapes) + 0.5])
    belt = hump(counted % 1, 0.42) + rng.normal(0, 0.01, len(times_s))
    channels = (
        Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=beats_s[1:]),
        Channel("Belt", ChannelRole.RESPIRATION, "", belt, BELT_HZ),
    )
    return Recording("synthetic", channels), seen_s


def truth_of(breaths, shapes, onsets_s):
    """The shape that was put into each breath that was cut."""
    middles_s = [(breath.start_s + breath.end_s) / 2 for breath in breaths]
    return np.array(shapes)[np.clip(onsets_s.searchsorted(middles_s) - 1, 0, len(shapes) - 1)]
