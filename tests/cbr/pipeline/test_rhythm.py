"""Episodes, their burden, and the guard of the breaths."""

import numpy as np
import pytest
from cbr.pipeline.episodes import find_episodes
from cbr.pipeline.rhythm import FirstClass, Rhythm

from cbr import analyse
from cbr.engine import Retriever
from tests.rhythms import END_S, ONSET_S, fibrillation_ms, paroxysm_ms, sinus_ms
from tests.world import breath


@pytest.fixture(scope="module")
def paroxysm():
    return analyse(rr_ms=paroxysm_ms(), paced_per_min=10)


def test_an_episode_has_its_onset_length_and_burden(paroxysm):
    (episode,) = paroxysm.rhythm.episodes
    assert episode.label == "af"
    assert (episode.start_s, episode.end_s) == pytest.approx((ONSET_S, END_S), abs=4)
    assert paroxysm.rhythm.af_burden == pytest.approx(1 / 3, abs=0.02)
    assert paroxysm.stretches.rhythm.episodes == paroxysm.rhythm.episodes
    assert Rhythm.from_json(paroxysm.rhythm.as_json()) == paroxysm.rhythm


def test_breaths_in_fibrillation_stay_marked_and_cannot_be_normal(paroxysm):
    starts_s = [one.segment.start_s for one in paroxysm.breaths]
    assert np.diff(starts_s) == pytest.approx(6)
    for one in paroxysm.breaths:
        if abs(one.segment.start_s - ONSET_S) > 10 and abs(one.segment.start_s - END_S) > 10:
            assert one.in_fibrillation == (ONSET_S < one.segment.start_s < END_S)
        assert ("normal" in [ranked["label"] for ranked in one.ranking]) != one.in_fibrillation
    assert any("resembles atrial fibrillation" in warning for warning in paroxysm.warnings)


def test_the_guard_holds_under_a_papers_method_and_with_a_library_of_one_class():
    only_normal = Retriever("dtw", "rsa").fit([breath("normal", seed) for seed in range(3)], ["normal"] * 3)
    result = analyse(rr_ms=fibrillation_ms(90), paced_per_min=10, library=only_normal, method="dft")
    assert all(one.in_fibrillation for one in result.breaths)


@pytest.mark.parametrize(("mean_bpm", "swing_bpm", "breath_s"), [(55, 22, 4.3), (75, 35, 10), (90, 14, 2.7)])
def test_large_sinus_arrhythmia_is_sinus(mean_bpm, swing_bpm, breath_s):
    rr_ms = sinus_ms(180, mean_bpm=mean_bpm, swing_bpm=swing_bpm, breath_s=breath_s)
    assert analyse(rr_ms=rr_ms, kind="rhythm").rhythm.shares == pytest.approx({"sinus": 1})


@pytest.mark.parametrize(("label", "cycle_ms"), [("bigeminy", [520, 1130]), ("trigeminy", [820, 520, 1130])])
def test_regular_ectopy_is_an_episode_but_no_fibrillation(label, cycle_ms):
    rr_ms = np.resize(cycle_ms, 150) + np.random.default_rng(0).normal(0, 12, 150)
    assert analyse(rr_ms=rr_ms, kind="rhythm").rhythm.burden == pytest.approx({label: 1})


@pytest.mark.parametrize(("beats_to_change", "episodes"), [(1, ["tachyarrhythmia"]), (300, [])])
def test_exercise_is_no_tachyarrhythmia(beats_to_change, episodes):
    rise_ms = np.linspace(750, 340, beats_to_change)
    rr_ms = np.concatenate([np.full(100, 750), rise_ms, np.full(400, 340), rise_ms[::-1], np.full(100, 750)])
    rhythm = analyse(rr_ms=rr_ms + np.random.default_rng(0).normal(0, 4, len(rr_ms)), kind="rhythm").rhythm
    assert rhythm.shares["tachyarrhythmia"] > 0.15
    assert [episode.label for episode in rhythm.episodes] == episodes


def test_a_sampled_rate_is_said_to_be_unchecked():
    result = analyse(heart_rate_bpm=70 + 4 * np.sin(np.arange(240) / 2), rate_hz=2)
    assert result.rhythm.af_burden is None
    assert any("could not be ruled out" in warning and "sampled" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        ("sinus:1 af:.6 sinus:1", []),
        ("sinus:1 af:1 sinus:1", [(30, 60)]),
        ("af:1 ectopy:.5 af:1", [(0, 90)]),
        ("af:1 sinus:1 af:1", [(0, 30), (60, 90)]),
        ("af:1 - af:1 - - - af:1", [(0, 90), (180, 210)]),
        ("ectopy:1 ectopy:1 ectopy:1", []),
    ],
)
def test_which_stretches_join(told, expected):
    stretches = [
        FirstClass(30 * place, 30 * place + 30, word.split(":")[0], float(word.split(":")[1]))
        for place, word in enumerate(told.split())
        if word != "-"
    ]
    assert [(one.start_s, one.end_s) for one in find_episodes(stretches, np.arange(211.0))] == expected


def test_the_breaths_of_a_real_patient_in_fibrillation(shared_data):
    result = analyse(shared_data / "mitdb/201.hea", kind="rsa", end_s=360)
    assert result.rhythm.af_burden > 0.9
    assert np.mean([one.ranking[0]["label"] == "normal" for one in result.breaths]) < 0.02
