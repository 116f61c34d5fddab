"""Fits the similarity to a library, with nothing for the user to tune."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from cbr.engine import features
from cbr.engine.catalogue import Catalogue
from cbr.engine.choice import Choice, fingerprint
from cbr.engine.features import published
from cbr.engine.features.base import FeatureSet
from cbr.engine.learned import families
from cbr.engine.learned.calibration import Calibration, calibrate, conformal_thresholds
from cbr.engine.learned.describer import Described, fit_describer
from cbr.engine.learned.familiarity import farthest_usual, fit_familiarity
from cbr.engine.learned.metric import CONVOLUTIONS, NEIGHBOURHOOD, PLAIN
from cbr.engine.learned.reasoner import Learned, gathered
from cbr.engine.learned.sampling import draw_folds, proportional_sample
from cbr.engine.learned.selection import Study, Trials, best_balance, best_rules, run_trials
from cbr.engine.learned.vote import Rule
from signals.arrays import Ints, Progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

_OPTIONS = ("with", "without")
# Limits on time and memory. All of MIT-BIH DS1 is studied; a convolved curve has thousands of columns.
_MOST_STUDIED, _MOST_CONVOLVED = 60_000, 4_000
_FEWEST_TO_TRY, _FEWEST_TO_LEARN = 6, 8  # with fewer, a fold holds out one case and learns from a handful
_FEWEST_TO_CALIBRATE = 50  # a 90% set then rests on five misses
_FEWEST_FOR_FOREST = 100  # leaves hold up to five cases, so fewer would give a tree hardly any questions
_LONG_POINTS = 40  # between the breaths, where convolutions add nothing, and the UCR beats, where they do
_FEW_CASES = 300  # up to here convolutions cost so little that short curves try them too
# scikit-learn's default of 100 trees; fewer in a large library, whose index takes 4 bytes a case and tree.
_TREES, _TREES_WHEN_LARGE, _LARGE = 100, 64, 20_000

_TITLES = {
    PLAIN: "Distance between descriptors",
    NEIGHBOURHOOD: "Learnt distance between descriptors",
    CONVOLUTIONS: "Ridge projection of random convolutions",
}


def fit(
    cases: Sequence[Segment],
    catalogue: Catalogue,
    group_of: Ints,
    kind: str | None,
    seed: int,
    options: Mapping[str, Any],
    progress: Progress,
    known: Mapping[str, Any] | None = None,
) -> Learned:
    """`known` are the fields of a `Choice`. If it was made for these very cases, the search is skipped."""
    if unknown := sorted(set(options) - set(_OPTIONS)):
        raise InputError(f"The learned method has no option {unknown[0]!r}; it has {' and '.join(_OPTIONS)}.")
    mark = fingerprint(cases, catalogue, group_of, (kind, seed, dict(options)))
    choice = Choice(**known) if known and known["fingerprint"] == mark else None
    rng = np.random.default_rng(seed)
    rows = proportional_sample(catalogue.labels, _most_studied(cases, kind), rng)
    studied, labels, subjects = _taken(rows, cases, catalogue.labels, catalogue.subjects)
    gains = {} if choice else _family_gains(studied, labels, subjects, group_of, kind, seed, options)
    paying = choice.families if choice else [name for name, gain in gains.items() if gain.pays]
    options = {"with": paying, **options}
    progress(0.2)
    study = _study(studied, labels, subjects, group_of, kind, options, rng)
    metrics = _candidate_metrics(study.cases, labels)
    if CONVOLUTIONS in metrics:
        study = study.with_convolutions()
    choice = choice or _search(study, metrics, mark, _families(options, gains), part_of(progress, 0.25, 0.8))
    rng.bit_generator.state = choice.random_state
    return _learn(study, studied, choice, _TREES if len(cases) <= _LARGE else _TREES_WHEN_LARGE)


def _search(
    study: Study, metrics: Sequence[str], mark: str, tried: list[dict[str, Any]], progress: Progress
) -> Choice:
    trials, rule, ranked = _choose(study, metrics, study.describer.feature_set, progress)
    calibration, thresholds = _calibrated(trials, rule)
    return Choice(
        mark,
        asdict(rule),
        asdict(calibration),
        thresholds,
        farthest_usual(trials.parts["strangeness", rule.metric], trials.weights) if trials else None,
        _summary(study, trials, rule, ranked, thresholds is not None) | {"families": tried},
        dict(study.rng.bit_generator.state),
    )


def _learn(study: Study, cases: Sequence[Segment], choice: Choice, trees: int) -> Learned:
    describer, rule, everything = study.describer, Rule(**choice.rule), np.arange(len(cases))
    arrays = {"describer": describer.arrays, "metric": study.metric(rule.metric, everything).arrays}
    if rule.forest_share:
        arrays["forest"] = study.forest(trees, everything).arrays
    arrays["familiarity"] = fit_familiarity(
        cases, study.cases, describer, study.folds.fold_of, None, study.rng, choice.farthest
    ).arrays
    settings = {"describer": describer.settings, "group_of": study.group_of.tolist(), **asdict(choice)}
    return Learned(settings, gathered(arrays), (cases, study.cases))


def _taken(
    rows: Ints, cases: Sequence[Segment], labels: Ints, subjects: Ints
) -> tuple[list[Segment], Ints, Ints]:
    return [cases[row] for row in rows.tolist()], labels[rows], subjects[rows]


def _study(
    cases: Sequence[Segment],
    labels: Ints,
    subjects: Ints,
    group_of: Ints,
    kind: str | None,
    options: Mapping[str, Any],
    rng: np.random.Generator,
) -> Study:
    """The cases described and dealt into folds."""
    describer, described = fit_describer(cases, kind, options, rng)
    folds = draw_folds(labels, subjects)
    grouped = describer.feature_set.learn_groups and 0 < group_of.max() < labels.max()
    targets = group_of[labels] if grouped else labels
    return Study(described, {}, labels, targets, subjects, group_of, folds, describer, rng)


def _family_gains(
    cases: Sequence[Segment],
    labels: Ints,
    subjects: Ints,
    group_of: Ints,
    kind: str | None,
    seed: int,
    options: Mapping[str, Any],
) -> dict[str, families.Gain]:
    """Empty where the caller has chosen the families, or there is too little to try them on."""
    names = [name for name in published.CAPTIONS if name not in options.get("without", ())]
    feature_set = features.FEATURE_SETS[features.suited_to(cases, kind)]
    fewest = max(families.FEWEST_CASES, feature_set.fewest_for_families)
    if "with" in options or not names or len(cases) < fewest or group_of.max() == 0:
        return {}
    # Random numbers of its own, so that a fit that keeps no family is the same as one that tried none.
    rng = np.random.default_rng([seed, 1])
    cases, labels, subjects = _taken(families.trial_sample(labels, group_of, rng), cases, labels, subjects)
    present, labels = np.unique(labels, return_inverse=True)
    group_of = np.unique(group_of[present], return_inverse=True)[1]
    study = _study(cases, labels, subjects, group_of, kind, {**options, "with": names}, rng)
    return families.try_families(study, _favourite(study) or NEIGHBOURHOOD, names, seed)


def _families(options: Mapping[str, Any], gains: Mapping[str, families.Gain]) -> list[dict[str, Any]]:
    used = set(options["with"]) - set(options.get("without", ()))
    return [
        {"name": name, "title": title, "used": name in used, **(asdict(gains[name]) if name in gains else {})}
        for name, title in published.CAPTIONS.items()
    ]


def _favourite(study: Study) -> str | None:
    """On long curves the convolutions are seldom beaten, and a few hard cases can make them seem so."""
    return CONVOLUTIONS if study.cases.waves.shape[1] >= _LONG_POINTS else None


def _most_studied(cases: Sequence[Segment], kind: str | None) -> int:
    some = cases[:: 1 + len(cases) // 1000]
    feature_set = features.FEATURE_SETS[features.suited_to(some, kind)]
    costly = feature_set.waveform and np.median([len(case.samples) for case in some]) >= _LONG_POINTS
    return _MOST_CONVOLVED if costly else _MOST_STUDIED


def _choose(
    study: Study, metrics: Sequence[str], feature_set: FeatureSet, progress: Progress
) -> tuple[Trials | None, Rule, list[tuple[Rule, float]]]:
    with_forest = len(study.labels) >= _FEWEST_FOR_FOREST and len(metrics) > 1
    shares = feature_set.forest_shares if with_forest else (0.0,)
    trials = (
        run_trials(study, metrics, any(shares), progress) if len(study.labels) >= _FEWEST_TO_TRY else None
    )
    if trials is None:
        return None, Rule(PLAIN), []
    ranked = best_rules(trials, metrics, shares, _favourite(study))
    return trials, best_balance(trials, ranked[0][0], feature_set.balances), ranked


def _candidate_metrics(cases: Described, labels: Ints) -> list[str]:
    if len(labels) < _FEWEST_TO_LEARN or labels.max() == 0:
        return [PLAIN]
    # On many short sequences the convolutions cost most of the fit, and the descriptors have learnt enough.
    points = cases.waves.shape[1]
    worthwhile = points >= _LONG_POINTS or (points > 0 and len(labels) <= _FEW_CASES)
    return [PLAIN, NEIGHBOURHOOD] + [CONVOLUTIONS] * worthwhile


def _calibrated(trials: Trials | None, rule: Rule) -> tuple[Calibration, list[float] | None]:
    """The calibration, and each class's conformal threshold if there are cases enough."""
    if trials is None or len(trials.truth) < _FEWEST_TO_CALIBRATE or len(np.unique(trials.truth)) < 2:
        return Calibration(), None
    tallies = trials.tallies(rule)
    calibration, _ = calibrate(tallies, trials.truth, trials.weights)
    return calibration, conformal_thresholds(calibration.probabilities(tallies), trials.truth).tolist()


def _summary(
    study: Study, trials: Trials | None, rule: Rule, ranked: Sequence[tuple[Rule, float]], calibrated: bool
) -> dict[str, Any]:
    candidates = [
        {"similarity": _title(one), "loss": loss, **trials.scores(one)} for one, loss in ranked if trials
    ]
    return {
        "similarity": _title(rule),
        "rule": asdict(rule),
        "held_out": "subjects" if study.folds.by_subject else "cases",
        "scores": trials.scores(rule) if trials else None,
        "candidates": candidates,
        "calibrated": calibrated,
        "note": _note(study, calibrated),
    }


def _title(rule: Rule) -> str:
    return _TITLES[rule.metric] + (", with shared leaves of extra trees" if rule.forest_share else "")


def _note(study: Study, calibrated: bool) -> str:
    if study.labels.max() == 0:
        return "This library has one class only, so it cannot be calibrated and every answer is that class."
    if not calibrated:
        return (
            f"This library is too small to calibrate (that takes {_FEWEST_TO_CALIBRATE} cases, and more than "
            "one in a class), so its probabilities are only rough shares of the vote."
        )
    return ""
