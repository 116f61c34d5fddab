from dataclasses import replace

import numpy as np
import pytest

from signals import kinds
from signals.errors import InputError
from signals.readers import read
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import find_timeline
from signals.synthesis.fourier import PAPER_MODEL
from signals.synthesis.generator import Recipe, synthesise
from signals.synthesis.rhythm import Rhythm
from signals.synthesis.templates import beat_templates, find_templates, modellable_channel
from tests import lab_scenes

TURN = 2 * np.pi * np.arange(200) / 200


def shifted(*degrees):
    """Two such beats correlate by the cosine of the angle between them."""
    return np.sin(TURN + np.radians(degrees)[:, None])


def surveyed(recording, **settings):
    return beat_templates(modellable_channel(recording), find_timeline(recording), **settings)


@pytest.mark.parametrize(("threshold", "counts"), [(0.85, [2]), (0.9, [1, 1])])
def test_beats_that_correlate_0_87_part_between_the_two_thresholds(threshold, counts):
    assert find_templates(shifted(0, 30), threshold).counts.tolist() == counts


def test_a_beat_joins_the_best_template_and_the_commonest_comes_first():
    found = find_templates(shifted(0, 50, 28, 180), 0.85)
    assert (found.counts.tolist(), found.assignment.tolist()) == ([2, 1, 1], [1, 0, 0, 2])


def test_a_template_is_the_mean_of_its_beats_whatever_their_size():
    beats = shifted(0, 0, 0, 20)
    (shape,) = find_templates(beats * [[1], [5], [0.1], [40]] + 7).shapes
    assert shape == pytest.approx(beats.mean(axis=0) / beats.mean(axis=0).std())


@pytest.mark.parametrize("beats", [np.ones((2, 200)), np.full((2, 200), np.nan), np.empty((0, 200))])
def test_flat_or_missing_beats_are_refused(beats):
    with pytest.raises(InputError, match="flat or has missing"):
        find_templates(beats)


def test_a_noisy_signal_gives_back_the_beat_it_was_made_from():
    model = replace(PAPER_MODEL, offset=3, scale=0.5)
    signal = synthesise(model, Recipe(Rhythm(variation="random"), duration_s=60, snr_db=20, hum_share=0.05))
    survey = surveyed(signal.as_recording())
    assert survey.counts[0] >= len(signal.beats_s) - 4
    assert np.abs(survey.peaks_s[:, None] - signal.beats_s).min(axis=1).max() < 0.02
    assert survey.model().amplitudes == pytest.approx(model.amplitudes, abs=0.02)
    assert survey.model().offset == pytest.approx(3, abs=0.02)


def test_ventricular_beats_get_a_template_of_their_own():
    recording, ventricular_s = lab_scenes.ecg_with_ventricular_beats()
    survey = surveyed(recording)
    template = survey.assignment[np.abs(survey.peaks_s - ventricular_s[0]).argmin()]
    assert template > 0
    assert survey.peaks_s[survey.assignment == template] == pytest.approx(ventricular_s, abs=0.05)


def test_a_beat_with_a_gap_is_left_out():
    signal = synthesise(PAPER_MODEL, Recipe(duration_s=12))
    signal.samples[round(5.5 * 250)] = np.nan
    survey = beat_templates(signal.as_recording().channels[0], signal.timeline())
    assert np.floor(survey.peaks_s).tolist() == [1, 2, 3, 4, 6, 7, 8, 9, 10]


def test_a_recording_without_a_waveform_is_refused():
    recording = Recording("synthetic", (Channel("belt", ChannelRole.RESPIRATION, "", np.sin(TURN), 10.0),))
    with pytest.raises(InputError, match="no ICG, ECG or pressure"):
        modellable_channel(recording)


def test_an_impedance_case_starts_a_quarter_of_a_beat_before_its_peak():
    signal = synthesise(PAPER_MODEL, Recipe(Rhythm(75), duration_s=8))
    segments = kinds.get("icg").cut(signal.as_recording(), signal.timeline()).segments
    assert [one.start_s for one in segments] == pytest.approx(signal.beats_s[1:-1] - 0.2, abs=0.005)
    assert [one.measures["length_ms"] for one in segments] == pytest.approx([800] * 8)


@pytest.mark.parametrize("person", [1, 2, 3, 4, 6, 7, 8, 9])
def test_nine_harmonics_follow_a_real_persons_commonest_beat(shared_data, person):
    recording = read(shared_data / "icg" / f"subject-{person}.edf")
    channel, timeline = modellable_channel(recording), find_timeline(recording)
    loose, strict = (beat_templates(channel, timeline, threshold) for threshold in (0.85, 0.9))
    assert channel.role == ChannelRole.ICG
    assert len(loose.counts) < len(strict.counts)
    for survey in (loose, strict):
        assert np.corrcoef(survey.model(harmonics=9).waveform(), survey.shapes[0])[0, 1] >= 0.97
