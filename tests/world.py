"""Fixtures that set the scene: people named by role, and a small synthetic library."""

import io
import json
from collections import Counter
from functools import cache, partial

import numpy as np
import pytest
from django.core.files.storage import InMemoryStorage, Storage
from django.core.management import call_command

from cbr import jobs
from cbr.pipeline import kept_fits, rankers
from cbr.services.admin import accounts
from cbr.services.analysis import analyses, summaries
from cbr.services.base.access import SYSTEM, Role
from cbr.services.library import cases, libraries, snapshots
from cbr.services.recordings import recordings
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import Segment, SegmentOptions

PASSWORD = "a long test phrase"
MARKUP = '<img src=x onerror="window.injected=1"><b>%{x}'
SHAPES = {
    "normal": lambda phase: 5 * np.sin(np.pi * phase) ** 2,
    "inverted": lambda phase: -5 * np.sin(np.pi * phase) ** 2,
    "no-recovery": lambda phase: 8 * np.minimum(2 * phase, 1),
    "no-rise": lambda phase: -8 * phase,
}


def breath(label, seed=0):
    """A synthetic breath of one of the four `SHAPES`."""
    rng = np.random.default_rng([seed, list(SHAPES).index(label)])
    phase = np.linspace(0, 1, rng.integers(8, 16))
    samples = (
        rng.uniform(60, 80) + rng.uniform(1.2, 2) * SHAPES[label](phase) + rng.normal(0, 0.3, len(phase))
    )
    return Segment(samples, 2.0, "bpm", 0.0, len(phase) / 2)


def make_library(name="shapes", per_class=8, first_seed=0):
    """`per_class` breaths of each shape from four subjects, with indexing queued."""
    library = libraries.create(SYSTEM, name, "rsa")
    seeds = range(first_seed, first_seed + per_class)
    new_cases = [
        cases.NewCase(label, breath(label, seed), f"{name}-{seed % 4}", origin="synthetic")
        for label in SHAPES
        for seed in seeds
    ]
    cases.add(SYSTEM, library, new_cases)
    return library


@cache
def paced_recording():
    """Two synthetic minutes of RR intervals that rise and fall with breathing at 10 a minute."""
    beats_s = [0.0]
    while beats_s[-1] < 120:
        beats_s.append(beats_s[-1] + 60 / (66 + 9 * np.sin(np.pi * (beats_s[-1] + 0.85) / 6) ** 2))
    rr = Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=np.array(beats_s[1:]))
    return Recording("synthetic", (rr,))


def make_analysis(user, library, name="paced breathing", subject=None, method="learned"):
    stored = recordings.store(user, name, paced_recording(), subject=subject, synthetic=True)
    return finished(user, analyses.start(user, stored, library, method, SegmentOptions(paced_per_min=10)))


def finished(user, analysis):
    jobs.finish([analysis.job])
    return analyses.get(user, analysis.pk)


def corrected(user, analysis, **corrections):
    return finished(user, analyses.correct(user, analysis, corrections))


def summarised(user, analysis):
    """The stored summary, once the analyses that it needs have run."""
    while not (stored := summaries.of(user, analysis)):
        # In a browser test, a background thread may have finished it meanwhile.
        if part := summaries.awaited(analyses.get(user, analysis.pk)):
            jobs.execute(part.job_id)
    return stored


def command(*arguments):
    """Run a command with --json in this process and return what it printed."""
    output = io.StringIO()
    call_command(*map(str, arguments), "--json", stdout=output)
    return json.loads(output.getvalue())


def _person(name, *roles):
    @pytest.fixture(name=name)
    def person(db):
        return accounts.create(SYSTEM, name, PASSWORD, roles)

    return person


clinician = _person("clinician", Role.CLINICIAN)
other_clinician = _person("other_clinician", Role.CLINICIAN)
curator = _person("curator", Role.CURATOR)
auditor = _person("auditor", Role.AUDITOR)
administrator = _person("administrator", Role.ADMINISTRATOR)
founder = _person("founder", *Role)


@pytest.fixture
def library(db):
    return make_library()


@pytest.fixture
def analysis(clinician, library):
    return make_analysis(clinician, library, subject="subject-7")


@cache
def _thinned(generate):
    """At most about 40 cases of each class."""
    every = generate()
    counts, seen = Counter(label for label, _, _ in every), Counter()

    def kept(label):
        seen[label] += 1
        return seen[label] % max(counts[label] // 40, 1) == 0

    return [case for case in every if kept(case[0])]


_small_fit = cache(rankers.from_starter.__wrapped__)


@pytest.fixture
def small_starters(monkeypatch):
    """Starter libraries that are quick to store and fit, for tests of summaries, which need one of every kind."""
    for kind in rankers.STARTERS.values():
        generator = rankers.starter_generator(kind)
        monkeypatch.setattr(generator, "generate", partial(_thinned, generator.generate))
    monkeypatch.setattr(rankers, "from_starter", _small_fit)
    monkeypatch.setattr(kept_fits, "kept", lambda name, fit: fit())


class RemoteStorage(Storage):
    """Like an object store: it has no paths."""

    def __init__(self):
        inner = InMemoryStorage()
        for name in ("_open", "_save", "exists", "delete", "listdir", "size"):
            setattr(self, name, getattr(inner, name))


@pytest.fixture(autouse=True)
def _no_indexes_left_open():
    """Each mapped array holds a file open, and hundreds of tests' libraries would exceed the usual allowance."""
    yield
    snapshots._snapshots.clear()
