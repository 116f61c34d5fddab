"""The trial of the D4, SBSA and Dynalet descriptors."""

from dataclasses import replace

import numpy as np
import pytest

from cbr.engine import Retriever
from cbr.engine.features import generic, published
from signals.segment.types import Segment

BLIND = [name for name in generic.FEATURES.captions if name != "length"]


def used(retriever):
    return [one["name"] for one in retriever.summary_["families"] if one["used"]]


@pytest.fixture(scope="module")
def needy(draw_breaths):
    """Its own descriptors see only the length, so the shapes can be told apart by a family alone."""
    breaths, labels, subjects = draw_breaths(160)
    return Retriever(options={"without": BLIND}).fit([Segment(one, 2.0) for one in breaths], labels, subjects)


def test_a_family_that_pays_is_kept_and_those_that_repeat_it_are_not(needy, draw_breaths, tmp_path):
    (kept,) = (one for one in needy.summary_["families"] if one["used"])
    assert kept["gain"] > max(kept["needed"], 0.8) and kept["top1_gain"] > 0.5
    assert all(one["gain"] <= one["needed"] for one in needy.summary_["families"] if not one["used"])
    needy.save(tmp_path)
    assert Retriever.load(tmp_path).score(*draw_breaths(80, seed=1)[:2]) > 0.95


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_chance_keeps_no_family_and_the_trial_leaves_the_fit_as_it_was(draw_breaths, seed):
    breaths, labels, subjects = draw_breaths(160, seed)
    shuffled = np.random.default_rng(seed).permutation(labels)
    tried = Retriever().fit(breaths, shuffled, subjects)
    untried = Retriever(options={"with": []}).fit(breaths, shuffled, subjects)
    assert used(tried) == []
    assert ["gain" in one for fit in (tried, untried) for one in fit.summary_["families"]] == [
        1,
        1,
        1,
        0,
        0,
        0,
    ]
    assert np.array_equal(tried.predict_proba(breaths[:20]), untried.predict_proba(breaths[:20]))


@pytest.mark.slow
def test_the_caller_may_force_or_bar_a_family(draw_breaths):
    library = draw_breaths(100)
    assert used(Retriever(options={"with": ["sbsa"]}).fit(*library)) == ["sbsa"]
    assert used(Retriever(options={"without": [*BLIND, "d4", "sbsa"]}).fit(*library)) == ["dynalet"]


def test_a_wave_from_other_equipment_gets_the_same_descriptors():
    def wave(rate_hz):
        times_s = np.arange(0, 1, 1 / rate_hz)
        return Segment(np.exp(-(((times_s - 0.4) / 0.1) ** 2)), rate_hz)

    waves = [wave(100), wave(300), replace(wave(100), samples=1000 * wave(100).samples + 5, rate_hz=0)]
    for columns in published.describe(
        published.comparable(waves, 100, False), list(published.CAPTIONS), None
    ).values():
        assert columns[1:] == pytest.approx(columns[[0, 0]], abs=1e-3, nan_ok=True)
