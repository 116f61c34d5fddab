"""Whether a query is like anything stored.

It is not if it lies far from every case, is of another size altogether, or is noise. Distance alone misses
noise as short as a breath, because some stored breath always lies near it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbr.engine.features.resampling import padded_rows
from cbr.engine.learned.describer import Describer
from cbr.engine.learned.search import Shortlist
from cbr.engine.learned.vote import twin_weights
from cbr.engine.matcher import Arrays
from signals.arrays import Bools, Floats, Ints
from signals.segment.types import Segment

# New people lie farther out than the library's own, and real breaths farther than synthetic ones.
_MARGIN = 1.3
_USUALLY_NEAR, _USUALLY_SIGNAL = 0.98, 0.97
_FEWEST_COMPARED, _MOST_COMPARED = 200, 2400
_LEAST_LOG_ODDS = 0.8
_SAME = 0.05
_LEEWAY = np.array([10.0, 4.0, 4.0])
_PENALTY = 3.0


@dataclass(frozen=True, eq=False)
class Familiarity:
    """A library too small to say what is usual has only the `bounds` on a segment's gross size."""

    arrays: Arrays

    def unfamiliar(self, queries: Sequence[Segment], table: Floats, listed: Shortlist) -> Bools:
        sizes, (least, most) = _gross_sizes(queries), self.arrays["bounds"]
        alien = ((sizes < least) | (sizes > most)).any(axis=1)
        if "limits" not in self.arrays:
            return alien & (strangeness(listed) > _SAME)
        farthest, noisiest = self.arrays["limits"]
        suspect = alien | (_terms(queries, table) @ self.arrays["noise"] > noisiest)
        if suspect.any():
            # Whatever it is, it is familiar once its like has been retained.
            suspect &= twin_weights(listed).max(axis=1) < 1
        return suspect | (strangeness(listed) > farthest)


def strangeness(listed: Shortlist) -> Floats:
    """How far the query looks from the most alike of its nearest cases."""
    return np.sqrt(listed.looks.min(axis=1))


def fit_familiarity(
    cases: Sequence[Segment],
    describer: Describer,
    fold_of: Ints,
    held_out: tuple[Floats, Floats] | None,
    rng: np.random.Generator,
) -> Familiarity:
    """`held_out` is the strangeness of the held-out cases, and how many cases each stands for."""
    bounds = _bounds(cases, describer.feature_set.scale_matters)
    if held_out is None:
        return Familiarity({"bounds": bounds})
    distances, weights = held_out
    usual = np.quantile(distances, _USUALLY_NEAR, weights=weights, method="inverted_cdf")
    farthest = max(usual * _MARGIN * (1 + 8 / len(distances)), _SAME)
    noise, noisiest = _fit_noise_test(cases, describer, fold_of, rng)
    return Familiarity({"bounds": bounds, "noise": noise, "limits": np.array([farthest, noisiest])})


def _gross_sizes(segments: Sequence[Segment]) -> Floats:
    """The number of samples, the duration where it is known, and the root mean square."""
    rows, lengths = padded_rows([one.samples for one in segments])
    rates_hz = np.array([one.rate_hz or np.nan for one in segments])
    powers = np.where(np.arange(rows.shape[1]) < lengths[:, None], rows**2, 0).sum(axis=1) / lengths
    return np.column_stack([lengths, lengths / rates_hz, np.sqrt(powers)])


def _bounds(cases: Sequence[Segment], scale_matters: bool) -> Floats:
    starts = range(0, len(cases), 256)
    sizes = np.concatenate([_gross_sizes(cases[start : start + 256]) for start in starts])
    bounds = np.array([np.fmin.reduce(sizes) / _LEEWAY, np.fmax.reduce(sizes) * _LEEWAY])
    if not scale_matters:
        bounds[:, -1] = np.nan
    return bounds


def _fit_noise_test(
    cases: Sequence[Segment], describer: Describer, fold_of: Ints, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The coefficients of the log odds that a segment is noise, and odds that held-out cases seldom reach."""
    rows = np.resize(rng.permutation(len(cases)), np.clip(len(cases), _FEWEST_COMPARED, _MOST_COMPARED))
    real = [cases[row] for row in rows.tolist()]
    both = real + _as_noise(real, rng)
    terms, is_noise = _terms(both, describer.describe(both).table), np.arange(len(both)) >= len(real)
    halves, odds = np.tile(fold_of[rows] % 2 == 0, 2), np.empty(len(both))
    coefficients = []
    for half in (halves, ~halves):
        coefficients.append(_logistic_regression(terms[~half], is_noise[~half]))
        odds[half] = terms[half] @ coefficients[-1]
    of_real = odds[~is_noise]
    noisiest = max(np.quantile(of_real, _USUALLY_SIGNAL) + of_real.std() * 20 / len(cases), _LEAST_LOG_ODDS)
    return np.mean(coefficients, axis=0), float(noisiest)


def _as_noise(cases: Sequence[Segment], rng: np.random.Generator) -> list[Segment]:
    """White noise of each case's length, level and context.

    None is much smaller than the usual case, because a nearly flat heart rate is rough too, and is a finding.
    """
    spreads = np.array([case.samples.std() for case in cases])
    sizes = np.maximum(spreads, np.median(spreads)) * 2 ** rng.uniform(-0.5, 3, len(cases))
    noises = []
    for number, (case, size) in enumerate(zip(cases, sizes, strict=True)):
        noise = rng.normal(size=len(case.samples)) if number % 3 else rng.uniform(-2, 2, len(case.samples))
        noises.append(replace(case, samples=case.samples.mean() + size * (noise - noise.mean())))
    return noises


def _terms(segments: Sequence[Segment], table: Floats) -> Floats:
    """The descriptors, and again for short segments, in which the same roughness says less."""
    shortness = 6 / np.array([[max(len(one.samples), 6)] for one in segments], np.float32)
    padded = np.concatenate([table, np.full((len(table), 1), 5, np.float32)], axis=1)
    return np.concatenate([padded, padded * shortness], axis=1)


def _logistic_regression(terms: Floats, outcomes: Bools) -> Floats:
    coefficients, penalty = np.zeros(terms.shape[1], np.float32), _PENALTY * np.eye(terms.shape[1])
    for _ in range(8):
        chances = 0.5 + 0.5 * np.tanh(0.5 * (terms @ coefficients))
        scaled = terms * np.sqrt(chances * (1 - chances) + 1e-3)[:, None]
        slope = terms.T @ (chances - outcomes) + _PENALTY * coefficients
        coefficients -= np.linalg.solve(scaled.T @ scaled + penalty, slope).astype(np.float32)
    return coefficients
