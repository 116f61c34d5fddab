"""Two sides compared, against SciPy's tests and against populations whose difference is known."""

import numpy as np
import pytest
from scipy import stats

from signals.groups import compare_groups, subject_means, too_few


def apart(first, second):
    subjects = [{"x": (one, np.nan)} for one in first] + [{"x": (np.nan, one)} for one in second]
    return compare_groups(subjects, ["x"], paired=False)[0]


def within(first, second):
    return compare_groups([{"x": pair} for pair in zip(first, second, strict=True)], ["x"], paired=True)[0]


def test_intervals_of_the_difference_are_those_of_the_t_tests():
    first, second = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 12))
    for row, test in (
        (apart(first[:7], second), stats.ttest_ind(second, first[:7], equal_var=False)),
        (within(first, second), stats.ttest_rel(second, first)),
    ):
        assert (row.difference_low, row.difference_high) == pytest.approx(tuple(test.confidence_interval()))


def test_hedges_g_by_hand():
    # The pooled deviation is 1, and the correction for 4 degrees of freedom is 0.8.
    assert apart([1, 2, 3], [3, 4, 5]).effect == pytest.approx(1.6)


@pytest.mark.parametrize(("compare", "truth"), [(apart, 0.8), (within, 0.8 / np.sqrt(2))])
def test_the_interval_of_the_effect_holds_the_truth_95_times_in_100(compare, truth):
    draws = np.random.default_rng(1).normal([[0], [0.8]], 1, (300, 2, 15))
    rows = [compare(*draw) for draw in draws]
    assert np.mean([row.effect_low < truth < row.effect_high for row in rows]) == pytest.approx(
        0.95, abs=0.03
    )
    assert np.mean([row.effect for row in rows]) == pytest.approx(truth, abs=0.06)


def test_a_subject_counts_once_and_a_missing_figure_is_not_zero():
    own = subject_means([({"x": 1, "y": 5}, {}), ({"x": 3}, {})])
    assert (own["x"][0], own["y"][0]) == (2, 5) and np.isnan(own["x"][1])


def test_no_spread_gives_no_effect_and_few_subjects_a_caution():
    assert apart([1, 1], [2, 2]).effect is None
    assert too_few(3, 4, paired=False) and not too_few(4, 4, paired=False)
