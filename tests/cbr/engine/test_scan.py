import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbr.engine.scan import first_of_each, highest, stable_order


@given(st.integers(1, 5000), st.integers(0, 60), st.sampled_from([3, 10**6]))
@pytest.mark.slow
def test_highest_is_the_end_of_a_full_sort(columns, count, distinct):
    scores = np.random.default_rng(columns).integers(distinct, size=(3, columns)).astype(float)
    found = highest(scores, count)
    expected = np.sort(scores)[:, max(0, columns - count) :]
    assert np.array_equal(np.sort(np.take_along_axis(scores, found, axis=1)), expected)
    assert all(len(set(row)) == len(row) for row in found.tolist())


@given(st.lists(st.integers(0, 5) | st.integers(0, 2**36)))
def test_orders_are_numpys(values):
    keys = np.array(values, np.int64)
    assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))
    assert np.array_equal(first_of_each(keys), np.unique(keys, return_index=True)[1])
