"""The contract that every method keeps."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.model_selection import cross_val_score

from cbr.engine import METHODS, NotFitted, Retriever
from signals.errors import InputError
from signals.segment.types import Segment

SPIKE = np.array([70, 70, 71, 70, 96, 52, 70, 71, 70, 70, 69, 70], float)


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    return request.param


@pytest.fixture(scope="module")
def library(draw_breaths):
    return draw_breaths(104)


@pytest.fixture(scope="module")
def queries(draw_breaths):
    return draw_breaths(12, seed=1)[0]


@pytest.fixture(scope="module")
def fitted(method, library):
    return Retriever(method).fit(*library, case_ids=range(1000, 1104))


def test_beats_chance_on_unseen_shapes(fitted, draw_breaths):
    breaths, labels, _ = draw_breaths(80, seed=2)
    assert fitted.score(breaths, labels) > (0.95 if fitted.method == "learned" else 0.35)


@pytest.mark.slow
def test_a_second_fit_gives_the_same_answers_and_leaves_the_input_alone(fitted, library, queries):
    copies = [breath.copy() for breath in library[0]]
    for breath in copies:
        breath.setflags(write=False)
    shares = []
    again = clone(fitted).fit(copies, *library[1:], case_ids=range(1000, 1104), progress=shares.append)
    assert again.retrieve_many(queries) == fitted.retrieve_many(queries)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_all_ways_of_asking_agree(fitted, library, queries):
    table, together = fitted.predict_proba(queries), fitted.retrieve_many(queries, k=4)
    assert list(fitted.classes_) == sorted(set(library[1]))
    assert table.sum(axis=1) == pytest.approx(1)
    for query, row, first, batched in zip(queries, table, fitted.predict(queries), together, strict=True):
        alone = fitted.retrieve(query, k=4)
        assert dict(zip(fitted.classes_, row, strict=True)) == pytest.approx(
            {entry.label: entry.probability for entry in alone.ranking}, abs=1e-4
        )
        assert alone.ranking[0].label == first
        assert [one.case_id for one in alone] == [one.case_id for one in batched]


def test_a_retrieval_is_ordered_and_names_real_cases(fitted, library, queries):
    for found in fitted.retrieve_many(queries):
        chances, similarities = [one.probability for one in found.ranking], [one.similarity for one in found]
        assert chances == sorted(chances, reverse=True)
        assert similarities == sorted(similarities, reverse=True)
        assert 0 <= similarities[-1] <= similarities[0] <= 1
        assert len({one.case_id for one in found}) == 5
        assert [one.label for one in found.rivals] == [one.label for one in found.ranking[:3]]
        assert all(one.label == library[1][one.case_id - 1000] for one in (*found, *found.rivals))


@pytest.mark.parametrize(("k", "expected"), [(0, 0), (70, 70), (500, 104)])
def test_any_number_of_cases_can_be_asked_for(fitted, queries, k, expected):
    assert len({one.case_id for one in fitted.retrieve(queries[0], k)}) == expected


def test_a_new_class_counts_at_once_and_the_old_retriever_is_unchanged(fitted):
    before = fitted.retrieve(SPIKE)
    found = fitted.updated([SPIKE], ["spike"], case_ids=[7]).retrieve(SPIKE)
    assert (found.ranking[0].label, found[0].case_id) == ("spike", 7)
    assert fitted.retrieve(SPIKE) == before
    assert "spike" not in fitted.classes_


def test_adding_one_by_one_is_adding_all_at_once(fitted, draw_breaths, queries):
    breaths, labels, subjects = draw_breaths(6, seed=3)
    stepwise = fitted
    for case in zip(breaths, labels, subjects, strict=True):
        stepwise = stepwise.updated(*([part] for part in case))
    assert stepwise.retrieve_many(queries) == fitted.updated(breaths, labels, subjects).retrieve_many(queries)


def test_an_id_added_again_replaces_its_case(fitted):
    twice = fitted.updated([SPIKE], ["wrong"], case_ids=[7]).updated([SPIKE], ["spike"], case_ids=[7])
    assert "wrong" not in twice.classes_
    assert twice.summary_["cases"] == 105


def test_removed_cases_and_emptied_classes_are_gone(fitted, queries):
    arches = [*range(1000, 1104, 4), 1001, 99999]
    smaller = fitted.updated(removed=arches)
    assert list(smaller.classes_) == ["dip", "ramp", "wave"]
    assert smaller.predict_proba(queries).sum(axis=1) == pytest.approx(1)
    assert {one.case_id for one in smaller.retrieve(queries[0], 200)} == set(range(1000, 1104)) - set(arches)
    with pytest.raises(InputError, match="no case"):
        fitted.updated(removed=range(1000, 1104)).retrieve(queries[0])


def test_withheld_classes_appear_nowhere(fitted, queries):
    found = fitted.retrieve(queries[0], withheld=["arch", "not in this library"])
    named = {one.label for one in (*found.ranking, *found, *found.rivals)} | set(found.plausible or ())
    assert named == {"dip", "ramp", "wave"}
    assert sum(one.probability for one in found.ranking) == pytest.approx(1)


def test_a_loaded_index_answers_alike_and_can_be_saved_over_itself(fitted, queries, tmp_path):
    changed = fitted.updated([SPIKE], [17], ["visitor"], removed=[1002])
    changed.save(tmp_path)
    loaded = Retriever.load(tmp_path)
    loaded.save(tmp_path)
    assert loaded.retrieve_many([*queries, SPIKE]) == changed.retrieve_many([*queries, SPIKE])
    assert json.loads(json.dumps(changed.summary_, allow_nan=False)) == Retriever.load(tmp_path).summary_
    assert loaded.updated([SPIKE[2:] * 2], ["late"]).predict([SPIKE[2:] * 2])[0] == "late"


def test_threads_share_a_retriever(fitted, queries):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fitted.retrieve, queries)) == [fitted.retrieve(query) for query in queries]


def test_an_explanation_finds_no_fault_with_the_same_curve(fitted, queries):
    same, other = fitted.explain(queries[0], queries[0]), fitted.explain(queries[0], SPIKE)
    assert same.disagreement == pytest.approx(np.zeros(len(queries[0])), abs=1e-6)
    assert len(other.disagreement) == len(queries[0])
    assert 0 <= other.disagreement.min() <= other.disagreement.max() <= 1
    assert other.disagreement.max() > 0.2


def test_an_embedding_keeps_a_near_copy_near(fitted, queries):
    points = fitted.embed([queries[0], queries[0] + 0.01 * np.cos(queries[0]), SPIKE])
    assert points.dtype == np.float32
    assert np.linalg.norm(points[0] - points[1]) < np.linalg.norm(points[0] - points[2])
    assert fitted.embed([]).shape == (0, points.shape[1])
    assert fitted.predict_proba([]).shape == (0, 4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("sequences", "labels"),
    [
        ([[60, 65, 62]], ["only"]),
        ([[60.0], [61, 70]], [1, 2]),
        ([[70] * 8] * 110, ["a", "b"] * 55),
        ([np.arange(3 + n) % 5 for n in range(60)], ["one class"] * 60),
        ([np.arange(3 + n) % 5 for n in range(12)], range(12)),
    ],
    ids=["one case", "one sample", "flat", "one class", "a class each"],
)
@pytest.mark.slow
def test_degenerate_libraries_still_answer(method, sequences, labels):
    retriever = Retriever(method).fit(sequences, labels)
    table = retriever.predict_proba([[70] * 8, SPIKE, [3.0], SPIKE * 1e9])
    assert table.sum(axis=1) == pytest.approx(1)
    assert retriever.retrieve(SPIKE).ranking[0].label in set(labels)


def test_breaths_at_another_rate_are_compared_at_two_hertz(method, library):
    retriever, slow = Retriever(method, kind="rsa").fit(library[0][:20], library[1][:20]), library[0][2]
    fast = Segment(np.interp(np.arange(2 * len(slow)) / 2, np.arange(len(slow)), slow), rate_hz=4.0)
    assert retriever.retrieve(fast) == retriever.retrieve(Segment(slow, rate_hz=2.0))
    assert len(retriever.explain(fast, slow).disagreement) == len(fast.samples)


def test_scikit_learn_takes_it_for_a_classifier(library):
    assert is_classifier(Retriever())
    assert cross_val_score(Retriever(), library[0][:40], library[1][:40], cv=2).min() > 0.9
    assert Retriever().set_params(method="dtw").get_params()["method"] == "dtw"


def test_unfitted_says_so():
    with pytest.raises(NotFitted, match="call fit"):
        Retriever().predict([SPIKE])
    assert not hasattr(Retriever(), "classes_")


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: Retriever().fit([], []), "no cases"),
        (lambda: Retriever().fit([SPIKE, []], "ab"), "Sequence 2 is empty"),
        (lambda: Retriever().fit([SPIKE, [1, np.nan]], "ab"), "Sequence 2 has a missing"),
        (lambda: Retriever().fit([["a", "b"]], "a"), "not a row of numbers"),
        (lambda: Retriever().fit(SPIKE, "a"), "not one row"),
        (lambda: Retriever().fit([SPIKE], "ab"), "1 sequences but 2 labels"),
        (lambda: Retriever().fit([SPIKE], [None]), "no label"),
        (lambda: Retriever().fit([SPIKE], [["a"]]), "neither text nor a number"),
        (lambda: Retriever().fit([SPIKE, SPIKE], "ab", case_ids=[1, 1]), "share an id"),
        (lambda: Retriever("best").fit([SPIKE], "a"), "no method 'best'"),
        (lambda: Retriever(kind="eeg").fit([SPIKE], "a"), "no kind 'eeg'"),
        (lambda: Retriever(options={"theta": 4}).fit([SPIKE], "a"), "no option 'theta'"),
        (lambda: Retriever(options={"with": ["x"]}).fit([SPIKE], "a"), "no descriptor 'x'"),
        (lambda: Retriever().fit([SPIKE], "a").retrieve(SPIKE, k=-1), "cannot be shown"),
    ],
)
def test_bad_input_is_named(work, message):
    with pytest.raises(InputError, match=message):
        work()
