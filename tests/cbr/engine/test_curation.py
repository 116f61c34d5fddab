"""The computations behind health, condensing, grouping and the map, on synthetic clouds of points."""

import numpy as np
import pytest
from sklearn.manifold import trustworthiness
from sklearn.neighbors import KNeighborsClassifier

from cbr.engine.curation import condensing_audit, grouping, layout
from cbr.engine.curation.condensing import condense
from cbr.engine.curation.label_noise import doubt_labels, weigh_labels
from cbr.engine.evaluation import cautions, protocols
from cbr.engine.evaluation.cases import Cases
from tests.world import SHAPES, breath


def clouds(sizes, subjects=8, seed=0):
    """Points, labels and subjects of well-parted classes."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return (
        8 * np.eye(6)[labels] + rng.normal(size=(len(labels), 6)),
        labels,
        rng.integers(subjects, size=len(labels)),
    )


def weighed(points, labels, subjects):
    return weigh_labels(points, labels, subjects, np.arange(len(labels)))


@pytest.mark.parametrize("subjects", [1, 8, 300])
def test_flipped_labels_are_the_most_suspect_and_their_true_class_is_the_rival(subjects):
    points, truth, subject_of = clouds([400, 150, 50], subjects)
    flipped, labels = np.arange(0, 600, 30), truth.copy()
    labels[flipped] = (truth[flipped] + 1) % 3
    doubts = weighed(points, labels, subject_of)
    assert set(np.argsort(-doubts.suspicion)[: len(flipped)]) == set(flipped)
    assert set(np.flatnonzero(doubts.contradicted)) == set(flipped)
    assert (doubts.rival[flipped] == truth[flipped]).all()
    assert (labels[doubts.witness[flipped]] == doubts.rival[flipped]).all()


def test_a_subject_cannot_vouch_for_itself_but_a_slip_ranks_above_a_rare_patient():
    points, labels, subjects = clouds([200, 200])
    rare, slip = np.arange(30), 100
    subjects[rare], labels[rare], labels[slip] = 99, 1, 1
    doubts = weighed(points, labels, subjects)
    assert doubts.contradicted[rare].all()
    assert doubts.suspicion[slip] > doubts.suspicion[rare].max()


def test_a_class_that_no_other_subject_has_is_not_judged():
    points, labels, _ = clouds([40, 40, 40])
    doubts = weighed(points, labels, labels)
    assert not doubts.judged.any()
    assert not doubts.contradicted.any()


def test_a_similarity_that_could_learn_a_wrong_label_by_heart_does_not_hide_it():
    rng, phase = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 48)
    waves = [np.sin((1 + row % 2) * phase) + rng.normal(0, 0.3, 48) for row in range(32)]
    labels = [row % 2 if row != 5 else 0 for row in range(32)]
    doubts = doubt_labels(Cases.of(waves, labels))
    assert np.flatnonzero(doubts.contradicted).tolist() == [5]


@pytest.mark.parametrize("count", [1, 2])
def test_the_smallest_libraries_have_no_label_in_doubt(count):
    cases = Cases.of([breath("normal", seed) for seed in range(count)], range(count))
    assert doubt_labels(cases, "rsa").contradicted.tolist() == [False] * count


def test_condensing_keeps_every_class_and_subject_and_the_answers():
    points, labels, subjects = clouds([2000, 300, 4])
    kept = condense(points, labels, labels, subjects, 0.1)
    assert len(set(kept)) == len(kept) == 230
    assert set(zip(labels[kept], subjects[kept], strict=True)) >= {
        (one, s) for one in (0, 1) for s in range(8)
    }
    queries, truth, _ = clouds([100, 100, 100], seed=1)
    assert KNeighborsClassifier(1).fit(points[kept], labels[kept]).score(queries, truth) > 0.99


def test_condensing_loses_no_class_even_when_there_are_more_classes_than_places():
    labels = np.arange(40) // 2
    kept = condense(np.random.default_rng(0).normal(size=(40, 3)), labels, labels % 2, labels * 0, 0.1)
    assert set(labels[kept]) == set(labels)


def breaths(subject_of):
    rows = [(breath(label, seed), label, subject_of(label, seed)) for label in SHAPES for seed in range(10)]
    return Cases.of(*zip(*rows, strict=True))


@pytest.mark.slow
def test_the_condensed_library_is_chosen_and_fitted_without_the_subjects_that_are_asked():
    cases, plan = breaths(lambda label, seed: seed % 2), protocols.Plan(kind="rsa")
    effect = condensing_audit.audit(plan, cases, 0.5)
    usual = protocols.evaluate(plan, cases).outcomes["learned"]
    assert (effect.whole.probabilities == usual.probabilities).all()
    subjects, shown = np.array(cases.subjects), effect.condensed.neighbour_ids
    assert (subjects[shown] != subjects[:, None]).all()
    assert len(np.unique(shown)) <= 20 < len(np.unique(usual.neighbour_ids))


def test_condensing_is_audited_by_case_where_folds_by_subject_would_hide_any_loss():
    effect = condensing_audit.audit(
        protocols.Plan(kind="rsa", folds=2), breaths(lambda label, seed: label), 0.5
    )
    assert effect.protocol == "cases"
    assert cautions.OPTIMISTIC in effect.warnings
    assert effect.whole.hits().mean() > 0.8


def test_the_suggested_order_meets_every_class_in_as_many_steps_as_there_are_classes():
    points, truth, _ = clouds([1500, 60, 60, 30])
    members = grouping.group(points)
    assert sorted(np.concatenate(members)) == list(range(len(points)))
    assert all(len(set(truth[rows])) == 1 for rows in members)
    centres, sizes = np.array([points[rows].mean(axis=0) for rows in members]), np.array([*map(len, members)])
    labels = np.full(len(members), grouping.UNLABELLED)
    for _ in range(4):
        row = grouping.worth(centres, sizes, labels).argmax()
        labels[row] = truth[members[row][0]]
    assert set(labels) == {grouping.UNLABELLED, 0, 1, 2, 3}


def test_what_the_library_knows_already_is_offered_last():
    centres, sizes, labels = 10 * np.eye(2), np.array([500, 5]), np.full(2, grouping.UNLABELLED)
    assert grouping.worth(centres, sizes, labels).argmax() == 0
    assert grouping.worth(centres, sizes, labels, np.array([0.1, 14.0])).argmax() == 1


def test_a_segment_left_out_takes_its_unshown_like_along():
    points, truth, _ = clouds([200, 40])
    shown = grouping.spanning(points, 18)
    marked = np.isin(np.arange(240), shown[truth[shown] == 1])
    assert 0 < marked.sum() < 18
    assert (grouping.with_their_like(points, shown, marked) == truth).all()


def test_the_map_keeps_neighbours_together_beyond_its_landmarks(monkeypatch):
    monkeypatch.setattr(layout, "_LANDMARKS", 120)
    points, labels, _ = clouds([500, 200, 10])
    places = layout.lay_out(points, labels)
    assert places.min() >= 0
    assert places.max() <= 1
    assert trustworthiness(points, places) > 0.85
    assert KNeighborsClassifier(1).fit(places[::2], labels[::2]).score(places[1::2], labels[1::2]) == 1


@pytest.mark.parametrize("count", [1, 2, 40])
def test_equal_points_still_get_a_map_a_group_and_a_check(count):
    points, labels = np.ones((count, 4)), np.zeros(count, int)
    assert np.isfinite(layout.lay_out(points, labels)).all()
    assert [len(rows) for rows in grouping.group(points)] == [count]
    assert not weighed(points, labels, labels).contradicted.any()
