"""Telling events from the crowd of other candidates.

The constants were chosen on MIT-BIH records other than the four that the documentation reports, and on the
synthetic example.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from signals.arrays import Floats

LOWEST_SCORE = 0.3

_LEADING_RANK = 5
_CROWD_SHARE, _CROWD_CEILING = 0.2, 0.95
_LIKELY_WAY, _LIKELY_SPREAD = 0.5, 0.2
_BINS, _SMOOTHING_BINS, _EMPTY_DENSITY = 200, 2, 0.3
_CROWD_PENALTY = 0.5


def suggest_threshold(scores: Sequence[float] | Floats, places: float) -> float:
    """The emptiest score between the crowd's and the leaders', preferably halfway up.

    `places` is how many wavelets fit end to end into the signal. The leaders' score is the fifth best. The
    crowd's is that reached in a fifth of the places, or in more where those match as well as the leaders do.
    The rule assumes that there are events: with none, it admits the nearest misses.
    """
    ranked = np.append(np.sort(scores)[::-1], LOWEST_SCORE)
    leading = ranked[min(_LEADING_RANK, len(ranked) // 4 + 1) - 1]
    rank = max(1, int(_CROWD_SHARE * places))
    while rank < len(ranked) and ranked[rank] > _CROWD_CEILING * leading:
        rank *= 2
    crowd = ranked[min(rank, len(ranked) - 1)]
    if leading - crowd < 2 / _BINS:
        return LOWEST_SCORE
    thresholds = (np.arange(_BINS) + 0.5) / _BINS
    counts = np.histogram(scores, _BINS, (0, 1))[0].astype(float)
    density = gaussian_filter1d(counts, _SMOOTHING_BINS, mode="constant")
    way = (thresholds - crowd) / (leading - crowd)
    cost = np.log(density + _EMPTY_DENSITY) + ((way - _LIKELY_WAY) / _LIKELY_SPREAD) ** 2 / 2
    return float(thresholds[np.argmin(np.where((way > 0) & (way < 1), cost, np.inf))])


def set_apart(scores: Floats, waves: Floats, wanted: Floats, places: float) -> Floats:
    """Lower the scores of waves that lie between the wanted wave and the signal's usual one, as fusion beats do.

    `waves` holds a candidate in each row, on the points of `wanted`. The usual wave is the mean, weighted by
    size, of those under the threshold. A candidate loses half of what it correlates with that wave beyond
    what the wanted one does.
    """
    waves = waves - waves.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(waves, axis=1)
    usual = np.where(scores < suggest_threshold(scores, places), sizes, 0) @ waves
    if not (usual.any() and np.ptp(wanted)):
        return scores
    usual, wanted = usual / np.linalg.norm(usual), wanted - wanted.mean()
    allowed = max(wanted @ usual / np.linalg.norm(wanted), 0)
    likeness = waves @ usual / np.where(sizes > 0, sizes, np.inf)
    lowered: Floats = scores - _CROWD_PENALTY * np.maximum(likeness - allowed, 0)
    return lowered
