"""Dropped beats: intervals of two sinus cycles, as in a second-degree block of the sinus or atrioventricular node.

Timing alone cannot tell them from the sinus beats between atrial runs, nor from beats that the detector missed.
"""

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.segment.ecg.alignment import QRS, Traces, cosine, levelled
from signals.segment.ecg.likeness import p_waves

_TACHYCARDIA_S = 0.6  # 100 a minute: at twice a sinus rate of 50 or more, the fast beats are the odd ones
_TOLERANCE = 0.15  # in logs: room for sinus arrhythmia, and for the shorter pause of a Wenckebach block
_STEADY_CYCLES = 2
_SAME_P_WAVE = 0.95  # in DS1 and SVDB, most sinus P waves after a pause reach it and few ectopic ones
_MOST_SHIFT = 5  # columns of a beat, or 40 ms
_QUIET = 0.3  # of a complex's size: a lone P wave stays below it


def doubled(intervals_s: Floats, beats: Floats) -> Bools:
    """Which of the intervals between `beats` hold two cycles of one pacemaker. An unknown interval is NaN."""
    cycles = np.maximum(_cycles_held(intervals_s), _cycles_held(intervals_s[::-1])[::-1])
    if (cycles == 2).any() and _p_likeness(*(beats[1:][cycles == held] for held in (2, 1))) > _SAME_P_WAVE:
        return cycles == 2
    return np.zeros(len(intervals_s), dtype=bool)


def _p_likeness(slow: Floats, fast: Floats) -> float:
    """Of their mean P waves, at the best shift: conduction takes less time after a dropped beat."""
    mean = fast.mean(axis=0)
    shifted = np.stack([np.roll(mean, shift, axis=1) for shift in range(_MOST_SHIFT + 1)])
    return float(cosine(p_waves(shifted), p_waves(slow.mean(axis=0)[None])).max())


def empty(traces: Traces, starts: Ints, ends: Ints) -> Bools:
    """Whether no complex lies around the middle between each two beats, where a missed one would."""

    def size(positions: Ints) -> Floats:
        return np.linalg.norm(levelled(traces.beats(positions)[:, :, QRS]), axis=(1, 2))

    return size((starts + ends) // 2) < _QUIET * np.minimum(size(starts), size(ends))


def _cycles_held(intervals_s: Floats) -> Ints:
    """From each sudden doubling of a steady cycle on, 1 or 2 while the intervals keep to that cycle; else 0."""
    logs, cycles = np.log(intervals_s), np.zeros(len(intervals_s), dtype=int)
    steps = np.diff(logs, prepend=np.nan)
    steady = np.abs(np.r_[np.nan, steps[:-1]]) < _TOLERANCE
    for first in np.flatnonzero(steady & (np.abs(steps - np.log(2)) < _TOLERANCE)).tolist():
        cycle = logs[first - _STEADY_CYCLES : first].mean()
        if cycles[first] or cycle < np.log(_TACHYCARDIA_S):
            continue
        cycles[first - _STEADY_CYCLES : first] = 1
        for at in range(first, len(logs)):
            held = 1 + (logs[at] - cycle > np.log(1.5))
            change = logs[at] - np.log(held) - cycle
            if not abs(change) < _TOLERANCE:
                break
            cycles[at], cycle = held, cycle + change / 2
    return cycles
