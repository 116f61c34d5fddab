"""How far the heart rate lags behind the breathing: one offset and drift for a whole recording.

Each breath gives the phase of the heart rate's first harmonic. The fit is the line of lags that brings most
of those phases to the usual place, so that mistimed breaths neither move it nor are hidden by it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from signals.arrays import Bools, Floats

USUAL_PEAK = 0.45
"""The share of the breath at which the heart rate peaks when its lag is zero: the middle of `normal`."""
FEWEST_BREATHS = 5

_STEP_S = 0.2
_LONGEST_LAG_S = 6.0  # a slow sidestream capnograph
_LIKELIEST_LAG_S = 0.4  # half a beat: a rate is known only when its interval ends
_STEEPEST_DRIFT, _MOST_DRIFT_S = 0.02, 5.0
_FEWEST_FOR_DRIFT = 12
_FIRST_SPAN_S, _MOST_SPANS, _MOST_SEARCHED = 1200.0, 6, 240
# A breath counts half at a tenth of a cycle from the line, and next to nothing from a quarter.
_SHARPNESS = 3.5
_CHANCE_AGREEMENT = float(np.i0(_SHARPNESS) * np.exp(-_SHARPNESS))
# Unrelated signals give a coupling of 0 ± 0.42 / √breaths on one line; the search tries hundreds.
_CHANCE_COUPLING, _LEAST_COUPLING, _PLAIN_COUPLING = 2.0, 0.25, 0.85
_STANDARD_ERRORS = 2.0
_MOST_SHARE = 0.2
_POINTS = np.linspace(0, 1, 13)
_HARMONIC = np.exp(2j * np.pi * (_POINTS[:-1] - USUAL_PEAK))

Phasors = NDArray[np.complex128]


@dataclass(frozen=True)
class Line:
    """A breath's lag is `at_zero_s` + `drift` × its start + `share` × its length + `following` × its overrun.

    A delay is the same at every rate of breathing, whereas a reversed sensor is off by half of each breath.
    Most hearts peak with the end of inspiration, so they follow one that runs over.
    """

    at_zero_s: float = 0.0
    drift: float = 0.0
    share: float = 0.0
    following: float = 0.0

    @property
    def reversed(self) -> bool:
        return abs(self.share) > 0.25


@dataclass(frozen=True, eq=False)
class Breaths:
    """Breaths in ascending order, beside the heart rate on an even grid.

    `overruns_s` is how much longer than its usual share of the breath each inspiration lasts.
    """

    starts_s: Floats
    lengths_s: Floats
    overruns_s: Floats
    grid_s: Floats
    rate_bpm: Floats

    def __len__(self) -> int:
        return len(self.starts_s)

    def __getitem__(self, rows: slice | Bools) -> "Breaths":
        chosen = self.starts_s[rows], self.lengths_s[rows], self.overruns_s[rows]
        return Breaths(*chosen, self.grid_s, self.rate_bpm)

    def between(self, first_s: float, last_s: float) -> "Breaths":
        """No more of them than a search needs, evenly spread."""
        first, stop = self.starts_s.searchsorted((first_s, last_s))
        return self[first : stop : 1 + (stop - first) // _MOST_SEARCHED]

    def lags_s(self, line: Line) -> Floats:
        within_s = line.share * self.lengths_s + line.following * self.overruns_s
        return line.at_zero_s + line.drift * self.starts_s + within_s

    def phasors(self, line: Line, further_s: Floats | float = 0.0) -> Phasors:
        """Unit numbers whose angle is how late each breath peaks when read at the line's lag; 0 if it is flat.

        There is a row for each of `further_s`.
        """
        read_s = np.add.outer(further_s, self.starts_s + self.lags_s(line))
        rates = np.interp(read_s[..., None] + self.lengths_s[:, None] * _POINTS, self.grid_s, self.rate_bpm)
        # What does not return by the end of the breath belongs to a slower wave.
        cycles = rates - (rates[..., -1:] - rates[..., :1]) * _POINTS
        harmonics = cycles[..., :-1] @ _HARMONIC
        phasors: Phasors = harmonics / (np.abs(harmonics) + 1e-6)
        return phasors

    def agreement(self, line: Line, further_s: Floats | float = 0.0) -> Floats:
        return _agreement(self.phasors(line, further_s))

    def own_lags_s(self, line: Line) -> Floats:
        """Each breath's own lag, within half a breath of the line."""
        lags_s: Floats = self.lags_s(line) + np.angle(self.phasors(line)) / (2 * np.pi) * self.lengths_s
        return lags_s

    def coupling(self, line: Line) -> float:
        """From 0, where the heart ignores the breathing, to 1, where every breath peaks on the line."""
        return max(0.0, float(self.agreement(line).mean() - _CHANCE_AGREEMENT) / (1 - _CHANCE_AGREEMENT))


