"""Where a segment lies: a few learnt coordinates that part the classes, then a few for how it looks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbr.engine.learned.convolutions import convolve
from cbr.engine.learned.describer import Described
from cbr.engine.learned.projections import discriminant_axes, neighbourhood_axes, principal_axes, ridge_axes
from cbr.engine.learned.sampling import capped_sample
from cbr.engine.matcher import Arrays
from signals.arrays import Floats, Ints

PLAIN, NEIGHBOURHOOD, CONVOLUTIONS = "plain", "neighbourhood", "convolutions"
DISCRIMINANT = "discriminant"  # where the neighbourhood's descent starts, for a quick look

_LOOK_AXES = 10
# Looks count enough to order the cases of one class, and to keep a class that no fit has seen apart.
_LOOK_WEIGHT = 0.25
_MOST_RIDGE_CASES = 2000
_ROWS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Metric:
    """The last coordinate of the look is the length of all that its principal axes leave out."""

    arrays: Arrays

    @property
    def learnt_width(self) -> int:
        return int(self.arrays["axes"].shape[1])

    def place(self, described: Described) -> Floats:
        starts = range(0, len(described), _ROWS_AT_ONCE)
        return np.concatenate([self._place(described[start : start + _ROWS_AT_ONCE]) for start in starts])

    def similarity(self, squares: Floats) -> Floats:
        """From squared distances: 1 for the same point, about 0.15 for two cases picked at random."""
        typical = _LOOK_WEIGHT**2 + bool(self.learnt_width)
        return 1 / (1 + 3 * squares.astype(float) / typical)

    def importance(self) -> tuple[Floats, float]:
        """The share of the distance due to each column of the table, and to the convolutions together."""
        shares = self.arrays["importance"].astype(float)
        width = len(self.arrays["look_gain"])
        return shares[:width], float(shares[width:].sum())

    def _place(self, described: Described) -> Floats:
        learnt = _inputs(described, self.arrays) @ self.arrays["axes"] - self.arrays["origin"]
        weighted = described.table * self.arrays["look_gain"]
        look = weighted @ self.arrays["look_axes"]
        rest = np.linalg.norm(weighted - look @ self.arrays["look_axes"].T, axis=1, keepdims=True)
        return np.concatenate([learnt, look, rest], axis=1, dtype=np.float32)


def fit_metric(
    name: str,
    cases: Described,
    drawn: Arrays,
    labels: Ints,
    sources: Ints,
    emphasis: Floats,
    rng: np.random.Generator,
) -> Metric:
    arrays = dict(drawn)
    weighted = cases.table * emphasis
    arrays["look_gain"] = emphasis * (_LOOK_WEIGHT / _spread(weighted))
    arrays["look_axes"] = principal_axes(weighted, _LOOK_AXES)
    if name == CONVOLUTIONS:
        some = capped_sample(labels, _MOST_RIDGE_CASES, rng)
        cases, labels = cases[some], labels[some]
    inputs = _inputs(cases, arrays)
    centre = inputs.mean(axis=0)
    gain = 1 / (inputs.std(axis=0) + 0.01) if name == CONVOLUTIONS else np.ones_like(centre)
    rows = (inputs - centre) * gain
    learners: dict[str, Callable[[], Floats]] = {
        PLAIN: lambda: np.zeros((rows.shape[1], 0), np.float32),
        DISCRIMINANT: lambda: discriminant_axes(rows, labels),
        NEIGHBOURHOOD: lambda: neighbourhood_axes(rows, labels, sources, rng),
        CONVOLUTIONS: lambda: ridge_axes(rows, labels),
    }
    axes = learners[name]()
    arrays["axes"] = (axes * gain[:, None] / _spread(rows @ axes)).astype(np.float32)
    arrays["origin"] = centre @ arrays["axes"]
    arrays["importance"] = _importance(inputs - centre, arrays)
    return Metric(arrays)


def _importance(inputs: Floats, arrays: Arrays) -> Floats:
    """Each input's part in the variance of the points."""
    learnt = np.abs((arrays["axes"] * (inputs.T @ (inputs @ arrays["axes"]))).sum(axis=1))
    width = len(arrays["look_gain"])
    learnt[:width] += ((inputs[:, :width] * arrays["look_gain"]) ** 2).sum(axis=0)
    return learnt / max(learnt.sum(), 1e-12)


def _inputs(described: Described, arrays: Arrays) -> Floats:
    if "levels" not in arrays:
        return described.table
    patterns = convolve(described.waves, arrays) if described.patterns is None else described.patterns
    return np.concatenate([described.table, patterns], axis=1)


def _spread(rows: Floats) -> float:
    """The root mean square length of the rows, or 1 if they are all zero."""
    length = float(np.sqrt(np.sum(rows**2) / len(rows)))
    return length if length > 1e-6 else 1.0
