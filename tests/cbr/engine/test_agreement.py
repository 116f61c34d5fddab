from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from cbr.engine.evaluation import agreement, confusions, splits
from cbr.engine.evaluation.cases import Cases


def raters(count, cases=200, seed=0):
    """Simulated raters, each wrong or silent now and then."""
    rng = np.random.default_rng(seed)
    truth = rng.choice(list("NSVF"), cases, p=[0.6, 0.2, 0.15, 0.05])
    slips = [rng.choice(["N", "S", "V", "Q", ""], cases) for _ in range(count)]
    return [np.where(rng.random(cases) < 0.3, slip, truth) for slip in slips]


def reference(first, second):
    named = (first != "") & (second != "")
    return cohen_kappa_score(first[named], second[named])


@pytest.mark.parametrize("count", [2, 3, 5])
def test_kappa_is_the_mean_of_scikit_learns_over_the_pairs(count):
    pairs = list(combinations(raters(count), 2))
    expected = np.mean([reference(*pair) for pair in pairs])
    assert agreement(pairs)["kappa"]["value"] == pytest.approx(expected, abs=1e-12)


def test_the_interval_is_that_of_resampling_whole_subjects():
    first, second = raters(2, cases=240)
    subjects, rng = np.arange(240) // 20, np.random.default_rng(1)
    second[subjects < 4] = first[subjects < 4]
    draws = [(20 * rng.integers(12, size=(12, 1)) + np.arange(20)).ravel() for _ in range(400)]
    expected = np.percentile([reference(first[rows], second[rows]) for rows in draws], [2.5, 97.5])
    by_subject, by_case = (
        agreement([(first, second)], known)["kappa"] for known in (subjects.tolist(), None)
    )
    assert [by_subject["low"], by_subject["high"]] == pytest.approx(expected, abs=0.025)
    assert by_subject["high"] - by_subject["low"] > 1.3 * (by_case["high"] - by_case["low"])


def test_too_little_to_go_on_gives_no_kappa_or_no_interval():
    assert agreement([([], [])]) == agreement([(["N"], [""])]) == {"cases": 0, "alike": None, "kappa": None}
    assert agreement([(["N", "N"], ["N", "N"])]) == {"cases": 2, "alike": 1, "kappa": None}
    assert agreement([(list("NV"), list("NV"))], ["a", "a"])["kappa"] == {
        "value": 1,
        "low": None,
        "high": None,
    }


def test_confusions_have_no_direction_and_pass_over_silence():
    assert confusions([(["N", "S", "V", "", "V"], ["S", "N", "F", "N", "V"])]) == [
        ("N", "S", 2),
        ("F", "V", 1),
    ]


def test_an_even_draw_fills_up_from_the_larger_classes_and_its_order_hides_them():
    labels = np.repeat(list("NVF"), [500, 100, 5])
    assert np.unique(labels[splits.drawn(labels, 45, evenly=True)], return_counts=True)[1].tolist() == [
        5,
        20,
        20,
    ]
    draws = np.array([splits.drawn(labels, 45, seed, evenly=True) for seed in range(300)])
    assert (draws[7] == splits.drawn(labels, 45, 7, evenly=True)).all()
    for label, share in (("F", 5 / 45), ("N", 20 / 45)):
        by_third = (labels[draws] == label).reshape(300, 3, 15).mean(axis=(0, 2))
        assert by_third == pytest.approx([share] * 3, abs=0.025)


def test_cases_are_kept_apart_from_the_same_subject_under_any_pseudonym():
    signals = [np.arange(4.0) + shift for shift in range(6)]
    library = Cases.of(signals[:5], "NNNNN", ["asked", "alias", "alias", "other", None])
    queries = Cases.of([signals[5], signals[1]], "NN", ["asked", None])
    assert library.apart_from(queries).ids.tolist() == [3, 4]
