"""A long recording's diagnoses take little room, and read as those of a short one do."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cbr.models import Diagnosis
from cbr.pipeline import ranking
from cbr.services.analysis import _storing, analyses, evidence
from cbr.services.base.access import SYSTEM
from cbr.services.erasure import erasure
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from fixtures import ecg_starter
from signals import lazy_samples, storage
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.synthesis.ecg import synthesize_ecg
from tests.world import finished, make_analysis

READ = (
    "number",
    "label",
    "probability",
    "unfamiliar",
    "calibrated",
    "ranking",
    "plausible",
    "measures",
    "context",
)
READ += ("start_s", "end_s", "rate_hz", "unit", "neighbours", "rivals", "voters", "evidence")


@cache
def ecg():
    """Eight synthetic minutes with a missing sample in one beat, so more than one block."""
    samples = synthesize_ecg(np.arange(0.1, 479, 0.8), 250, duration_s=480, noise_mv=0.02).round(3)
    samples[25_040] = np.nan
    return Recording("synthetic", (Channel("II", ChannelRole.ECG, "mV", samples, 250.0),))


@pytest.fixture
def beats(db):
    library = libraries.create(SYSTEM, "beats", "ecg")
    people = ecg_starter.people(4, 40, np.random.default_rng(0))
    new = [
        cases.NewCase(beat.label, ecg_starter._unsigned(segment), f"donor-{number}", origin="synthetic")
        for number, (_, truths, segments) in enumerate(people)
        for beat, segment in zip(truths, segments, strict=True)
    ]
    cases.add(SYSTEM, library, new)
    return library


@pytest.fixture
def analyse(clinician, beats, monkeypatch):
    stored = recordings.store(clinician, "long", ecg())

    def analysed(lean):
        monkeypatch.setattr(_storing, "_LEAN_FROM_S", 0 if lean else np.inf)
        return finished(clinician, analyses.start(clinician, stored, beats))

    return analysed


def as_read(row):
    return [bytes(row.samples), *(getattr(row, name) for name in READ)]


def test_lean_rows_read_as_whole_ones_and_lose_erased_cases(analyse, administrator):
    whole, lean = analyse(False), analyse(True)
    assert lean.blocks.count() == 2 and not whole.blocks.exists()
    assert list(map(as_read, lean.diagnoses.all())) == list(map(as_read, whole.diagnoses.all()))
    assert sum(map(bool, lean.diagnoses.values_list("samples", flat=True))) == 2  # the first, and the mended
    assert lean.diagnoses.only("pk").last().neighbours == whole.diagnoses.last().neighbours
    for numbers in (None, [3, 126, 510]):
        for one, other in zip(*(analyses.segments_of(each, numbers) for each in (whole, lean)), strict=True):
            assert one.samples.tolist() == other.samples.tolist() and one.context == other.context

    def donors():
        return {match.case.subject.pseudonym for match in evidence.matches(lean.diagnoses.last())[0]}

    before = lean.diagnoses.last().neighbours
    erasure.erase(administrator, min(donors()))
    assert lean.diagnoses.last().neighbours != before and donors()
    assert list(map(as_read, lean.diagnoses.all())) == list(map(as_read, whole.diagnoses.all()))


def test_breaths_keep_their_own_samples(clinician, library, monkeypatch):
    whole = make_analysis(clinician, library)
    monkeypatch.setattr(_storing, "_LEAN_FROM_S", 0)
    lean = make_analysis(clinician, library)
    assert list(map(as_read, lean.diagnoses.all())) == list(map(as_read, whole.diagnoses.all()))
    assert Diagnosis.objects.exclude(block_first=None).count() == whole.diagnoses.count()


def test_a_beat_that_shares_a_ranking_says_so_and_has_its_cases(analyse, monkeypatch):
    monkeypatch.setattr(ranking, "_FEWEST_TO_SHARE", 100)
    rows = list(analyse(True).diagnoses.all())
    own = [(row.ranking, row.evidence) for row in rows if not row.shared]
    assert 0 < len(own) < len(rows)
    assert all((row.ranking, row.evidence) in own and row.evidence[0]["cases"] for row in rows)


@pytest.mark.parametrize("lazily", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_digitised_signal_is_stored_in_half_the_room_without_loss(tmp_path, monkeypatch, dtype, lazily):
    monkeypatch.setattr(storage, "_FEWEST_TO_CODE", 1000)
    monkeypatch.setattr(lazy_samples, "_FEWEST_LEFT_IN_FILE", 1000)
    rng = np.random.default_rng(0)
    digitised = (rng.normal(0, 300, 1_000_000).round().astype(dtype) - 1024) / 200
    digitised[[5, 6, 7]] = np.nan, -100, 100
    lead = Channel("II", ChannelRole.ECG, "mV", digitised, 250.0)
    smooth = replace(lead, name="V1", samples=rng.normal(size=100_000).astype(dtype))
    with (path := tmp_path / "stored.npz").open("wb") as file:
        storage.save_recording(Recording("synthetic", (lead, smooth)), file)
    assert path.stat().st_size < 2 * len(digitised) + smooth.samples.nbytes + 600_000
    with path.open("rb") as file:
        loaded = storage.load_recording(file, lazily=lazily)
        file.seek(0)
        stretch = storage.load_stretch(file, "II", 0, 2)
    for given, read in zip((lead, smooth), loaded.channels, strict=True):
        np.testing.assert_array_equal(np.asarray(read.samples), given.samples, strict=True)
    np.testing.assert_array_equal(stretch.samples, digitised[:500])
    content = bytearray(path.read_bytes())
    content[500_000] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"), path.open("rb") as file:
        np.asarray(storage.load_recording(file, lazily=lazily).channels[0].samples)
