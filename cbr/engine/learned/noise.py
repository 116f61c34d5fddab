"""Tells a library's cases from white noise, by a network of one hidden layer. It has no say in the ranking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cbr.engine.learned.describer import Described, Describer
from signals.arrays import Bools, Floats, Ints
from signals.segment.types import Segment

# A small library is repeated with fresh noise; the upper limits keep the test to a small part of a fit.
_FEWEST_COMPARED, _MOST_COMPARED = 200, 4000
_FEWEST_STEPS, _MOST_STEPS = 40, 300
_USUALLY_SIGNAL = 0.965  # of held-out cases: with the 2% that lie far out, about 5% are marked at most
_LEAST_LOG_ODDS = 0.8  # shorter odds marked over 5% of the breaths of people who were not in the library
_UNITS, _BATCH, _RATE, _DECAY = 24, 256, 0.02, 0.001  # set by hand; half the rate caught no more noise


def noise_odds(table: Floats, network: Floats) -> Floats:
    """The log odds of noise. A network has a column per unit: its weights, its bias, and what it adds."""
    return np.maximum(table @ network[:-2] + network[-2], 0) @ network[-1]


def fit_noise_test(
    cases: Sequence[Segment],
    described: Described,
    describer: Describer,
    fold_of: Ints,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """The network, and log odds that held-out cases seldom reach."""
    rows = np.resize(rng.permutation(len(cases)), np.clip(len(cases), _FEWEST_COMPARED, _MOST_COMPARED))
    noises = describer.describe(_as_noise([cases[row] for row in rows.tolist()], rng))
    table = np.concatenate([described.table[rows], noises.table])
    is_noise, halves = np.arange(len(table)) >= len(rows), np.tile(fold_of[rows] % 2 == 0, 2)
    odds, networks = np.empty(len(table)), []
    for half in (halves, ~halves):
        networks.append(_trained(table[~half], is_noise[~half], rng))
        odds[half] = noise_odds(table[half], networks[-1])
    of_real = odds[~is_noise]
    # The quantile of a small library is unsure, so twenty cases add a whole standard deviation.
    noisiest = max(np.quantile(of_real, _USUALLY_SIGNAL) + of_real.std() * 20 / len(cases), _LEAST_LOG_ODDS)
    both = np.concatenate(networks, axis=1)
    both[-1] /= 2
    return both, float(noisiest)


def _as_noise(cases: Sequence[Segment], rng: np.random.Generator) -> list[Segment]:
    """White noise of each case's length, level and context.

    None is much smaller than the usual case, because a nearly flat heart rate is rough too, and is a finding.
    """
    lengths = np.array([len(case.samples) for case in cases])
    starts, samples = (
        lengths.cumsum() - lengths,
        np.concatenate([case.samples for case in cases], dtype=float),
    )

    def means(values: Floats) -> Floats:
        return np.repeat(np.add.reduceat(values, starts) / lengths, lengths)

    levels = means(samples)
    spreads = np.sqrt(means((samples - levels) ** 2))[starts]
    # From 0.7 to 8 times that spread, and a third of it uniform, so that no one size or law is learnt.
    sizes = np.maximum(spreads, np.median(spreads)) * 2 ** rng.uniform(-0.5, 3, len(cases))
    uniform = np.repeat(np.arange(len(cases)) % 3 == 0, lengths)
    noise = np.where(uniform, rng.uniform(-2, 2, len(samples)), rng.normal(size=len(samples)))
    parts = np.split(levels + np.repeat(sizes, lengths) * (noise - means(noise)), starts[1:])
    return [replace(case, samples=part) for case, part in zip(cases, parts, strict=True)]


def _trained(table: Floats, is_noise: Bools, rng: np.random.Generator) -> Floats:
    """As a plain array, so that a query needs no scikit-learn."""
    from sklearn.neural_network import MLPClassifier

    network = np.zeros((table.shape[1] + 2, _UNITS + 1), np.float32)
    if not len(table):
        return network
    steps = int(np.clip(len(table) // 8, _FEWEST_STEPS, _MOST_STEPS))
    drawn = rng.integers(len(table), size=steps * _BATCH)
    trained = MLPClassifier(
        (_UNITS,),
        alpha=_DECAY * _BATCH,
        batch_size=_BATCH,
        learning_rate_init=_RATE,
        shuffle=False,
        random_state=int(rng.integers(2**31)),
    ).partial_fit(table[drawn], is_noise[drawn], classes=[False, True])
    network[:, :-1] = np.vstack([trained.coefs_[0], trained.intercepts_[0], trained.coefs_[1].T])
    network[-2:, -1] = 1, trained.intercepts_[1][0]  # a unit that is always on carries the output's bias
    return network
