"""In a long recording alike beats share a ranking, and no odd beat inherits one."""

from dataclasses import replace

import numpy as np
import pytest

from cbr.pipeline import rankers, ranking
from fixtures import ecg_rhythms, ecg_starter
from fixtures.ecg_people import Person, record


@pytest.fixture(scope="module")
def beats():
    """A synthetic person with ectopic beats."""
    rng = np.random.default_rng(6)
    truths = ecg_rhythms.ectopic(900, rng)
    return ecg_starter._cut(record(Person.random("N", rng), truths, 250.0, rng), 250.0, truths)


@pytest.fixture
def ranker(monkeypatch):
    monkeypatch.setattr(ranking, "_FEWEST_TO_SHARE", 500)
    return rankers.from_starter("ecg")


def firsts(differentials):
    return [(one.ranking[0]["label"], one.unfamiliar) for one in differentials]


def test_every_beat_gets_the_class_that_it_gets_by_itself(ranker, beats, monkeypatch):
    shared = list(ranker.rank(beats))
    votes = list(replace(ranker, votes_only=True).rank(beats))
    assert not any(one.shared for one in ranker.rank(beats[:499]))
    monkeypatch.setenv("PULSECASE_RANK_EVERY_BEAT", "1")
    exact = list(ranker.rank(beats))
    assert sum(one.shared for one in shared) > 300 and not any(one.shared for one in exact)
    assert firsts(shared) == firsts(exact) and len(set(firsts(exact))) > 1
    assert [one.ranking[0] for one in votes] == [one.ranking[0] for one in shared]
    assert [one.segment for one in shared] == beats


def test_a_beat_of_another_size_altogether_stays_unfamiliar(ranker, beats):
    at = next(at for at, one in enumerate(ranker.rank(beats)) if one.shared)
    slowed = replace(beats[at], rate_hz=2.0)
    assert list(ranker.rank([*beats[:at], slowed, *beats[at + 1 :]]))[at].unfamiliar


def test_a_patients_own_case_reaches_every_beat(ranker, beats):
    at = next(at for at, one in enumerate(ranker.rank(beats)) if one.shared)
    code = next(code for code, name in ranker.class_names.items() if name == "F")
    corrected = replace(ranker, retriever=ranker.retriever.updated([beats[at]], [code]))
    found = list(corrected.rank(beats))
    assert found[at].ranking[0]["label"] == "F" and not any(one.shared for one in found)
