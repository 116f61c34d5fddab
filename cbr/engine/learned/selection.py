"""Cross-validation inside the library: every candidate votes on held-out cases, and the best is kept."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from cbr.engine.learned.calibration import calibrate
from cbr.engine.learned.convolutions import convolve, draw_convolutions
from cbr.engine.learned.describer import Described, Describer
from cbr.engine.learned.familiarity import strangeness
from cbr.engine.learned.forest import Forest, grow_forest, list_by_leaf
from cbr.engine.learned.metric import CONVOLUTIONS, Metric, fit_metric
from cbr.engine.learned.sampling import FOLDS, Folds, capped_sample
from cbr.engine.learned.search import lay_out, leaf_votes, shortlist
from cbr.engine.learned.vote import Rule, nearness, rarity, twin_weights
from cbr.engine.matcher import Arrays
from signals.arrays import Floats, Ints, Progress

_SHARPNESSES = (1.5, 3.0, 6.0)
_MOST_LEARNT_FROM = 16_000
_MOST_HELD_OUT = 1200  # per fold
_QUERIES_AT_ONCE = 128
_TRIAL_TREES = 25
_STANDARD_ERRORS = 2.0


@dataclass(frozen=True, eq=False)
class Study:
    """The cases that a fit works on. `group_of` gives each class's group.

    `targets` are what the similarity is to part: the labels or their groups. `drawn` are the convolutions.
    """

    cases: Described
    drawn: Arrays
    labels: Ints
    targets: Ints
    subjects: Ints
    group_of: Ints
    folds: Folds
    describer: Describer
    rng: np.random.Generator

    def with_convolutions(self) -> "Study":
        drawn = dict(draw_convolutions(self.cases.waves, self.rng))
        return replace(
            self, drawn=drawn, cases=replace(self.cases, patterns=convolve(self.cases.waves, drawn))
        )

    def metric(self, name: str, rows: Ints) -> Metric:
        rows = self._learnt_from(rows)
        sources = self.folds.source_of[rows]
        drawn = self.drawn if name == CONVOLUTIONS else {}
        emphasis = self.describer.arrays["emphasis"]
        return fit_metric(name, self.cases[rows], drawn, self.targets[rows], sources, emphasis, self.rng)

    def forest(self, trees: int, rows: Ints) -> Forest:
        rows = self._learnt_from(rows)
        finer = None if self.targets is self.labels else self.labels[rows]
        askable = self.describer.askable
        grown = grow_forest(self.cases.table[rows][:, askable], self.targets[rows], trees, self.rng, finer)
        return Forest({**grown.arrays, "columns": askable.astype(np.int32)[grown.arrays["columns"]]})

    def _learnt_from(self, rows: Ints) -> Ints:
        return rows[capped_sample(self.labels[rows], _MOST_LEARNT_FROM, self.rng)]


@dataclass(frozen=True, eq=False)
class Trials:
    """What the held-out cases received. Each stands for `weights` cases of the library.

    `parts` holds a tally for each part of the vote, and each metric's strangeness. `sources` are as in `Folds`.
    """

    truth: Ints
    weights: Floats
    class_sizes: Ints
    group_of: Ints
    parts: dict[tuple[object, ...], Floats]
    sources: Ints = field(default_factory=lambda: np.empty(0, int))

    def tallies(self, rule: Rule) -> Floats:
        near = self.parts["near", rule.metric, rule.sharpness]
        total = (1 - rule.forest_share) * near + self.parts["twin", rule.metric]
        if rule.forest_share:
            total += rule.forest_share * self.parts["leaves",]
        return total * rarity(self.class_sizes, self.group_of, rule.balance)

    @cached_property
    def stakes(self) -> Floats:
        """Each case's share in the loss: half way to counting all groups alike, so that rare ones matter."""
        stakes = self.weights * rarity(self.class_sizes, self.group_of, 0.5)[self.truth]
        return stakes / stakes.sum()

    def losses(self, rule: Rule) -> Floats:
        """Each case's calibrated log loss by group."""
        return -np.log(self.chances(rule))

    def chances(self, rule: Rule) -> Floats:
        """The calibrated probability that each case gives its own group."""
        by_group = self.tallies(replace(rule, balance=0.5)) @ np.eye(self.group_of.max() + 1)[self.group_of]
        truth = self.group_of[self.truth]
        calibration, _ = calibrate(by_group, truth, self.stakes, floors=(0.003, 0.03))
        return calibration.probabilities(by_group)[np.arange(len(truth)), truth]

    def loss(self, rule: Rule) -> float:
        return float(self.stakes @ self.losses(rule))

    def clearly_better(self, rule: Rule, than: Rule) -> bool:
        """By more than chance would give, case by case."""
        gains = self.losses(than) - self.losses(rule)
        gain = self.stakes @ gains
        return bool(gain > _STANDARD_ERRORS * np.linalg.norm(self.stakes * (gains - gain)))

    def scores(self, rule: Rule) -> dict[str, float]:
        """`top1` and `top3` are by class, the other two by group."""
        order = np.argsort(-self.tallies(rule), axis=1, kind="stable")
        hits = order == self.truth[:, None]
        true, called = self.group_of[self.truth], self.group_of[order[:, 0]]
        right, support, calls = (
            np.bincount(groups, weights, len(self.group_of))
            for groups, weights in (
                (true, self.weights * (true == called)),
                (true, self.weights),
                (called, self.weights),
            )
        )
        return {
            "top1": float(np.average(hits[:, 0], weights=self.weights)),
            "top3": float(np.average(hits[:, :3].any(axis=1), weights=self.weights)),
            "group_top1": float(right.sum() / support.sum()),
            "macro_f1": float(np.mean(2 * right[support > 0] / (support + calls)[support > 0])),
        }


