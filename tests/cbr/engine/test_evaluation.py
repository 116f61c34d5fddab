import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference
from sklearn.calibration import calibration_curve
from sklearn.dummy import DummyClassifier

from cbr.engine import Retriever
from cbr.engine.evaluation import metrics, splits
from cbr.engine.evaluation.bootstrap import paired_difference, subject_bootstrap
from cbr.engine.evaluation.cases import Cases
from cbr.engine.evaluation.outcomes import Outcomes
from cbr.engine.evaluation.protocols import Plan, evaluate
from cbr.engine.evaluation.summary import compare, summarise
from signals.errors import InputError

pairs = st.lists(st.tuples(st.sampled_from("abcd"), st.sampled_from("abce")), min_size=1, max_size=40)


def people(subjects=24, each=5, classes=4, seed=0, first_id=0):
    """Every subject has a shape of their own and one label, which has nothing to do with the shape."""
    rng = np.random.default_rng(seed)
    shapes, labels = rng.normal(70, 5, (subjects, 16)), rng.permutation(subjects) % classes
    owners = np.repeat(np.arange(subjects), each)
    sequences = list(shapes[owners] + rng.normal(0, 0.2, (len(owners), 16)))
    names = [f"p{seed}-{owner}" for owner in owners]
    return Cases.of(sequences, labels[owners].tolist(), names, first_id + np.arange(len(owners)))


def run(cases, queries=None, **settings):
    return evaluate(Plan(**{"methods": ("dft",), **settings}), cases, queries)


@pytest.mark.filterwarnings("ignore:A single label")
@given(pairs)
def test_class_scores_equal_scikit_learns(rows):
    truth, predicted = zip(*rows, strict=True)
    scores = metrics.class_scores(truth, predicted)
    expected = reference.precision_recall_fscore_support(truth, predicted, zero_division=0)
    for name, column in zip(("precision", "sensitivity", "f1", "support"), expected, strict=True):
        assert [score[name] for score in scores.values()] == pytest.approx(column)
    assert metrics.macro_f1(scores) == pytest.approx(reference.f1_score(truth, predicted, average="macro"))
    matrix = metrics.confusion_matrix(truth, predicted, list(scores))
    assert matrix.tolist() == [[rows.count((true, called)) for called in scores] for true in scores]


def test_a_summary_equals_scikit_learn_on_the_retrievers_own_probabilities():
    library, queries = people(classes=6), people(classes=6, seed=1)
    groups = {"0": "low", "1": "low", "2": "high", "3": "high"}
    figures = summarise(run(library, queries, protocol="queries").outcomes["dft"], groups)
    retriever = Retriever("dft").fit(library.sequences, library.labels)
    shares, first = retriever.predict_proba(queries.sequences), retriever.predict(queries.sequences)
    truth = np.array(queries.labels)
    assert figures["top1"] == pytest.approx(reference.accuracy_score(truth, first))
    assert figures["top3"] == pytest.approx(reference.top_k_accuracy_score(truth, shares, k=3))
    assert figures["top1_baseline"] == pytest.approx(DummyClassifier().fit(truth, truth).score(truth, truth))
    grouped = ([groups.get(label, label) for label in side] for side in (truth, first))
    report = reference.classification_report(*grouped, output_dict=True, zero_division=0)
    assert {name: score["f1"] for name, score in figures["groups"].items()} == pytest.approx(
        {name: report[name]["f1-score"] for name in ("low", "high", "4", "5")}
    )
    by_subject = [row["top1"] for row in figures["subjects"]]
    assert by_subject == sorted(by_subject)
    assert np.mean(by_subject) == pytest.approx(figures["top1"])
    assert json.loads(json.dumps(figures, allow_nan=False)) == figures


def test_calibration_equals_scikit_learns():
    rng = np.random.default_rng(0)
    confidence = np.round(rng.uniform(0.2, 1, 500), 2)
    correct = rng.uniform(size=500) < confidence**2
    accuracy, stated = calibration_curve(correct, confidence, n_bins=10)
    found = metrics.calibration(confidence, correct)
    assert found["accuracy"] == pytest.approx(accuracy)
    assert found["confidence"] == pytest.approx(stated)
    assert found["error"] == pytest.approx(np.average(abs(accuracy - stated), weights=found["count"]))


def test_accuracy_by_share_answered_is_scikit_learns_precision_at_each_threshold():
    rng = np.random.default_rng(0)
    confidence = np.round(rng.uniform(size=300), 1)
    correct = rng.uniform(size=300) < confidence
    precision, _, thresholds = reference.precision_recall_curve(correct, confidence)
    curve = metrics.risk_coverage(confidence, correct)
    assert curve["threshold"] == pytest.approx(thresholds[::-1])
    assert curve["accuracy"] == pytest.approx(precision[-2::-1])
    assert curve["answered"] == pytest.approx([np.mean(confidence >= t) for t in curve["threshold"]])


def test_coverage_is_counted_per_class():
    found = metrics.coverage(["a", "a", "b", "b"], [True, False, True, True], [1, 1, 2, 4])
    assert found == {"queries": 4, "overall": 0.75, "mean_size": 2, "classes": {"a": 0.5, "b": 1}}


