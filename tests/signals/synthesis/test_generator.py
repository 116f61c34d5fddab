import io
from dataclasses import replace

import edfio
import numpy as np
import pytest
from scipy.signal import find_peaks, hilbert

from signals.errors import InputError
from signals.readers import read
from signals.recording import ChannelRole
from signals.synthesis.export import export_files, read_recipe
from signals.synthesis.fourier import PAPER_MODEL, FourierModel, fit_fourier
from signals.synthesis.generator import SHOWPIECE, Recipe, synthesise
from signals.synthesis.rhythm import Rhythm

COSINE = FourierModel((1.0,), (0.0,))


def play(rhythm=None, model=PAPER_MODEL, **settings):
    return synthesise(model, Recipe(rhythm or Rhythm(), **settings))


def peaks_s(signal):
    """Read from the samples alone."""
    return find_peaks(signal.samples, height=2)[0] / signal.recipe.rate_hz


def columns(content):
    return np.loadtxt(io.BytesIO(content), delimiter=",", skiprows=1).T


def test_table_1_gives_the_published_waveform():
    wave = PAPER_MODEL.waveform()
    assert (len(wave), wave.argmax()) == (200, 52)
    assert [wave.var(), wave.max(), wave[0]] == pytest.approx([0.99324, 2.41337, -1.672], abs=5e-6)


def test_a_fit_recovers_a_known_series():
    turn = 2 * np.pi * np.arange(200) / 200
    model = fit_fourier(4 + 2 * np.cos(turn) - 0.5 * np.sin(3 * turn), harmonics=4)
    assert [model.offset, *model.a, *model.b] == pytest.approx([4, 2, 0, 0, 0, 0, 0, -0.5, 0], abs=1e-4)


def test_ends_that_do_not_meet_are_joined_and_the_rest_is_kept():
    ramp = np.linspace(0, 1, 200)
    wave = fit_fourier(ramp, harmonics=60).waveform()
    assert abs(wave[0] - wave[-1]) < 0.05
    assert wave[15:-15] == pytest.approx(ramp[15:-15], abs=0.005)


@pytest.mark.parametrize(("sweep", "degree"), [("linear", 2), ("quadratic", 3)])
@pytest.mark.parametrize("ends_bpm", [(40, 80), (120, 55)])
def test_a_sweep_reaches_its_end_rates(sweep, degree, ends_bpm):
    found_s = peaks_s(play(Rhythm(*ends_bpm, sweep)))
    rate_hz = np.polynomial.Polynomial.fit(found_s, np.arange(len(found_s)), degree + 1).deriv()
    first, last = ends_bpm
    halfway = first + (last - first) / 2 ** (degree - 1)
    assert 60 * rate_hz(np.array([0, 40, 80])) == pytest.approx([first, halfway, last], rel=0.002)