def run_trials(
    study: Study,
    metrics: Sequence[str],
    with_forest: bool,
    progress: Progress,
    *,
    trees: int = _TRIAL_TREES,
    most_held_out: int = _MOST_HELD_OUT,
) -> Trials | None:
    """None if no case can be held out with its class still in the library."""
    parts: dict[tuple[object, ...], list[Floats]] = defaultdict(list)
    truth, weights, sources = [], [], []
    for fold in range(FOLDS):
        inside = study.folds.fold_of == fold
        kept = np.flatnonzero(~inside)
        testable = np.flatnonzero(inside & np.isin(study.labels, study.labels[kept]))
        if len(testable):
            held = testable[capped_sample(study.labels[testable], most_held_out, study.rng)]
            labels = study.labels[held]
            truth.append(labels)
            sources.append(study.folds.source_of[held])
            weights.append(np.bincount(study.labels[testable])[labels] / np.bincount(labels)[labels])
            for key, values in _trial(study, kept, held, metrics, trees * with_forest):
                parts[key].append(values)
        progress((fold + 1) / FOLDS)
    if not truth:
        return None
    joined = {key: np.concatenate(values) for key, values in parts.items()}
    return Trials(
        np.concatenate(truth),
        np.concatenate(weights),
        np.bincount(study.labels),
        study.group_of,
        joined,
        np.concatenate(sources),
    )


def _trial(
    study: Study, kept: Ints, held: Ints, metrics: Sequence[str], trees: int
) -> Iterator[tuple[tuple[object, ...], Floats]]:
    labels, classes = study.labels[kept], int(study.labels.max()) + 1
    batches = [study.cases[rows] for rows in np.array_split(held, 1 + len(held) // _QUERIES_AT_ONCE)]
    if trees:
        forest = study.forest(trees, kept)
        block = list_by_leaf(forest.leaves(study.cases.table[kept]))
        block = {**block, "position_of": kept}
        for batch in batches:
            votes = leaf_votes(forest.leaves(batch.table), [block], None)
            yield ("leaves",), votes.tally(labels, len(batch), classes)
    for name in metrics:
        metric = study.metric(name, kept)
        block = lay_out(metric.place(study.cases[kept]), labels, study.subjects[kept])
        for batch in batches:
            listed = shortlist(metric.place(batch), metric.learnt_width, [block], None)
            yield ("strangeness", name), strangeness(listed)
            yield ("twin", name), listed.as_votes(twin_weights(listed)).tally(labels, len(batch), classes)
            for sharpness in _SHARPNESSES:
                votes = listed.as_votes(nearness(listed, sharpness))
                yield ("near", name, sharpness), votes.tally(labels, len(batch), classes)


def best_rules(
    trials: Trials, metrics: Sequence[str], forest_shares: Sequence[float], favourite: str | None
) -> list[tuple[Rule, float]]:
    """Each metric's best rule with its loss, best first. The `favourite` leads unless it is clearly beaten."""
    best = []
    for metric in metrics:
        rules = [Rule(metric, *setting) for setting in product(_SHARPNESSES, forest_shares)]
        best.append(min(((rule, trials.loss(rule)) for rule in rules), key=lambda pair: pair[1]))
    best.sort(key=lambda pair: pair[1])
    if any(rule.metric == favourite and not trials.clearly_better(best[0][0], rule) for rule, _ in best):
        best.sort(key=lambda pair: pair[0].metric != favourite)
    return best


def best_balance(trials: Trials, rule: Rule, balances: Sequence[float]) -> Rule:
    """By accuracy and mean F1 together. Favouring rare classes bends the probabilities, so it must clearly pay."""

    def merit(candidate: Rule) -> float:
        scores = trials.scores(candidate)
        chance = 2 / np.sqrt(len(trials.truth))
        return 2 * scores["group_top1"] + scores["macro_f1"] - chance * candidate.balance

    return max((replace(rule, balance=balance) for balance in balances), key=merit)