def test_intervals_are_as_wide_as_the_subjects_make_them():
    subjects = np.repeat(np.arange(100), 25).tolist()
    hits = np.repeat(np.arange(100) % 2, 25)
    for given_subjects, independent in ((subjects, 100), (None, 2500)):
        estimate = subject_bootstrap(hits, given_subjects)
        assert estimate["high"] - estimate["low"] == pytest.approx(1.96 / math.sqrt(independent), rel=0.1)
    assert subject_bootstrap(hits, ["one"] * 2500) == {"value": 0.5, "low": None, "high": None}


def test_pairing_finds_a_small_steady_gain_that_separate_intervals_hide():
    subjects = np.repeat(np.arange(20), 25).tolist()
    before = np.tile(np.arange(25), 20) < np.array(subjects)
    after = np.tile(np.arange(25), 20) <= np.array(subjects)
    assert subject_bootstrap(after, subjects)["low"] < subject_bootstrap(before, subjects)["value"]
    assert paired_difference(before, after, subjects) == pytest.approx(
        {"value": 0.04, "low": 0.04, "high": 0.04}
    )


@pytest.mark.parametrize("method", ["learned", "d4-best"])
@pytest.mark.slow
def test_the_default_protocol_reports_chance_where_a_split_by_case_flatters(method):
    cases = people(subjects=60)
    honest = summarise(evaluate(Plan(methods=(method,), folds=3), cases).outcomes[method])
    flattered = run(cases, methods=(method,), protocol="cases", folds=3)
    assert honest["top1_interval"][0] <= honest["top1_baseline"] == 0.25 <= honest["top1_interval"][1]
    assert flattered.outcomes[method].hits().mean() > 0.9
    assert flattered.warnings[0].startswith("Optimistic")


def test_nothing_is_fitted_on_the_subjects_that_are_asked(monkeypatch):
    cases, seen, fit = people(), [], Retriever.fit

    def watched(self, sequences, labels, subjects, **rest):
        seen.append(set(subjects))
        return fit(self, sequences, labels, subjects, **rest)

    monkeypatch.setattr(Retriever, "fit", watched)
    outcomes = run(cases).outcomes["dft"]
    assert Counter(subject for fold in seen for subject in fold) == dict.fromkeys(cases.subjects, 4)
    assert outcomes.case_ids.tolist() == cases.ids.tolist()
    assert not (outcomes.subjects[outcomes.neighbour_ids] == outcomes.subjects[:, None]).any()


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("pqrstuv")), min_size=1, max_size=40))
def test_subject_folds_keep_subjects_whole_and_use_every_fold(rows):
    labels, subjects = zip(*rows, strict=True)
    folds = splits.subject_folds(labels, subjects, 4).tolist()
    assert len(set(zip(subjects, folds, strict=True))) == len(set(subjects))
    assert len(set(folds)) == min(4, len(set(subjects)))


def test_the_papers_share_of_each_class_is_rounded_up():
    labels = np.array(["rare"] * 3 + ["common"] * 10)
    assert Counter(labels[splits.class_share(labels, 70)]) == {"rare": 3, "common": 7}
    assert Counter(labels[splits.class_share(labels, 10)]) == {"rare": 1, "common": 1}


def test_the_learning_curve_rises_and_is_marked_optimistic():
    evaluation = run(people(), protocol="curve", methods=("dft", "dtw"))
    for points in evaluation.curves.values():
        assert [point["percent"] for point in points] == [*range(10, 100, 10)]
        assert [point["queries"] for point in points] == [*range(108, 0, -12)]
        assert points[0]["top1"] < 0.8 < points[-1]["top1"]
    assert len(evaluation.outcomes["dtw"]) == 60
    assert evaluation.warnings[0].startswith("Optimistic")


def test_the_seed_alone_decides_the_answers():
    first, again, other = (run(people(), seed=seed).outcomes["dft"] for seed in (1, 1, 2))
    assert summarise(Outcomes.from_bytes(first.to_bytes())) == summarise(again)
    assert not compare(first, again).changed_rows()
    changed = compare(first, other)
    assert changed.changed_rows()
    assert changed.top1["value"] == pytest.approx((changed.fixed - changed.broken) / len(first))


def test_shared_subjects_duplicates_and_unknown_classes_are_named():
    library = people(classes=3)
    queries = Cases.of(library.sequences[:7], [*library.labels[:6], "new"], library.subjects[:7])
    evaluation = run(library, queries, protocol="queries")
    text = " ".join(evaluation.warnings)
    for words in (
        "share 2 subjects",
        "duplicate of 7 query cases",
        "no case of the class “new”",
        "means little",
    ):
        assert words in text
    assert evaluation.outcomes["dft"].hits(3).tolist() == [True] * 6 + [False]
    assert run(people(classes=6), people(classes=6, seed=1), protocol="queries").warnings == []


def test_a_class_with_one_case_and_missing_subjects_are_named():
    cases = people()
    text = " ".join(run(Cases.of(cases.sequences, ["odd", *cases.labels[1:]])).warnings)
    assert "Only one case stands for the class “odd”" in text
    assert "no subjects to group by" in text


def test_a_sample_is_declared():
    evaluation = run(people(), sample=40)
    assert len(evaluation.outcomes["dft"]) == 40
    assert "sample of 40 of the 120" in evaluation.warnings[0]


@pytest.mark.parametrize(
    ("cases", "words"),
    [(Cases.of([], []), "empty"), (people(subjects=1), "one subject"), (people(3, each=1), "only one case")],
)
def test_libraries_that_cannot_be_divided_are_refused(cases, words):
    with pytest.raises(InputError, match=words):
        run(cases)
