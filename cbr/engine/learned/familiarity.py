"""Whether a query is like anything stored."""

import numpy as np

from cbr.engine.learned.search import Shortlist
from signals.arrays import Floats

_MARGIN = 1.25


def strangeness(listed: Shortlist) -> Floats:
    """How far the query looks from the most alike of its nearest cases."""
    return np.sqrt(listed.looks.min(axis=1))


def strangeness_limit(held_out: Floats, weights: Floats) -> float:
    usual = np.quantile(held_out, 0.98, weights=weights, method="inverted_cdf")
    return float(usual * _MARGIN * (1 + 3 / len(held_out)))
