"""Pauses: two beats over 3 seconds apart, told from a lost lead or noise by the ECG between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats
from signals.recording import Channel
from signals.segment import conditioning
from signals.segment.gaps import crosses_gap
from signals.segment.heart import r_waves
from signals.segment.types import Gap, Pause

SHORTEST_PAUSE_S = 3.0
LONGEST_PAUSE_S = 30.0
"""Anything longer is far likelier to be a sensor that came off."""

_AROUND_S = 8.0
# The T wave before and the P wave after are no part of the baseline.
_AFTER_BEAT_S, _BEFORE_BEAT_S = 0.55, 0.25
_MOST_OTHER_LEADS = 3


@dataclass(frozen=True)
class _Baseline:
    """`sharpest` and `drift` are shares of the beats' size, `unrest` and the `hiss`es of the signal around."""

    sharpest: float
    drift: float
    unrest: float
    least_hiss: float
    usual_hiss: float

    @property
    def clean(self) -> bool:
        # Set by eye between the pauses of MIT-BIH and lost leads, with room for lone P waves.
        steady = self.drift < 0.2 or (self.drift < 0.3 and self.unrest < 0.55)
        return steady and self.sharpest < 0.25 and self.least_hiss > 0.7 and 0.9 < self.usual_hiss < 1.5


def find_pauses(beats_s: Floats, known: Sequence[Gap], leads: Sequence[Channel]) -> tuple[Pause, ...]:
    """The long intervals that no `known` gap explains.

    `leads` begins with the ECG that gave the beats, and is empty if none did. With an ECG a pause is confirmed
    or else is no pause; without one, nothing tells it from missed beats.
    """
    lengths_s = np.diff(beats_s)
    long = np.flatnonzero((lengths_s > SHORTEST_PAUSE_S + 1e-6) & (lengths_s <= LONGEST_PAUSE_S))
    long = long[~crosses_gap(beats_s[long], beats_s[long + 1], known)]
    spans_s = zip(beats_s[long].tolist(), beats_s[long + 1].tolist(), strict=True)
    if not leads:
        return tuple(Pause(start_s, end_s, confirmed=False) for start_s, end_s in spans_s)
    return tuple(
        Pause(start_s, end_s, confirmed=True)
        for start_s, end_s in spans_s
        if _baseline(leads[0], beats_s, start_s, end_s).clean
        and not any(_beats_on(lead, start_s, end_s) for lead in leads[1 : 1 + _MOST_OTHER_LEADS])
    )


def _baseline(lead: Channel, beats_s: Floats, start_s: float, end_s: float) -> _Baseline:
    """A heart that stands still leaves the hiss of muscles and amplifier as it was. A lost lead does not."""
    rate_hz = conditioning.typical_rate_hz(lead)
    times_s, ecg = _excerpt(lead, rate_hz, start_s - _AROUND_S, end_s + _AROUND_S)
    inside = (times_s > start_s + _AFTER_BEAT_S) & (times_s < end_s - _BEFORE_BEAT_S)
    outside = (times_s < start_s) | (times_s > end_s)
    near_s = beats_s[slice(*beats_s.searchsorted((times_s[0], times_s[-1] + 1e-6)))]
    peaks = times_s.searchsorted(near_s).clip(max=len(ecg) - 1)
    width = int(0.14 * rate_hz)
    sharp = conditioning.running_range(conditioning.filtered(ecg, rate_hz, 8.0, 24.0), width)
    height = np.median(conditioning.running_range(ecg, width)[peaks])
    level = conditioning.running_percentile(ecg, 50, int(0.6 * rate_hz), step=max(1, int(rate_hz / 50)))
    bends = np.abs(np.diff(ecg, 2, prepend=ecg[0], append=ecg[-1]))
    quiet_hiss = np.percentile(_block_means(bends[outside], int(0.15 * rate_hz)), 20) + 1e-4 * height
    hiss = (_block_means(bends[inside], int(0.5 * rate_hz)) + 1e-4 * height) / quiet_hiss
    drift = np.ptp(level[inside])
    return _Baseline(
        sharpest=sharp[inside].max() / np.median(sharp[peaks]),
        drift=drift / height,
        unrest=drift / (np.ptp(level[outside]) + 1e-4 * height),
        least_hiss=hiss.min(),
        usual_hiss=float(np.median(hiss)),
    )


def _excerpt(lead: Channel, rate_hz: float, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Evenly spaced times and samples, with straight lines across missing ones."""
    if lead.times_s is None:
        first = max(0, int(start_s * rate_hz))
        samples = lead.samples[first : int(end_s * rate_hz)]
        times_s: Floats = (first + np.arange(len(samples))) / rate_hz
    else:
        part = slice(*lead.times_s.searchsorted((start_s, end_s)))
        samples, times_s = lead.samples[part], lead.times_s[part]
    there = np.abs(samples) < 1e30
    even_s = np.arange(times_s[there][0], times_s[there][-1], 1 / rate_hz)
    return even_s, np.interp(even_s, times_s[there], samples[there])


def _block_means(values: Floats, length: int) -> Floats:
    return values[: len(values) // length * length].reshape(-1, length).mean(axis=1)


def _beats_on(lead: Channel, start_s: float, end_s: float) -> bool:
    """Whether the heart goes on beating in another lead."""
    if conditioning.typical_rate_hz(lead) < r_waves.LOWEST_RATE_HZ or lead.duration_s < end_s:
        return False
    found = conditioning.detect_in(lead, r_waves.find_beats, max(0.0, start_s - _AROUND_S), end_s + _AROUND_S)
    between_s = found.times_s[
        (found.times_s > start_s + _BEFORE_BEAT_S) & (found.times_s < end_s - _BEFORE_BEAT_S)
    ]
    return bool(len(between_s) and np.diff([start_s, *between_s, end_s]).max() < (end_s - start_s) / 2 + 0.2)
