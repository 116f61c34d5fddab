"""Signs of a pacemaker's stimulus, in the unfiltered leads: a spike, or an abrupt start well ahead of a complex."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment.conditioning import windows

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
    beats = np.nan_to_num(windows(lead.samples, centres, count(_BEFORE_S), count(_AFTER_S)).astype(float))
    times_s = (np.arange(beats.shape[1]) - count(_BEFORE_S)) / rate_hz
    inside = np.abs(times_s) <= _COMPLEX_S
    slow = scipy.ndimage.uniform_filter1d(beats, count(0.03) | 1)
    size = np.ptp(slow[:, inside], axis=1, keepdims=True) + 1e-12
    slow_speeds = np.abs(np.gradient(slow, axis=1)) * inside
    bulk_s = slow_speeds @ times_s / (slow_speeds.sum(axis=1) + 1e-12)
    speeds = np.abs(beats - scipy.ndimage.shift(beats, (0, count(0.006)), order=0, mode="nearest")) / size
    calm = scipy.ndimage.maximum_filter1d(speeds, count(0.04) | 1)
    abruptness = inside * speeds / (np.roll(calm, count(0.035), axis=1) + 0.05)
    return np.array(
        [
            _spikiness(beats / size, count(0.008), times_s),
            np.log(abruptness.max(axis=1) + 0.1),
            (bulk_s - times_s[(speeds * inside).argmax(axis=1)]).clip(0),
        ]
    )


def _spikiness(beats: Floats, reach: int, times_s: Floats) -> Floats:
    """From 0 to 1: how far a sample well before the complex stands off from both of its neighbours, above the noise."""
    own = beats[:, reach:-reach]
    left, right = own - beats[:, : -2 * reach], own - beats[:, 2 * reach :]
    heights = (np.minimum(np.abs(left), np.abs(right)) * (left * right > 0))[:, times_s[reach:-reach] < -0.05]
    noise = np.abs(left - right).mean(axis=1) * 0.1 + heights.mean(axis=1)
    return np.interp(np.log(heights.max(axis=1) / (noise + 0.005) + 1e-9), np.log([6, 25]), (0, 1))
