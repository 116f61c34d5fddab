"""A fit that starts from a recorded choice, and fits that are kept for the next process."""

import json

import numpy as np
import pytest

from cbr.engine import Retriever
from cbr.engine.learned import fitting
from cbr.pipeline import _shipped_fits, kept_fits, rankers, waits_told_to
from tests.world import SHAPES, breath

LABELS = [label for label in SHAPES for _ in range(30)]
CASES = [breath(label, seed) for seed, label in enumerate(LABELS)]
QUERIES = [breath(label, 1000) for label in SHAPES]


@pytest.fixture(scope="module")
def searched():
    return Retriever(kind="rsa").fit(CASES, LABELS)


class Searching(Exception):
    pass


@pytest.fixture
def no_search(monkeypatch, searched):
    def refuse(*_):
        raise Searching

    monkeypatch.setattr(fitting, "_family_gains", refuse)
    monkeypatch.setattr(fitting, "_search", refuse)


def test_a_recorded_choice_gives_the_same_fit_without_the_search(searched, no_search):
    recorded = json.loads(json.dumps(searched.choice_))
    quick = Retriever(kind="rsa").fit(CASES, LABELS, choice=recorded)
    assert quick.retrieve_many(QUERIES) == searched.retrieve_many(QUERIES)
    assert quick.summary_ == searched.summary_


@pytest.mark.parametrize(
    ("seed", "cases", "labels"),
    [
        (1, CASES, LABELS),
        (0, CASES[1:], LABELS[1:]),
        (0, CASES, [*LABELS[:-1], LABELS[0]]),
        (0, [CASES[0].samples + 1, *CASES[1:]], LABELS),
    ],
)
def test_a_choice_made_for_something_else_is_ignored(searched, no_search, seed, cases, labels):
    with pytest.raises(Searching):
        Retriever(kind="rsa", seed=seed).fit(cases, labels, choice=searched.choice_)


@pytest.mark.slow
@pytest.mark.parametrize("kind", list(filter(rankers.recorded_choice, rankers.STARTERS.values())))
def test_the_recorded_choice_is_what_the_search_chooses(kind, tmp_path):
    """If this fails, run `python -m fixtures.choices`."""
    fitted = rankers.fit_starter(kind)
    found, recorded = fitted.choice_, rankers.recorded_choice(kind)
    for name in ("fingerprint", "rule", "random_state"):
        assert found[name] == recorded[name]
    assert found["thresholds"] == pytest.approx(recorded["thresholds"], abs=0.02)
    if kind in _shipped_fits.KINDS:
        _shipped_fits.unpack(_shipped_fits.archive_of(f"{kind}-starter"), tmp_path)
        shipped = Retriever.load(tmp_path)
        queries = [segment for _, _, segment in rankers.starter_generator(kind).generate(seed=1)[::10]]
        assert shipped.choice_ == recorded
        # Another processor rounds otherwise, and so may grow some other trees.
        assert np.abs(shipped.predict_proba(queries) - fitted.predict_proba(queries)).mean() < 0.01


def test_a_fit_is_adopted_under_other_names_for_the_same_cases_only(searched):
    adopted = searched.adopted(
        CASES, [f"{label}!" for label in LABELS], case_ids=range(100, 100 + len(CASES))
    )
    for before, after in zip(searched.retrieve_many(QUERIES), adopted.retrieve_many(QUERIES), strict=True):
        assert [(f"{one.label}!", one.case_id + 100) for one in before] == [
            (one.label, one.case_id) for one in after
        ]
    assert searched.adopted(CASES[::-1], LABELS[::-1]) is None


def test_a_shipped_fit_is_the_one_that_was_packed_and_nobody_waits_for_it(searched, tmp_path, monkeypatch):
    monkeypatch.setenv("PULSECASE_HOME", str(tmp_path))
    monkeypatch.setattr(_shipped_fits, "archive_of", lambda name: tmp_path / f"{name}.zip")
    _shipped_fits.pack(searched, tmp_path / "shipped.zip")
    with waits_told_to((lines := []).append):
        opened = kept_fits.kept("shipped", pytest.fail)
        kept_fits.kept("other", lambda: searched), kept_fits.kept("other", pytest.fail)
    assert opened.retrieve_many(QUERIES) == searched.retrieve_many(QUERIES)
    assert lines == ["Preparing the other library, which takes some seconds and happens only once."]


def test_a_fit_is_kept_until_it_is_damaged_or_outdated(searched, tmp_path, monkeypatch):
    monkeypatch.setenv("PULSECASE_HOME", str(tmp_path))
    fits = []

    def kept():
        return kept_fits.kept("shapes", lambda: fits.append(1) or searched)

    kept()
    assert np.array_equal(kept().predict_proba(QUERIES), searched.predict_proba(QUERIES))
    assert len(fits) == 1
    next(tmp_path.rglob("block0.points.npy")).write_bytes(b"")
    kept(), kept()
    assert len(fits) == 2
    monkeypatch.setattr(kept_fits, "VERSION", "next")
    kept(), kept()
    assert len(fits) == 3
    assert len(list(tmp_path.glob("index-cache/shapes/*"))) == 1


def test_a_cache_that_cannot_be_written_costs_only_time(searched, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PULSECASE_HOME", str(tmp_path / "file"))
    assert kept_fits.kept("shapes", lambda: searched) is searched
