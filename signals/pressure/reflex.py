"""The beat-to-beat baroreflex: the interval of pulse n + 1 against an index of pulse n (Laleg et al.).

Two departures from the paper. Pairs next to a premature beat or a pause are left out, because a reflex did not
set those intervals. And R² is also given with interval n controlled for: under the default rule for χ, |λ₁|
depends on the pulse's own length, and one interval resembles the next whatever the reflex does.
"""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats, Ints
from signals.pressure.series import PulseSeries
from signals.segment.conditioning import running_percentile

PREDICTORS = ("lambda1", "systolic_mmhg", "pulse_pressure_mmhg")
WINDOW_BEATS = 60
FEWEST_PAIRS = 20

_ECTOPIC_SHARE = 0.25


@dataclass(frozen=True)
class Regression:
    """`slope` is in ms for each unit of the index.

    `partial_r2` is the share that the index explains of what interval n leaves unexplained.
    """

    slope: float
    intercept_ms: float
    r2: float
    partial_r2: float


@dataclass(frozen=True, eq=False)
class Baroreflex:
    """`pulses` are the pulses n. A predictor or an interval that never varies has no regression."""

    pulses: PulseSeries
    next_interval_ms: Floats
    regressions: dict[str, Regression]

    @property
    def start_s(self) -> float:
        return float(self.pulses["start_s"][0])

    @property
    def end_s(self) -> float:
        return float(self.pulses["end_s"][-1] + self.next_interval_ms[-1] / 1000)


def baroreflex(series: PulseSeries, start_s: float = 0.0, beats: int = WINDOW_BEATS) -> Baroreflex | None:
    """Over the first `beats` pairs from `start_s`, or the last if it is too late. None with under 20 pairs."""
    pairs = _pairs(series)
    first = min(int(np.searchsorted(series["start_s"][pairs], start_s)), max(len(pairs) - beats, 0))
    chosen = pairs[first : first + beats]
    return _over(series, chosen) if len(chosen) >= FEWEST_PAIRS else None


def baroreflex_windows(series: PulseSeries, beats: int = WINDOW_BEATS) -> list[Baroreflex]:
    """Windows of `beats` pairs that overlap by half or more and cover the series from end to end."""
    pairs = _pairs(series)
    if len(pairs) < FEWEST_PAIRS:
        return []
    spare = max(len(pairs) - beats, 0)
    firsts = np.linspace(0, spare, int(np.ceil(2 * spare / beats)) + 1).round().astype(int)
    return [_over(series, pairs[first : first + beats]) for first in firsts]


def _pairs(series: PulseSeries) -> Ints:
    """The rows n for which n and n + 1 are consecutive and both of an ordinary length."""
    intervals_ms = series["interval_ms"]
    usual_ms = running_percentile(intervals_ms, 50, 7)
    ordinary = np.abs(intervals_ms - usual_ms) <= _ECTOPIC_SHARE * usual_ms
    return np.flatnonzero(series.joined & ordinary[:-1] & ordinary[1:])


def _over(series: PulseSeries, rows: Ints) -> Baroreflex:
    pulses, next_ms = series.rows(rows), series["interval_ms"][rows + 1]
    regressions = {
        name: _regress(pulses[name], next_ms, pulses["interval_ms"])
        for name in PREDICTORS
        if np.ptp(pulses[name]) > 0 and np.ptp(next_ms) > 0
    }
    return Baroreflex(pulses, next_ms, regressions)


def _regress(index: Floats, next_ms: Floats, own_ms: Floats) -> Regression:
    x, y, own = (values - values.mean() for values in (index, next_ms, own_ms))
    slope = float(x @ y / (x @ x))
    along = own / (np.linalg.norm(own) or 1.0)
    partial_r2 = _r2(x - (x @ along) * along, y - (y @ along) * along)
    return Regression(slope, float(next_ms.mean() - slope * index.mean()), _r2(x, y), partial_r2)


def _r2(x: Floats, y: Floats) -> float:
    spread = (x @ x) * (y @ y)
    return float((x @ y) ** 2 / spread) if spread > 1e-18 else 0.0