@dataclass(frozen=True)
class Fit:
    """`ambiguous` says that a lag of a whole breath more or less fits as well."""

    line: Line
    ambiguous: bool


def fit_lag(breaths: Breaths) -> Fit | None:
    """None if the heart rate follows the breathing too loosely, or over too few breaths, to tell."""
    if len(breaths) < FEWEST_BREATHS:
        return None
    first_s, last_s = breaths.starts_s[[0, -1]]
    spans_s = np.arange(first_s, max(last_s - _FIRST_SPAN_S / 2, first_s + 1), _FIRST_SPAN_S)
    for start_s in spans_s[:: 1 + len(spans_s) // _MOST_SPANS].tolist():
        some = breaths.between(start_s, start_s + _FIRST_SPAN_S)
        if len(some) >= FEWEST_BREATHS and _is_coupled(some, (fit := _search(some)).line):
            line = _extended(breaths, fit.line, start_s)
            return replace(fit, line=line) if _is_coupled(breaths, line) else None
    return None


def _agreement(phasors: Phasors) -> Floats:
    agreement: Floats = np.exp(_SHARPNESS * (phasors.real - 1))
    return agreement


def _is_coupled(breaths: Breaths, line: Line) -> bool:
    needed = np.clip(_CHANCE_COUPLING / np.sqrt(len(breaths)), _LEAST_COUPLING, _PLAIN_COUPLING)
    return bool(breaths.coupling(line) >= needed)


def _clearly_better(breaths: Breaths, line: Line, than: Line, errors: float = _STANDARD_ERRORS) -> bool:
    return _clearly_gains(breaths.agreement(line) - breaths.agreement(than), errors)


def _clearly_gains(gains: Floats, errors: float) -> bool:
    # Clipped, or the few mistimed breaths would drown what all the others say.
    gains = np.clip(gains, -0.2, 0.2)
    # The floor keeps rounding from deciding between lines that fit a metronome equally well.
    return bool(gains.mean() > errors * gains.std() / np.sqrt(len(gains)) + 0.002)


def _reversal(breaths: Breaths, upright: Line) -> Line | None:
    """The line half a breath off, if the heart rate clearly fits the breaths better upside down."""
    mirrored = replace(breaths, rate_bpm=-breaths.rate_bpm)
    best = _candidates(mirrored, _LONGEST_LAG_S * 2 / 3)[0]
    if not _clearly_gains(mirrored.agreement(best) - breaths.agreement(upright), _STANDARD_ERRORS):
        return None
    halves = [
        _refined(breaths, replace(best, share=best.share + half), sloping=best.drift != 0)
        for half in (0.5, -0.5)
    ]
    return max(halves, key=breaths.coupling)


def _search(breaths: Breaths) -> Fit:
    """The simplest account that no other clearly beats: no drift, the shortest lag, the sensor as stated."""
    usual_s = float(np.median(breaths.lengths_s))
    lines = _candidates(breaths, max(_LONGEST_LAG_S, 0.6 * usual_s))
    if turned := _reversal(breaths, lines[0]):
        return Fit(turned, ambiguous=False)
    lag_s = {line: float(np.median(breaths.lags_s(line))) for line in lines}
    # Lags a whole breath apart see the same beats, so even a slight difference between them is telling.
    rivals = [line for line in lines if not _clearly_better(breaths, lines[0], line, errors=1.0)]
    chosen = min(rivals, key=lambda line: abs(lag_s[line] - _LIKELIEST_LAG_S))
    others = [line for line in lines if abs(lag_s[line] - lag_s[chosen]) > 0.75 * usual_s]
    return Fit(chosen, not all(_clearly_better(breaths, chosen, line) for line in others))


def _candidates(breaths: Breaths, reach_s: float) -> list[Line]:
    level = _best_lines(breaths, Line(), reach_s, 0.0)
    if len(breaths) < _FEWEST_FOR_DRIFT:
        return level
    most_drift_s = min(_STEEPEST_DRIFT * float(np.ptp(breaths.starts_s)), _MOST_DRIFT_S)
    sloping = _best_lines(breaths, Line(), reach_s, most_drift_s)
    drifts = _clearly_better(breaths, sloping[0], level[0]) and not _is_a_step(breaths, sloping[0])
    return sloping if drifts else level


def _best_lines(breaths: Breaths, around: Line, reach_s: float, most_drift_s: float) -> list[Line]:
    """The best line at each offset that beats the offsets beside it, best first."""
    middle_s, span_s = breaths.starts_s[[0, -1]].mean(), float(np.ptp(breaths.starts_s))
    reach, tilt = round(reach_s / _STEP_S), round(most_drift_s / _STEP_S / 2)
    table = breaths.agreement(around, _STEP_S * np.arange(-reach - tilt, reach + tilt + 1))
    drifts = 2 * _STEP_S * np.arange(-tilt, tilt + 1) / span_s
    moved = tilt + np.rint(np.outer(drifts, breaths.starts_s - middle_s) / _STEP_S).astype(int)
    scores = table[np.arange(2 * reach + 1)[:, None, None] + moved, np.arange(len(breaths))].mean(axis=2)
    best = np.pad(scores.max(axis=1), 1)
    peaks = np.flatnonzero((best[1:-1] >= best[:-2]) & (best[1:-1] >= best[2:]))
    lines = []
    for row in peaks[np.argsort(-best[peaks + 1], kind="stable")][:6]:
        drift = drifts[scores[row].argmax()]
        at_zero_s = around.at_zero_s + _STEP_S * (row - reach) - drift * middle_s
        found = replace(around, at_zero_s=at_zero_s, drift=around.drift + drift)
        lines.append(_refined(breaths, found, sloping=tilt > 0))
    return sorted(lines, key=breaths.coupling, reverse=True)


def _is_a_step(breaths: Breaths, line: Line) -> bool:
    """Whether one sudden change fits better than the drift. No clock does that, so it must stay visible."""
    middle_s = float(np.median(breaths.starts_s))
    level = replace(line, at_zero_s=line.at_zero_s + line.drift * middle_s, drift=0.0)
    before = np.cumsum(breaths.phasors(level))
    stepped = (np.abs(before) + np.abs(before[-1] - before)).max() / len(breaths)
    return bool(stepped > np.abs(breaths.phasors(line).mean()) + 0.03)


def _refined(breaths: Breaths, line: Line, *, sloping: bool) -> Line:
    """Least squares on the phases, reweighted so that mistimed breaths count for next to nothing."""
    middle_s, usual_s = breaths.starts_s.mean(), np.median(breaths.lengths_s)
    since_s, longer_s = (breaths.starts_s - middle_s) * sloping, breaths.lengths_s - usual_s
    terms = np.array([np.ones(len(breaths)), since_s, longer_s, breaths.overruns_s]) / breaths.lengths_s
    half = round(2 * line.share) / 2
    # The last two terms stay at rest unless the breaths differ enough to show them.
    stiffness = np.diag([1e-9, 1e-9, 1.0, 0.05])
    for _ in range(4):
        phasors = breaths.phasors(line)
        weighted, late = terms * _agreement(phasors), np.angle(phasors) / (2 * np.pi)
        pull = stiffness @ [0, 0, half - line.share, -line.following]
        offset_s, drift, share, following = np.linalg.solve(
            weighted @ terms.T + stiffness, weighted @ late + pull
        )
        share = np.clip(line.share + share, half - _MOST_SHARE, half + _MOST_SHARE) - line.share
        line = Line(
            float(line.at_zero_s + offset_s - drift * middle_s - share * usual_s),
            float(line.drift + drift),
            float(line.share + share),
            float(np.clip(line.following + following, 0, 1)),
        )
    return line


def _extended(breaths: Breaths, line: Line, start_s: float) -> Line:
    """Over hours two clocks part by many breaths, so the line is followed outwards, twice as far each time."""
    first_s, last_s = start_s, start_s + _FIRST_SPAN_S
    while first_s > breaths.starts_s[0] or last_s <= breaths.starts_s[-1]:
        half_s = (last_s - first_s) / 2
        first_s, last_s = first_s - half_s, last_s + half_s
        line = _best_lines(breaths.between(first_s, last_s), line, 1.0, 2.0)[0]
    return line
