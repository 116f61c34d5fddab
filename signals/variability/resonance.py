"""Steps of paced breathing, the heart's answer to each, and the rate at which that answer is largest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from signals.arrays import Bools, Floats
from signals.segment.breathing.lag import USUAL_PEAK
from signals.segment.conditioning import running_percentile
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Gap

FEWEST_BREATHS = 4
POINTS = 24

# Adults are paced at 4.5 to 6.5 breaths a minute, and children at up to 9.5.
_BREATH_S = (5.8, 20.0)
_SLOWEST_STEP_PER_MIN = 7.25
_FEWEST_RATES = 3
_FARTHEST_PER_MIN = 2.2
_SHORTEST_STEP_S = 45.0
# These three are shares of a breath's length.
_ODD, _UNSTEADY, _SAME = 0.22, 0.09, 0.035
_LONGEST_HOLE_S = 4.0
_HARMONICS = 2
# The best swing stands out if it exceeds that of the weaker half of the steps by all three.
_LEAST_GAIN, _LEAST_GAIN_BPM, _LEAST_ERRORS = 0.1, 0.7, 4.0
_CLEARLY_NEARER_CYCLES = 0.05

Step = tuple[float, float, float]
"""Its breaths a minute, its start and its end."""


@dataclass(frozen=True, eq=False)
class Response:
    """The typical breath of a step: the heart rate about its mean at `POINTS` even times from inspiration on.

    `error_bpm` is the standard error of its swing. `lag_s` is how much later than usual the heart rate peaks.
    """

    breaths: int
    length_s: float
    curve_bpm: Floats
    swing_bpm: float
    error_bpm: float
    lag_s: float


def to_half(rate_per_min: float) -> float:
    """A rate to the nearest half a breath a minute."""
    return round(2 * rate_per_min) / 2


def regular(lengths_s: Floats) -> Bools:
    """Which breaths are about as long as the median one."""
    if not len(lengths_s):
        return np.zeros(0, dtype=bool)
    near: Bools = np.abs(np.log(lengths_s / np.median(lengths_s))) <= _ODD
    return near


def find_steps(onsets_s: Floats, gaps: Sequence[Gap] = ()) -> list[Step]:
    """Each step of steady slow breathing, if there are three rates or more."""
    lengths_s = np.diff(onsets_s)
    slow = (lengths_s >= _BREATH_S[0]) & (lengths_s <= _BREATH_S[1])
    slow &= ~crosses_gap(onsets_s[:-1], onsets_s[1:], gaps)
    rows = np.flatnonzero(slow)
    # A breath that was split, missed or lost in a gap does not end a step.
    breaks = np.flatnonzero(onsets_s[rows[1:]] - onsets_s[rows[:-1] + 1] > 1.5 * lengths_s[rows[1:]]) + 1
    steps = [
        (60 / float(lengths_s[part].mean()), float(onsets_s[part[0]]), float(onsets_s[part[-1] + 1]))
        for block in np.split(rows, breaks)
        for part in _steady_parts(block, np.log(lengths_s[block]))
        if lengths_s[part].sum() >= _SHORTEST_STEP_S
    ]
    steps = [one for one in steps if _belongs(one, steps)]
    return steps if _is_a_protocol(steps) else []


def _belongs(step: Step, steps: Sequence[Step]) -> bool:
    """Whether a step belongs to the same test as the others.

    Steady breathing at rest lies far from the paced rates, and a brief repeat of one rate is another test.
    """
    rate, start_s, end_s = step
    others = [one for one in steps if one is not step]
    repeats = (last_s - first_s for other, first_s, last_s in others if to_half(other) == to_half(rate))
    near = any(_SAME * rate < abs(rate - other) <= _FARTHEST_PER_MIN for other, _, _ in others)
    return near and end_s - start_s >= 0.7 * max(repeats, default=0.0)


def _is_a_protocol(steps: Sequence[Step]) -> bool:
    """Whether the steps follow each other as those of a test do.

    A person who breathes slowly anyway has steady spells too, but brief ones, far apart and much alike.
    """
    if len({to_half(rate) for rate, _, _ in steps}) < _FEWEST_RATES:
        return False
    rates, starts_s, ends_s = np.array(steps).T
    close = np.median(starts_s[1:] - ends_s[:-1]) <= 2 * np.median(ends_s - starts_s)
    return bool(close and np.ptp(rates) >= 0.9 and rates.min() <= _SLOWEST_STEP_PER_MIN)


def _steady_parts(rows: np.ndarray, logs: Floats) -> list[np.ndarray]:
    if len(rows) <= FEWEST_BREATHS:
        return []
    usual = np.abs(logs - running_percentile(logs, 50, 7)) <= _ODD
    rows, logs = rows[usual], logs[usual]
    if len(rows) <= FEWEST_BREATHS:
        return []
    parts = []
    for first, stop in pairwise(_joined(_changes(logs), logs)):
        off = np.abs(logs[first:stop] - np.median(logs[first:stop]))
        spread = 1.48 * float(np.median(off))
        kept = rows[first:stop][off <= max(3 * spread, _UNSTEADY)]
        if spread <= _UNSTEADY and len(kept) > FEWEST_BREATHS:
            parts.append(kept)
    return parts


def _changes(logs: Floats) -> list[int]:
    """The edges of the level pieces that fit best, by least squares with a penalty for each piece."""
    noise = max(1.05 * float(np.median(np.abs(np.diff(logs)))), 0.01)
    penalty = min(5 * noise**2, 0.012)
    sums, squares = np.r_[0, np.cumsum(logs)], np.r_[0, np.cumsum(logs**2)]
    costs, before = np.r_[0.0, np.full(len(logs), np.inf)], np.zeros(len(logs) + 1, dtype=int)
    for stop in range(FEWEST_BREATHS + 1, len(logs) + 1):
        firsts = np.arange(stop - FEWEST_BREATHS)
        misfit = squares[stop] - squares[firsts] - (sums[stop] - sums[firsts]) ** 2 / (stop - firsts)
        before[stop] = np.argmin(costs[firsts] + misfit)
        costs[stop] = costs[before[stop]] + misfit[before[stop]] + penalty
    edges = [len(logs)]
    while edges[0]:
        edges.insert(0, int(before[edges[0]]))
    return edges


def _joined(edges: list[int], logs: Floats) -> list[int]:
    """The edges without those between pieces of one rate."""
    while len(edges) > 2:
        levels = np.array([logs[first:stop].mean() for first, stop in pairwise(edges)])
        halves = np.round(120 / np.exp(levels))
        apart = np.abs(np.diff(levels)) * (np.diff(halves) != 0)
        if apart.min() > _SAME:
            break
        del edges[int(apart.argmin()) + 1]
    return edges


def response(times_s: Floats, rate_bpm: Floats, starts_s: Floats, lengths_s: Floats) -> Response | None:
    """The mean of the breaths, from the heart rates of normal beats only; None with too few breaths.

    Averaging leaves out the waves that do not follow the breathing, which a mean of each breath's range keeps.
    """
    if len(times_s) < 4 or not len(starts_s):
        return None
    holes = [
        Gap(times_s[first], times_s[stop], "") for first, stop in runs(np.diff(times_s) > _LONGEST_HOLE_S)
    ]
    ends_s = starts_s + lengths_s
    known = ~crosses_gap(starts_s, ends_s, holes) & (starts_s >= times_s[0] - 1) & (ends_s <= times_s[-1] + 1)
    if known.sum() < FEWEST_BREATHS:
        return None
    shares = np.linspace(0, 1, POINTS + 1)
    grid_s = np.clip(starts_s[known, None] + lengths_s[known, None] * shares, times_s[0], times_s[-1])
    rates = scipy.interpolate.Akima1DInterpolator(times_s, rate_bpm, method="makima")(grid_s)
    drift = np.polyfit(grid_s.mean(axis=1), rates[:, :-1].mean(axis=1), 1)[0]
    harmonics = np.fft.rfft((rates - drift * grid_s)[:, :-1], axis=1)
    harmonics[:, 0] = harmonics[:, _HARMONICS + 1 :] = 0
    curves = np.fft.irfft(harmonics, POINTS, axis=1)
    typical, length_s = curves.mean(axis=0), float(lengths_s[known].mean())
    swings = curves[:, typical.argmax()] - curves[:, typical.argmin()]
    late = -np.angle(harmonics[:, 1].mean() * np.exp(2j * np.pi * USUAL_PEAK)) / (2 * np.pi)
    error_bpm = float(swings.std(ddof=1) / np.sqrt(len(swings)))
    return Response(len(swings), length_s, typical, float(swings.mean()), error_bpm, float(late * length_s))


def best_of(responses: Sequence[Response], *, timed: bool) -> int | None:
    """The place of the step with the largest swing, or None if chance could explain the differences.

    With `timed` the lags are known, and of two steps whose swings cannot be told apart, the one that is clearly
    more in step with the breathing wins.
    """
    if len(responses) < 2:
        return None
    swings = np.array([one.swing_bpm for one in responses])
    error = float(np.sqrt(np.mean([one.error_bpm**2 for one in responses])))
    order = np.argsort(-swings, kind="stable").tolist()
    best, second = order[:2]
    gain = swings[best] - swings[order[-(len(order) // 2) :]].mean()
    if gain < max(_LEAST_GAIN * swings[best], _LEAST_GAIN_BPM, _LEAST_ERRORS * error):
        return None
    off = [abs(one.lag_s) / one.length_s for one in responses]
    tied = swings[best] - swings[second] < error / 2
    return int(second if timed and tied and off[second] < off[best] - _CLEARLY_NEARER_CYCLES else best)
