"""A search that skips tiles finds what a search of every case finds."""

import numpy as np
import pytest

from cbr.engine.learned import _tiles, search


@pytest.mark.parametrize("count", [70, 6400, 20_011])
@pytest.mark.parametrize("hidden_share", [0, 0.5])
def test_a_single_query_finds_each_runs_nearest_case_and_the_nearest_others(monkeypatch, count, hidden_share):
    monkeypatch.setattr(_tiles, "FEWEST_CASES", 1)
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, 4)).astype(np.float32)
    labels = np.minimum(rng.integers(30, size=count), 2)
    labels[0] = 3
    block = search.lay_out(points, labels, np.zeros(count, int))
    hidden = (rng.random(count) < hidden_share) | (labels == 1) if hidden_share else None
    for query in 1.5 * rng.normal(size=(20, 4)).astype(np.float32):
        squares = ((points - query) ** 2).sum(axis=1)
        shown = [at for at in squares.argsort().tolist() if hidden is None or not hidden[at]]
        expected = {*shown[:20], *{labels[at]: at for at in reversed(shown)}.values()}
        found = search.shortlist(query[None], 2, [block], hidden, 20)
        assert set(found.positions[np.isfinite(found.squares)].tolist()) == expected
    if count > 20_000 and hidden is None:
        assert len(_tiles.worth_scanning(query, block, None, 20)[0]) < count / 3
