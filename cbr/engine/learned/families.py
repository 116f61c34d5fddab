"""Tries the D4, SBSA and Dynalet descriptors on a library, and keeps those that pay.

Most libraries gain nothing, so a quick trial comes first. Only a family that shows promise there costs a full one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cbr.engine.learned.metric import CONVOLUTIONS, DISCRIMINANT
from cbr.engine.learned.selection import Study, Trials, best_rules, run_trials
from cbr.engine.learned.vote import Rule, rarity
from signals.arrays import Ints, no_progress

FEWEST_CASES = 100  # with fewer, half of them teach too little to tell a gain from luck
_USUAL_SAMPLE, _SAMPLED_SHARE = (
    1200,
    0.08,
)  # of the cases studied if that is more; set by the time that they take
_QUICK_TREES, _TREES = 8, 25
_PROMISE = 0.8  # of the gain needed: two standard errors, so chance starts a full trial in few fits
# Three families are tried, and 2.5 standard errors let about one useless family in fifty fits through.
_STANDARD_ERRORS = 2.5
# A family slows every query by a millisecond or more, so a sure but slight gain does not pay.
_LEAST_SHARE, _LEAST_ERROR = 0.03, 0.003


@dataclass(frozen=True)
class Gain:
    """What a family did for the held-out cases.

    A case's error is the square of the probability that it gives to wrong groups; unlike the log loss, that is
    not ruled by one odd subject. `gain` is the share of the error taken away, and `needed` the share that pays.
    `top1_gain` is the change in the share of them whose first class is of the right group.
    """

    gain: float
    needed: float
    top1_gain: float

    @property
    def pays(self) -> bool:
        return self.gain > self.needed


def trial_sample(labels: Ints, group_of: Ints, rng: np.random.Generator) -> Ints:
    """Positions in order. Rare groups get more than their share, or a gain for them could not show."""
    size = max(_USUAL_SAMPLE, int(_SAMPLED_SHARE * len(labels)))
    if len(labels) <= size:
        return np.arange(len(labels))
    odds = rarity(np.bincount(labels), group_of, 0.5)[labels]
    return np.sort(rng.choice(len(labels), size, replace=False, p=odds / odds.sum()))


def try_families(study: Study, metric: str, names: Sequence[str], seed: int) -> dict[str, Gain]:
    """The gain of each family in `names`, all of which the study's table holds. Empty if nothing can be held out.

    `metric` is the one that the library is likeliest to choose.
    """
    halves = replace(study, folds=replace(study.folds, fold_of=study.folds.fold_of % 2))
    gains = _gains(halves, DISCRIMINANT, _QUICK_TREES, names, seed, jointly=False)
    promising = [name for name, one in gains.items() if one.gain > _PROMISE * one.needed]
    if not promising:
        return gains
    study = _without(study, [name for name in names if name not in promising], seed)
    if metric == CONVOLUTIONS:
        study = study.with_convolutions()
    return gains | _gains(study, metric, _TREES, promising, seed + 1, jointly=True)


def _gains(
    study: Study, metric: str, trees: int, names: Sequence[str], seed: int, *, jointly: bool
) -> dict[str, Gain]:
    """`jointly`, the best is taken first, and another that pays by itself must then pay beside those taken."""

    def trial(added: Sequence[str]) -> Trials | None:
        narrowed = _without(study, [name for name in names if name not in added], seed)
        return run_trials(narrowed, [metric], True, no_progress, trees=trees, most_held_out=len(study.labels))

    if (best := trial([])) is None:
        return {}
    # The rule suits the descriptors in use, which puts the burden of proof on the newcomer.
    rule = best_rules(best, [metric], study.describer.feature_set.forest_shares, None)[0][0]
    alone = {name: tried for name in names if (tried := trial([name]))}
    gains = {name: _gain(best, tried, rule) for name, tried in alone.items()}
    paying = sorted((name for name in gains if gains[name].pays), key=lambda name: -gains[name].gain)
    taken: list[str] = []
    for name in paying if jointly else ():
        tried = (trial([*taken, name]) if taken else None) or alone[name]
        gains[name] = _gain(best, tried, rule)
        if gains[name].pays:
            best, taken = tried, [*taken, name]
    return gains


def _without(study: Study, names: Sequence[str], seed: int) -> Study:
    """Every variant draws the same random numbers, so that they differ by their descriptors alone."""
    describer, columns = study.describer.without(names)
    cases = replace(study.cases, table=study.cases.table[:, columns])
    return replace(study, cases=cases, describer=describer, rng=np.random.default_rng(seed))


def _gain(before: Trials, after: Trials, rule: Rule) -> Gain:
    errors, stakes = (1 - before.chances(rule)) ** 2, before.stakes
    gains = errors - (1 - after.chances(rule)) ** 2
    error, gain = max(float(stakes @ errors), _LEAST_ERROR), float(stakes @ gains)
    # One subject's cases gain or lose together, so chance is reckoned over subjects where that gives more.
    deviations = stakes * (gains - gain)
    chance = max(np.linalg.norm(deviations), np.linalg.norm(np.bincount(before.sources, deviations)))
    needed = max(_STANDARD_ERRORS * float(chance), _LEAST_SHARE * error, _LEAST_ERROR)
    top1_gain = after.scores(rule)["group_top1"] - before.scores(rule)["group_top1"]
    return Gain(gain / error, needed / error, top1_gain)
