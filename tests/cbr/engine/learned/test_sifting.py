"""Sifting the voters before they are sorted must not change which cases are shown."""

import pytest

from cbr.engine import Retriever
from cbr.engine.learned import vote
from tests.world import SHAPES, breath

LABELS = [label for label in SHAPES for _ in range(100)]
QUERIES = [breath(label, seed) for label in SHAPES for seed in range(1000, 1010)]


@pytest.mark.parametrize(
    "subjects", [None, [n % 3 for n in range(400)], [n % 70 or None for n in range(400)]]
)
@pytest.mark.slow
def test_the_same_cases_are_shown(subjects, monkeypatch):
    cases = [breath(label, seed % 90) for seed, label in enumerate(LABELS)]  # some twice, so that weights tie
    retriever = Retriever(kind="rsa", options={"with": []}).fit(cases, LABELS, subjects)
    answers = []
    for fewest in (0, 10**9):
        monkeypatch.setattr(vote, "_FEWEST_TO_SIFT", fewest)
        answers.append([retriever.retrieve_many(QUERIES, k) for k in (1, 5, 30)])
    assert answers[0] == answers[1]
