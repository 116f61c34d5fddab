"""Fits the similarity to a library, with nothing for the user to tune."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.learned.calibration import Calibration, calibrate, conformal_thresholds
from cbr.engine.learned.describer import fit_describer
from cbr.engine.learned.familiarity import strangeness_limit
from cbr.engine.learned.metric import CONVOLUTIONS, NEIGHBOURHOOD, PLAIN
from cbr.engine.learned.reasoner import Learned, gathered
from cbr.engine.learned.sampling import draw_folds, proportional_sample
from cbr.engine.learned.selection import Study, Trials, best_balance, best_rules, run_trials
from cbr.engine.learned.vote import Rule
from signals.arrays import Progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

_OPTIONS = ("with", "without")
_MOST_STUDIED = 60_000
_FEWEST_TO_LEARN, _FEWEST_TO_CALIBRATE, _FEWEST_FOR_FOREST = 8, 50, 100
_FEWEST_POINTS_TO_CONVOLVE = 40
_TREES, _TREES_WHEN_LARGE = 128, 48

_TITLES = {
    PLAIN: "Distance between descriptors",
    NEIGHBOURHOOD: "Learnt distance between descriptors",
    CONVOLUTIONS: "Ridge projection of random convolutions",
}


def fit(
    cases: Sequence[Segment],
    catalogue: Catalogue,
    kind: str | None,
    seed: int,
    options: Mapping[str, Any],
    progress: Progress,
) -> Learned:
    if unknown := sorted(set(options) - set(_OPTIONS)):
        raise InputError(f"The learned method has no option {unknown[0]!r}; it has {' and '.join(_OPTIONS)}.")
    rng = np.random.default_rng(seed)
    studied = proportional_sample(catalogue.labels, _MOST_STUDIED, rng)
    labels, subjects = catalogue.labels[studied], catalogue.subjects[studied]
    describer, described = fit_describer([cases[row] for row in studied.tolist()], kind, options, rng)
    study = Study(
        described, labels, subjects, draw_folds(labels, subjects), describer.arrays["emphasis"], rng
    )
    progress(0.1)

    metrics = _candidate_metrics(study)
    with_forest = len(labels) >= _FEWEST_FOR_FOREST and len(metrics) > 1
    shares = describer.feature_set.forest_shares if with_forest else (0.0,)
    trials = run_trials(study, metrics, any(shares), part_of(progress, 0.1, 0.75))
    ranked = best_rules(trials, metrics, shares) if trials else []
    rule = best_balance(trials, ranked[0][0], describer.feature_set.balances) if trials else Rule(PLAIN)

    everything = np.arange(len(labels))
    arrays = {"describer": describer.arrays, "metric": study.metric(rule.metric, everything).arrays}
    if rule.forest_share:
        trees = _TREES if len(cases) <= 20_000 else _TREES_WHEN_LARGE
        arrays["forest"] = study.forest(trees, everything).arrays
    doubt = _doubt(trials, rule)
    settings = {
        "describer": describer.settings,
        "rule": asdict(rule),
        **doubt,
        "summary": _summary(study, trials, rule, ranked, doubt["thresholds"] is not None),
    }
    return Learned(settings, gathered(arrays))


def _candidate_metrics(study: Study) -> list[str]:
    if len(study.labels) < _FEWEST_TO_LEARN or study.labels.max() == 0:
        return [PLAIN]
    long_enough = study.cases.waves.shape[1] >= _FEWEST_POINTS_TO_CONVOLVE
    return [PLAIN, NEIGHBOURHOOD] + [CONVOLUTIONS] * long_enough


def _doubt(trials: Trials | None, rule: Rule) -> dict[str, Any]:
    """The settings that say how far an answer can be trusted."""
    doubt = {"calibration": asdict(Calibration()), "thresholds": None, "strangeness_limit": None}
    if trials is None:
        return doubt
    limit = strangeness_limit(trials.parts["strangeness", rule.metric], trials.weights)
    if len(trials.truth) < _FEWEST_TO_CALIBRATE or len(np.unique(trials.truth)) < 2:
        return {**doubt, "strangeness_limit": limit}
    tallies = trials.tallies(rule)
    calibration, _ = calibrate(tallies, trials.truth, trials.weights)
    thresholds = conformal_thresholds(calibration.probabilities(tallies), trials.truth)
    return {"calibration": asdict(calibration), "thresholds": thresholds.tolist(), "strangeness_limit": limit}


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
