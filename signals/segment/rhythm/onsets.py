"""Where, and how abruptly, one rhythm gives way to another."""

import numpy as np

from signals.arrays import Floats

_LEAST_STEP = 0.015  # about what a steady heart's intervals differ by
_ROUGHER = 1.5  # a smaller contrast is chance, and the edge then stays where it was
_REACH = 0.49  # of a stretch, so that two ends never cross
# Exercise takes half a minute or more to raise the rate by a fifth, and a tachyarrhythmia a few beats.
_SUDDEN_CHANGE, _SUDDEN_BEATS, _SUDDEN_WITHIN_S = 0.18, 8, 45.0
_SLOW_BEATS, _STEADY, _DROPOUT_S = 20, 0.15, 10.0


def fibrillation_edge_s(
    beats_s: Floats, guess_s: float, start_s: float, end_s: float, *, onset: bool
) -> float:
    """The beat near `guess_s` that best parts large changes of interval from small ones, from start to end."""
    times_s = beats_s[slice(*beats_s.searchsorted((start_s, end_s + 1e-6)))]
    steps = np.abs(np.diff(np.log(np.diff(times_s)))) + _LEAST_STEP
    counts = np.arange(1, len(steps))
    before, after = steps.cumsum()[:-1] / counts, steps[::-1].cumsum()[::-1][1:] / counts[::-1]
    # The log likelihood of two exponential distributions.
    likelihood = -counts * np.log(before) - counts[::-1] * np.log(after)
    edges_s = times_s[2:-1]
    near = (edges_s >= guess_s - _REACH * (guess_s - start_s)) & (
        edges_s <= guess_s + _REACH * (end_s - guess_s)
    )
    allowed = near & ((after > _ROUGHER * before) if onset else (before > _ROUGHER * after))
    return float(edges_s[allowed][likelihood[allowed].argmax()]) if allowed.any() else guess_s


def comes_suddenly(beats_s: Floats, start_s: float, end_s: float) -> bool:
    """Whether the rate jumps near the start or the end of a fast run, or neither of them was recorded."""
    jumps = [_largest_jump(beats_s, time_s) for time_s in (start_s, end_s)]
    ends_recorded = start_s - beats_s[0] > _SUDDEN_WITHIN_S / 2 or beats_s[-1] - end_s > _SUDDEN_WITHIN_S / 2
    return not ends_recorded or max(jumps) > _SUDDEN_CHANGE


def _largest_jump(beats_s: Floats, time_s: float) -> float:
    """The largest lasting jump of the interval near a time, as a logarithm.

    Missed beats and false triggers also jump, but to a level that does not last or is not steady.
    """
    near_s = beats_s[slice(*beats_s.searchsorted((time_s - _SUDDEN_WITHIN_S, time_s + _SUDDEN_WITHIN_S)))]
    if len(near_s) <= _SUDDEN_BEATS + _SLOW_BEATS:
        return 0.0
    logs = np.log(np.diff(near_s))
    return max(_largest_slowing(logs), _largest_slowing(logs[::-1]))


def _largest_slowing(logs: Floats) -> float:
    """The largest rise of the log interval from some steady beats to the faster of those that follow."""
    windows = np.lib.stride_tricks.sliding_window_view(logs, _SUDDEN_BEATS + _SLOW_BEATS)
    fast, slow = windows[:, :_SUDDEN_BEATS], windows[:, _SUDDEN_BEATS:]
    lower, level, upper = np.percentile(fast, (15, 50, 85), axis=1)
    unbroken = windows.max(axis=1) < np.log(_DROPOUT_S)
    jumps = np.percentile(slow, 10, axis=1) - level
    return float(jumps[unbroken & (upper - lower < _STEADY)].max(initial=0.0))
