"""What the learned method promises beyond the contract."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.retrieval.paper_claims import read
from cbr.engine import Retriever
from cbr.engine.evaluation.metrics import calibration
from signals.segment.types import Segment


@pytest.fixture(scope="module")
def clean(draw_breaths):
    """Thousands of cases in classes far apart, so that trees would have huge pure leaves."""
    return Retriever().fit(*draw_breaths(2000))


@pytest.fixture(scope="module")
def doubtful(draw_breaths):
    return Retriever().fit(*draw_breaths(600, noise_bpm=9))


@pytest.mark.slow
def test_the_ranking_is_the_vote_of_the_cases_and_the_heaviest_are_shown(draw_breaths):
    breaths, labels, _ = draw_breaths(200, noise_bpm=5)
    retriever = Retriever().fit(breaths, labels)
    for query in draw_breaths(10, seed=1, noise_bpm=5)[0]:
        everyone, votes = retriever.retrieve(query, k=200), Counter()
        for case in everyone:
            votes[case.label] += case.weight
        heaviest = sorted(everyone, key=lambda case: -case.weight)
        assert sum(votes.values()) == pytest.approx(1)
        assert [label for label, _ in votes.most_common()] == [one.label for one in everyone.ranking]
        assert {case.case_id for case in retriever.retrieve(query)} == {case.case_id for case in heaviest[:5]}


@pytest.mark.parametrize("label", ["dip", "never seen"])
def test_one_retained_twin_outvotes_thousands(clean, draw_breaths, label):
    query = draw_breaths(1, seed=5)[0][0]
    twin = query + np.random.default_rng(0).normal(0, 0.01, len(query))
    assert clean.predict([query])[0] == "arch"
    found = clean.updated([twin], [label], case_ids=[-1]).retrieve(query)
    assert (found.ranking[0].label, found[0].case_id) == (label, -1)


def test_one_mislabelled_case_does_not_turn_its_class(clean, draw_breaths):
    breaths, labels, _ = draw_breaths(200, seed=6)
    assert clean.updated(breaths[:1], ["dip"]).score(breaths[1:], labels[1:]) > 0.99


def test_a_few_cases_of_a_new_class_are_recognised_without_a_refit(clean):
    rng = np.random.default_rng(0)
    spikes = [70 + rng.normal(0, 0.3, 14) + rng.uniform(15, 20) * (np.arange(14) == 6) for _ in range(13)]
    assert set(clean.updated(spikes[:3], ["spike"] * 3).predict(spikes[3:])) == {"spike"}


def test_neighbours_come_from_different_subjects(clean, draw_breaths):
    query = draw_breaths(1, seed=5)[0][0]
    copies = query + np.random.default_rng(0).normal(0, 0.02, (100, len(query)))
    crowded = clean.updated(copies, ["arch"] * 100, ["one person"] * 100, case_ids=range(-100, 0))
    found = crowded.retrieve(query)
    assert [case.case_id < 0 for case in found] == [True, False, False, False, False]
    assert len({case.case_id // 4 % 6 for case in found.neighbours[1:]}) == 4
    assert {case.label for case in found} == {"arch"}


def test_probabilities_and_sets_hold_on_new_cases(doubtful, draw_breaths):
    breaths, labels, _ = draw_breaths(2000, seed=1, noise_bpm=9)
    found, truth = doubtful.retrieve_many(breaths), np.array(labels)
    right = np.array([one.ranking[0].label for one in found]) == truth
    covered = np.array([label in one.plausible for one, label in zip(found, labels, strict=True)])
    assert 0.5 < right.mean() < 0.87
    assert calibration([one.ranking[0].probability for one in found], right)["error"] < 0.06
    assert all(0.83 < covered[truth == label].mean() < 0.97 for label in set(labels))
    assert doubtful.summary_["held_out"] == "subjects"


def test_a_likely_class_is_never_ruled_out(clean, draw_breaths):
    """In an easy library nine in ten cases of a class get nearly all the vote, which no doubtful query does."""
    found = clean.retrieve_many(draw_breaths(1000, seed=1, noise_bpm=9)[0])
    rivals = [(one.ranking[1].label, one.plausible) for one in found if one.ranking[1].probability >= 0.2]
    assert len(rivals) > 10
    assert all(label in plausible for label, plausible in rivals)


def test_a_small_library_says_that_it_is_not_calibrated(draw_breaths):
    retriever = Retriever().fit(*draw_breaths(12))
    breaths, labels, _ = draw_breaths(40, seed=1)
    found = retriever.retrieve(breaths[0])
    assert (found.calibrated, found.plausible, retriever.summary_["calibrated"]) == (False, None, False)
    assert "too small to calibrate" in retriever.summary_["note"]
    assert retriever.score(breaths, labels) > 0.95


def test_noise_and_other_kinds_are_unfamiliar_until_retained(clean, draw_breaths):
    def share(retriever, queries):
        return np.mean([one.unfamiliar for one in retriever.retrieve_many(queries)])

    ordinary, noise = draw_breaths(200, seed=1)[0], np.random.default_rng(0).normal(70, 4, (100, 15))
    aliens = [ordinary[0] / 1000, np.sin(np.linspace(0, 3, 400))]
    assert share(clean, ordinary) <= 0.05
    assert share(clean, noise) >= 0.95
    assert share(clean, aliens) == 1
    assert share(clean.updated([noise[0], *aliens], "abc"), [noise[0], *aliens]) == 0


def test_a_rate_that_touches_zero_is_unfamiliar_but_a_signal_about_zero_may_go_lower(draw_breaths):
    breaths, labels, _ = draw_breaths(4)
    rates, swings = [3 * one - 140 for one in breaths], [one - one.mean() for one in breaths]
    dropout = np.where(np.arange(len(rates[0])) == 0, 0, rates[0])
    assert Retriever().fit(rates, labels).retrieve(dropout).unfamiliar
    assert not Retriever().fit(rates, labels).retrieve(0.6 * rates[0]).unfamiliar
    assert not Retriever().fit(swings, labels).retrieve(3 * swings[0]).unfamiliar


@pytest.mark.slow
def test_context_is_used_and_may_be_missing_on_either_side(draw_breaths):
    def with_age(count, seed):
        breaths, shapes, _ = draw_breaths(count, seed)
        ages = np.random.default_rng(seed).choice([20.0, 70.0], count)
        cases = [Segment(one, 2.0, context={"age": age}) for one, age in zip(breaths, ages, strict=True)]
        return cases, [f"{shape} {age}" for shape, age in zip(shapes, ages, strict=True)]

    (cases, labels), (queries, truth) = with_age(160, 0), with_age(40, 1)
    cases[::10] = [replace(case, context={}) for case in cases[::10]]
    retriever = Retriever().fit(cases, labels)
    bare = retriever.predict([query.samples for query in queries])
    assert retriever.score(queries, truth) >= 0.9
    assert [label.split()[0] for label in bare] == [label.split()[0] for label in truth]
    without = Retriever(options={"without": ["context"]}).fit(cases, labels)
    assert np.array_equal(
        without.predict_proba(queries), without.predict_proba([one.samples for one in queries])
    )


def test_convolutions_are_chosen_for_a_pattern_that_moves():
    rng, labels = np.random.default_rng(0), [0, 1] * 50
    series = rng.normal(0, 0.3, (100, 80)) + np.sin(np.arange(80) / 6 + rng.uniform(0, 7, (100, 1)))
    for row, label in zip(series, labels, strict=True):
        start = rng.integers(5, 65)
        row[start : start + 8] += (
            np.array([0, 0, 2, 2, -1, -1, -1, -1])[:: 1 if label else -1] * np.hanning(12)[2:-2]
        )
    retriever = Retriever().fit(series[:50], labels[:50])
    assert retriever.summary_["rule"]["metric"] == "convolutions"
    assert retriever.score(series[50:], labels[50:]) >= 0.9


def test_an_explanation_points_at_the_difference_and_at_what_counts(clean, draw_breaths):
    case = draw_breaths(1, seed=5)[0][0]
    found = clean.explain(case + 5 * (np.arange(len(case)) == 7), case)
    assert np.flatnonzero(found.disagreement > 0.1).tolist() == [7]
    assert sum(found.weights.values()) == pytest.approx(1)
    assert (
        clean.explain(case, case).weights["Swing"] > 2 * clean.explain(case * 4 - 210, case).weights["Swing"]
    )


@pytest.mark.parametrize("family", ["d4", "sbsa", "dynalet"])
def test_each_published_descriptor_alone_can_carry_the_vote(family, draw_breaths):
    own = [
        "waveform",
        "shape",
        "swing",
        "length",
        "level",
        "timing",
        "asymmetry",
        "roughness",
        "spectrum",
        "steepness",
    ]
    retriever = Retriever(options={"with": [family], "without": own}).fit(*draw_breaths(60))
    assert retriever.score(*draw_breaths(40, seed=1)[:2]) > 0.7


def test_real_breaths_are_told_apart(shared_data):
    library, queries = read("breaths", 0), read("breaths", 1)
    retriever = Retriever().fit(library.sequences, library.labels, subjects=library.labels)
    assert retriever.score(queries.sequences, queries.labels) >= 0.56
    assert retriever.summary_["held_out"] == "cases"
