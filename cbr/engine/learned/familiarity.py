"""Whether a query is like anything stored.

It is not if it lies far from every case, is of another size altogether, or is noise. Distance alone misses
noise as short as a breath, because some stored breath always lies near it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cbr.engine.learned.describer import Described, Describer
from cbr.engine.learned.noise import fit_noise_test, noise_odds
from cbr.engine.learned.search import Shortlist
from cbr.engine.learned.vote import twin_weights
from cbr.engine.matcher import Arrays
from signals.arrays import Bools, Floats, Ints
from signals.segment.types import Segment

# These four were set by hand; benchmarks of unfamiliar queries show what they let through.
_USUALLY_NEAR = (
    0.98  # of held-out cases; with the noise test, about 5% of ordinary queries at most are marked
)
_MARGIN = 1.3  # new people lie farther out than the library's own, and real breaths than synthetic ones
_SIZED_AT_ONCE = 256
_SAME = 0.05  # a seventh of the distance in looks between two cases picked at random
_CLEAR_OF_ZERO = 0.2  # of the root mean square; rates and pressures stay above it, an EEG does not


@dataclass(frozen=True, eq=False)
class Familiarity:
    """A library too small to say what is usual has only the `bounds` on a segment's gross size."""

    arrays: Arrays
    foreign: Callable[[Sequence[Segment]], Bools] | None = None

    @property
    def farthest(self) -> float:
        """The `strangeness` beyond which a query is unfamiliar."""
        return float(self.arrays["limits"][0]) if "limits" in self.arrays else np.inf

    def alien(self, queries: Sequence[Segment]) -> Bools:
        """Which are of another size altogether, or plainly not of the kind."""
        sizes, (least, most) = _gross_sizes(queries), self.arrays["bounds"]
        alien: Bools = ((sizes < least) | (sizes > most)).any(axis=1)
        return alien | self.foreign(queries) if self.foreign else alien

    def unfamiliar(self, queries: Sequence[Segment], table: Floats, listed: Shortlist) -> Bools:
        return self.given(self.alien(queries), table, listed)

    def given(self, alien: Bools, table: Floats, listed: Shortlist) -> Bools:
        """As `unfamiliar`, for queries of which it is known which are `alien`."""
        if "limits" not in self.arrays:
            return alien & (strangeness(listed) > _SAME)
        farthest, noisiest = self.arrays["limits"]
        suspect = alien if self.foreign else alien | (noise_odds(table, self.arrays["noise"]) > noisiest)
        if suspect.any():
            # Whatever it is, it is familiar once its like has been retained.
            suspect = suspect & (twin_weights(listed).max(axis=1) < 1)
        return suspect | (strangeness(listed) > farthest)


def strangeness(listed: Shortlist) -> Floats:
    """How far the query looks from the most alike of its nearest cases."""
    return np.sqrt(listed.looks.min(axis=1))


def farthest_usual(distances: Floats, weights: Floats) -> float:
    """From the strangeness of the held-out cases, and how many cases each stands for."""
    usual = np.quantile(distances, _USUALLY_NEAR, weights=weights, method="inverted_cdf")
    # A quantile of few cases is too low more often than not, so eight cases double the limit.
    return max(float(usual) * _MARGIN * (1 + 8 / len(distances)), _SAME)


def fit_familiarity(
    cases: Sequence[Segment],
    described: Described,
    describer: Describer,
    fold_of: Ints,
    held_out: tuple[Floats, Floats] | None,
    rng: np.random.Generator,
    farthest: float | None = None,
) -> Familiarity:
    """Give the arguments of `farthest_usual` as `held_out`, or its result, or neither if no case was held out."""
    farthest = farthest_usual(*held_out) if held_out else farthest
    bounds = _bounds(cases, describer.feature_set.scale_matters)
    if farthest is None:
        return Familiarity({"bounds": bounds})
    if describer.feature_set.foreign:
        # The kind's own test replaces the network, which would take an ECG in another lead for noise.
        return Familiarity({"bounds": bounds, "limits": np.array([farthest, np.inf])})
    noise, noisiest = fit_noise_test(cases, described, describer, fold_of, rng)
    return Familiarity({"bounds": bounds, "noise": noise, "limits": np.array([farthest, noisiest])})


def _gross_sizes(segments: Sequence[Segment]) -> Floats:
    """The count of samples, the duration if known, the root mean square, e^(mean / that), the lowest sample."""
    if len(segments) > _SIZED_AT_ONCE:
        starts_at = range(0, len(segments), _SIZED_AT_ONCE)
        return np.concatenate([_gross_sizes(segments[at : at + _SIZED_AT_ONCE]) for at in starts_at])
    counts = np.array([len(one.samples) for one in segments])
    samples, starts = np.concatenate([one.samples for one in segments], dtype=float), counts.cumsum() - counts
    sizes = np.sqrt(np.add.reduceat(samples**2, starts) / counts)
    levels = np.exp(np.add.reduceat(samples, starts) / counts / np.where(sizes, sizes, 1))
    durations_s = counts / np.array([one.rate_hz or np.nan for one in segments])
    return np.column_stack([counts, durations_s, sizes, levels, np.minimum.reduceat(samples, starts)])


def _bounds(cases: Sequence[Segment], scale_matters: bool) -> Floats:
    sizes = _gross_sizes(cases)
    least, most = np.fmin.reduce(sizes), np.fmax.reduce(sizes)
    # The last two sizes tell a rate or a pressure, which stays far above zero, from a signal that swings about it.
    above_zero = (sizes[:, 4] > _CLEAR_OF_ZERO * sizes[:, 2]).all()
    # Round factors for each gross size, wide enough that only another kind of signal or unit exceeds them.
    leeway = np.array([10.0, 4.0, 4.0, 1.15 * most[3] / least[3], 2.5 if above_zero else np.nan])
    bounds = np.array([least / leeway, most * leeway])
    bounds[1, 4] = np.nan
    if not scale_matters:
        bounds[:, 2:] = np.nan
    return bounds
