"""Signs of a pacemaker's stimulus, in the unfiltered leads: a spike, or an abrupt start well ahead of a complex."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import scipy

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment.conditioning import running_extreme, windows

_BEFORE_S, _AFTER_S = 0.3, 0.16
_COMPLEX_S = 0.14  # on either side of the middle
# Where each sign of a pacemaker begins to count, and where it counts in full. Set between the paced and the other
# beats of MIT-BIH without DS2, the Supraventricular Arrhythmia Database and the Lobachevsky University Database.
_STIMULUS = {
    "stimulus_spike": (0.25, 0.5),
    "stimulus_abruptness": (1.1, 1.6),
    "stimulus_ahead_s": (0.04, 0.06),
    "qrs_moving_s": (0.12, 0.15),
}
_BEATS_AROUND = 11
_BEATS_AT_ONCE = 256


def stimulus_signs(leads: Sequence[Channel], middles_s: Floats) -> dict[str, Floats]:
    """For each beat, each sign in the lead that shows it best. They hold for any gain and polarity."""
    signs = np.max([_signs(lead, middles_s) for lead in leads], axis=0)
    return dict(zip(("stimulus_spike", "stimulus_abruptness", "stimulus_ahead_s"), signs, strict=True))


def stimulus_context(context: Mapping[str, Floats]) -> dict[str, Floats]:
    """From 0 to 1: a spike that recurs, or what filters leave of one ahead of a long complex, here and nearby.

    `context` has the `stimulus_signs`, each as its mean over the beats of like shape, and the complex's length.
    """
    spike, *blunted = (np.interp(context[name], limits, (0, 1)) for name, limits in _STIMULUS.items())
    seen = np.maximum(spike, np.min(blunted, axis=0))
    around = scipy.ndimage.uniform_filter1d(seen, _BEATS_AROUND)
    return {"stimulus": seen, "stimulus_around": np.interp(around, (0.1, 0.3), (0, 1))}


def _signs(lead: Channel, middles_s: Floats) -> Floats:
    rate_hz = lead.rate_hz
    assert rate_hz is not None

    def count(length_s: float) -> int:
        return max(1, round(length_s * rate_hz))

    centres = np.rint(middles_s * rate_hz).astype(np.intp)
    beats = windows(lead.samples, centres, count(_BEFORE_S), count(_AFTER_S))
    times_s = (np.arange(beats.shape[1]) - count(_BEFORE_S)) / rate_hz
    # A beat is a column, and few are taken at once, so that each step runs over whole rows within the cache.
    parts = (beats[start : start + _BEATS_AT_ONCE].T for start in range(0, len(beats), _BEATS_AT_ONCE))
    return np.hstack([_signs_of(np.ascontiguousarray(part, float), times_s, count) for part in parts])


def _signs_of(beats: Floats, times_s: Floats, count: Callable[[float], int]) -> Floats:
    beats = beats if np.isfinite(beats).all() else np.nan_to_num(beats)
    first, last = np.flatnonzero(np.abs(times_s) <= _COMPLEX_S)[[0, -1]]
    inside = slice(first, last + 1)
    reach, lag = count(0.03) // 2, count(0.006)
    padded = np.pad(beats[first - 1 - reach :], ((0, reach + 1), (0, 0)), mode="symmetric")
    slow = sum((padded[at : at + last - first + 3] for at in range(2 * reach + 1)), np.zeros(1)) / (
        2 * reach + 1
    )
    size = np.ptp(slow[1:-1], axis=0) + 1e-12
    slow_speeds = np.abs(slow[2:] - slow[:-2]) / 2
    bulk_s = times_s[inside] @ slow_speeds / (slow_speeds.sum(axis=0) + 1e-12)
    reach, earlier = count(0.04) // 2, count(0.035)
    start = first - earlier - reach
    speeds = np.abs(beats[start : last + 1] - beats[start - lag : last + 1 - lag]) / size
    calm = running_extreme(np.maximum, speeds, 2 * reach + 1)[: last + 1 - first]
    speeds = speeds[first - start :]
    steepest_s = np.where(speeds.any(axis=0), times_s[inside][speeds.argmax(axis=0)], times_s[0])
    return np.array(
        [
            _spikiness(beats / size, count(0.008), times_s),
            np.log((speeds / (calm + 0.05)).max(axis=0) + 0.1),
            (bulk_s - steepest_s).clip(0),
        ]
    )


def _spikiness(beats: Floats, reach: int, times_s: Floats) -> Floats:
    """From 0 to 1: how far a sample well before the complex stands off from both of its neighbours, above the noise."""
    own = beats[reach:-reach]
    left, right = own - beats[: -2 * reach], own - beats[2 * reach :]
    early = slice(np.count_nonzero(times_s[reach:-reach] < -0.05))
    heights = np.maximum(np.minimum(left[early], right[early]), -np.maximum(left[early], right[early])).clip(
        0
    )
    noise = np.abs(left - right).mean(axis=0) * 0.1 + heights.mean(axis=0)
    return np.interp(np.log(heights.max(axis=0) / (noise + 0.005) + 1e-9), np.log([6, 25]), (0, 1))
