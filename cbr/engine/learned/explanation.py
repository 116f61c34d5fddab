"""Why the learned method finds two segments alike."""

from collections import defaultdict

import numpy as np

from cbr.engine.learned.describer import Described, Describer
from cbr.engine.learned.forest import Forest
from cbr.engine.learned.metric import Metric
from cbr.engine.results import Explanation
from cbr.engine.sequences import stretched
from signals.arrays import Floats
from signals.segment.types import Segment

# Two curves that never part by more than this share of their swing differ nowhere to speak of.
_NOTABLE_GAP = 0.25


def explain_match(
    query: Segment,
    case: Segment,
    describer: Describer,
    metric: Metric,
    forest: Forest | None,
    forest_share: float,
) -> Explanation:
    pair = describer.describe([query, case])
    return Explanation(
        _disagreement(query.samples, case.samples), _weights(pair, describer, metric, forest, forest_share)
    )


def _disagreement(query: Floats, case: Floats) -> Floats:
    """The gap between the levelled curves, with the case stretched to the query's length."""
    differences = query - stretched(case, len(query))
    gaps = np.abs(differences - np.median(differences))
    return gaps / max(gaps.max(), _NOTABLE_GAP * max(np.ptp(query), np.ptp(case)), 1e-12)


def _weights(
    pair: Described, describer: Describer, metric: Metric, forest: Forest | None, forest_share: float
) -> dict[str, float]:
    """How much each family of descriptors counts in the similarity, times how well the pair agrees in it."""
    importance, patterns = metric.importance()
    if forest:
        importance = (1 - forest_share) * importance + forest_share * forest.shared_questions(pair.table)
    agreement = np.exp(-0.5 * (pair.table[0] - pair.table[1]) ** 2) + 1e-9
    weights: dict[str, float] = defaultdict(float)
    for caption, weight in zip(describer.captions, importance * agreement, strict=True):
        weights[caption] += float(weight)
    if patterns:
        alike = np.exp(-0.5 * np.mean((pair.waves[0] - pair.waves[1]) ** 2) / (pair.waves.var() + 1e-9))
        weights["Local patterns"] += float((1 - forest_share) * patterns * alike)
    total = sum(weights.values())
    heaviest = sorted(weights.items(), key=lambda item: -item[1])
    return {caption: weight / total for caption, weight in heaviest if weight > 0}
