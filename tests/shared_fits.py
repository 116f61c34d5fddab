"""Tests share the generating, fitting and describing of a starter, wherever its cases are the same."""

import hashlib
from functools import cache
from pathlib import Path

import pytest

from cbr.engine import retriever
from cbr.pipeline import rankers
from signals import descriptors

_FEWEST_CASES = 100  # smaller libraries are quick, and tests of progress and cancelling use them
_OF_THE_WORK_ITSELF = ("engine", "fixtures", "signals", "faults", "test_starter_fits.py")
_fit, _describe = retriever.fit_method, descriptors.describe
_done = {}
_remembering = cache(cache)


def _once(work, segments, *facts):
    if len(segments) < _FEWEST_CASES:
        return work()
    digest = hashlib.blake2b(repr(facts).encode())
    for one in segments:
        digest.update(one.samples.tobytes())
        digest.update(repr((one.rate_hz, one.start_s, one.end_s, sorted(one.context.items()))).encode())
    if (key := digest.digest()) not in _done:
        _done[key] = work()
    return _done[key]


def _shared_fit(name, cases, catalogue, *, groups, progress, **settings):
    """A fit knows classes and subjects by their codes, so the ids of one test's database do not matter."""
    codes = (catalogue.labels, catalogue.subjects, catalogue.classes, catalogue.group_codes(groups))
    return _once(
        lambda: _fit(name, cases, catalogue, groups=groups, progress=progress, **settings),
        *(cases, name, settings, [one.tolist() for one in codes]),
    )


def _shared_description(segments, kind):
    return _once(lambda: _describe(segments, kind), segments, kind)


@pytest.fixture(autouse=True)
def _shared_fits(request, monkeypatch):
    if not set(request.path.relative_to(Path(__file__).parent).parts) & set(_OF_THE_WORK_ITSELF):
        monkeypatch.setattr(retriever, "fit_method", _shared_fit)
        monkeypatch.setattr(descriptors, "describe", _shared_description)
        for generator in map(rankers.starter_generator, rankers.STARTERS.values()):
            monkeypatch.setattr(generator, "generate", _remembering(generator.generate))