def test_a_sweep_can_come_back():
    rates_bpm = 60 / np.diff(peaks_s(play(Rhythm(50, 70, "linear", there_and_back=True), duration_s=200)))
    assert rates_bpm[[0, len(rates_bpm) // 2, -1]] == pytest.approx([50, 70, 50], rel=0.01)


@pytest.mark.parametrize("variation", ["none", "random", "henon"])
def test_the_truth_is_what_the_samples_show(variation):
    rhythm = Rhythm(50, 90, "quadratic", variation=variation, breathing_s=0.1)
    signal = play(rhythm)
    assert signal.beats_s == pytest.approx(peaks_s(signal), abs=0.003)
    tone = play(rhythm, COSINE)
    turns = np.unwrap(np.angle(hilbert(tone.samples))) / (2 * np.pi)
    assert np.ptp((turns - np.cumsum(tone.fundamental_hz) / 250)[2500:-2500]) < 0.03
    assert signal.harmonics_hz()[8] == pytest.approx(9 * tone.fundamental_hz)


def test_henon_beat_lengths_follow_the_map():
    x = [0.5, 1.15]
    while len(x) < 20:
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    lengths_s = np.diff(play(Rhythm(variation="henon", spread=0.2), duration_s=1000).onsets_s)
    assert np.corrcoef(lengths_s[:20], x)[0, 1] > 0.999999
    assert lengths_s.mean() == pytest.approx(1, abs=0.01)
    assert np.abs(lengths_s - 1).max() == pytest.approx(0.2, abs=0.002)


def test_random_beat_lengths_are_uniform():
    lengths_s = np.diff(play(Rhythm(variation="random", spread=0.2), duration_s=2000, rate_hz=50).onsets_s)
    assert np.quantile(lengths_s, [0, 0.25, 0.5, 1]) == pytest.approx([0.8, 0.9, 1, 1.2], abs=0.015)


@pytest.mark.parametrize(("pace", "breaths"), [({"beats_per_breath": 12}, 30), ({"breaths_per_min": 12}, 48)])
def test_breathing_swings_the_beat_lengths(pace, breaths):
    lengths_s = np.diff(play(Rhythm(90, breathing_s=0.1, **pace), duration_s=240).onsets_s)
    assert np.abs(np.fft.rfft(lengths_s - lengths_s.mean())).argmax() == breaths
    assert np.ptp(lengths_s) == pytest.approx(0.1, abs=0.005)
    assert 60 / lengths_s.mean() == pytest.approx(90, rel=0.005)


@pytest.mark.parametrize("snr_db", [-10, 0, 20, 45])
def test_the_noise_has_the_ratio_asked_for(snr_db):
    pressure = replace(PAPER_MODEL, offset=90, scale=15)
    clean, noisy = (play(model=pressure, duration_s=4, snr_db=level).samples for level in (None, snr_db))
    assert 20 * np.log10(clean.std() / (noisy - clean).std()) == pytest.approx(snr_db, abs=0.05)


def test_hum_has_its_frequency_and_share():
    added = play(hum_share=0.05, mains_hz=60).samples - play().samples
    amplitudes = 2 * np.abs(np.fft.rfft(added, norm="forward"))
    assert (amplitudes.argmax() / 80, amplitudes.max()) == pytest.approx((60, 0.05 * 2.41337), rel=1e-3)


def test_the_seed_decides_everything_and_noise_moves_no_beat():
    rhythm = Rhythm(variation="random")
    first, again, other = (play(rhythm, snr_db=10, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.samples, again.samples)
    assert not np.allclose(first.beats_s[:50], other.beats_s[:50])
    assert np.array_equal(first.beats_s, play(rhythm, seed=1).beats_s)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: play(rate_hz=15), "Harmonic 9 .* would alias"),
        (lambda: play(rate_hz=100, hum_share=0.1), "Hum at 50 Hz would alias"),
        (lambda: play(duration_s=1e9), "duration"),
        (lambda: play(snr_db=np.nan), "signal-to-noise"),
        (lambda: Rhythm(0), "heart rate"),
        (lambda: Rhythm(sweep="cubic"), "no sweep"),
        (lambda: Rhythm(200, breathing_s=0.5), "breathing swing"),
        (lambda: PAPER_MODEL.truncated(10), "harmonics"),
        (lambda: export_files(play(duration_s=2.5), "edf"), "whole number of seconds"),
        (lambda: export_files(play(), "wav"), "csv or edf"),
    ],
)
def test_impossible_settings_are_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()


@pytest.mark.parametrize("file_format", ["csv", "edf"])
def test_an_export_reads_back_as_the_signal(file_format, tmp_path):
    signal = play(model=replace(PAPER_MODEL, unit='Ω/s,"\n'), duration_s=10, snr_db=20)
    path = tmp_path / f"synthetic.{file_format}"
    path.write_bytes(export_files(signal, file_format)[path.name])
    (channel,) = read(path).channels
    assert (channel.role, channel.rate_hz, channel.unit) == (ChannelRole.ICG, pytest.approx(250), "Ohm/s")
    assert channel.samples == pytest.approx(signal.samples, abs=1e-4)


def test_an_export_comes_with_its_truth():
    signal = play(Rhythm(40, 80, "linear"))
    files = export_files(signal, "edf", "sweep")
    assert columns(files["sweep.beats.csv"])[1] == pytest.approx(peaks_s(signal), abs=0.003)
    marks_s = [mark.onset for mark in edfio.read_edf(files["sweep.edf"]).annotations]
    assert marks_s == pytest.approx(peaks_s(signal), abs=0.003)
    times_s, *harmonics_hz = columns(files["sweep.frequencies.csv"])
    assert harmonics_hz == pytest.approx(np.outer(range(1, 10), (40 + times_s / 2) / 60))


def test_a_recipe_makes_the_same_signal_again():
    signal = synthesise(PAPER_MODEL.truncated(5), replace(SHOWPIECE, seed=9, duration_s=10))
    again = synthesise(*read_recipe(export_files(signal, "csv")["synthetic.recipe.json"]))
    assert np.array_equal(again.samples, signal.samples)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"{", b"[", "no recipe"),
        (b'"version": 1', b'"version": 2', "newer"),
        (b'"seed": 0', b'"seed": 0.5', "no recipe"),
        (b'"start_bpm": 60.0', b'"start_bpm": "fast"', "no recipe"),
        (b"-0.475", b"NaN", "not a beat model"),
    ],
)
def test_a_damaged_recipe_is_refused(old, new, reason):
    with pytest.raises(InputError, match=reason):
        read_recipe(export_files(play(duration_s=2), "csv")["synthetic.recipe.json"].replace(old, new))
