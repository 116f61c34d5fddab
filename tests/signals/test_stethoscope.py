import io
import wave

import numpy as np
import pytest
from scipy.signal.windows import blackmanharris

from fixtures import lab_examples
from signals import stethoscope
from signals.errors import InputError
from signals.readers.spectrum import read_spectrum
from tests import lab_scenes

SPECTRUM = lab_examples.spectrum()
COLUMNS = SPECTRUM.axis, SPECTRUM.intensity
CENTRES, HEIGHTS, HALF_WIDTHS = np.transpose(lab_examples.SPECTRUM_LINES)
SAWTOOTH = np.arange(200.0)


def decoded(wav):
    with wave.open(io.BytesIO(wav)) as file:
        assert (file.getnchannels(), file.getsampwidth(), file.getframerate()) == (1, 2, 44_100)
        return np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32767


def power_at_each_hz(audio):
    return np.abs(np.fft.rfft(audio * blackmanharris(len(audio)), 44_100)) ** 2


@pytest.mark.parametrize("direction", [1, -1])
def test_known_lines_are_found_whichever_way_the_axis_runs(direction):
    peaks = stethoscope.find_peaks(SPECTRUM.axis[::direction], SPECTRUM.intensity[::direction])
    assert [peak.position for peak in peaks] == pytest.approx(CENTRES, abs=0.002)
    assert [peak.prominence for peak in peaks] == pytest.approx(HEIGHTS, rel=0.08)
    assert [peak.width for peak in peaks] == pytest.approx(2 * HALF_WIDTHS, rel=0.08)


def test_the_tallest_are_listed_and_a_click_finds_a_small_one():
    tallest = stethoscope.find_peaks(*COLUMNS, most=2)
    assert [peak.position for peak in tallest] == pytest.approx([1.33, 3.22], abs=0.002)
    assert stethoscope.peak_near(*COLUMNS, 3.65).position == pytest.approx(3.7, abs=0.002)


def test_a_peak_is_cut_free_of_its_slope_and_its_neighbour():
    axis = np.linspace(0, 10, 1001)
    intensity = 50 + axis + sum(20 * np.exp(-(((axis - centre) / 0.15) ** 2)) for centre in (5, 5.8))
    period = stethoscope.cut_peak(axis, intensity, stethoscope.peak_near(axis, intensity, 5))
    assert period.max() == pytest.approx(20, abs=0.2)
    assert period.sum() * 0.01 == pytest.approx(20 * 0.15 * np.sqrt(np.pi), rel=0.02)
    assert period[[0, -1]] == pytest.approx(0, abs=0.05)


def test_both_fits_report_their_true_error():
    (fitted,) = stethoscope.fit_peaks(SPECTRUM, [stethoscope.peak_near(*COLUMNS, 1.33)])
    measured = fitted.period("measured")
    for voice, reported_db in (("dynalet", fitted.model.snr_db), ("fourier", fitted.model.fourier_snr_db)):
        error = np.linalg.norm(fitted.period(voice) - measured) / np.linalg.norm(measured)
        assert reported_db == pytest.approx(-20 * np.log10(error))
        assert reported_db > 15


@pytest.mark.parametrize("pitch_hz", [55, 392, 1234.5])
@pytest.mark.parametrize("voice", stethoscope.VOICES)
def test_the_wav_has_the_pitch_asked_for(pitch_hz, voice):
    fitted = stethoscope.fit_peaks(SPECTRUM, stethoscope.find_peaks(*COLUMNS, most=1))
    wav = stethoscope.Playing(pitch_hz, voice=voice).wav(SPECTRUM, fitted)
    assert lab_scenes.pitch_hz(io.BytesIO(wav)) == pytest.approx(pitch_hz, rel=1e-4)


def test_a_sharp_wave_keeps_its_timbre_and_does_not_alias():
    power = power_at_each_hz(decoded(stethoscope.wav_bytes(stethoscope.tone(SAWTOOTH, 3001))))
    harmonics_hz = 3001 * np.arange(1, 7)
    assert np.sqrt(power[harmonics_hz] / power[3001]) == pytest.approx(1 / np.arange(1, 7), rel=0.01)
    stray = np.abs(np.arange(len(power))[:, None] - harmonics_hz).min(axis=1) > 10
    assert power[stray].sum() < 1e-8 * power.sum()


def test_notes_start_and_stop_without_a_click():
    cosine = 100 + np.cos(2 * np.pi * np.arange(64) / 64)
    audio = decoded(stethoscope.wav_bytes(stethoscope.sequence([cosine, -cosine], [101, 87], note_s=0.25)))
    steepest = 0.7 * 2 * np.pi * 101 / 44_100
    assert np.abs(np.diff(audio, prepend=0, append=0)).max() == pytest.approx(steepest, rel=0.02)


def test_a_sequence_rises_along_the_axis():
    fitted = stethoscope.fit_peaks(SPECTRUM, stethoscope.find_peaks(*COLUMNS))
    audio = decoded(stethoscope.Playing(220, note_s=0.2, octaves=2).wav(SPECTRUM, fitted))
    notes = [audio[round(0.28 * 44_100 * number) :][:8820] for number in range(6)]
    expected_hz = 220 * 4 ** ((CENTRES - 0.5) / 3.7)
    assert [power_at_each_hz(note).argmax() for note in notes] == pytest.approx(expected_hz, abs=1.5)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: stethoscope.find_peaks(SAWTOOTH, np.ones(200)), "No peak"),
        (lambda: stethoscope.find_peaks(SAWTOOTH, np.random.default_rng(0).normal(size=200)), "No peak"),
        (lambda: stethoscope.find_peaks(np.sin(SAWTOOTH), SAWTOOTH), "not in order"),
        (lambda: stethoscope.find_peaks(SAWTOOTH, SAWTOOTH[1:]), "equal length"),
        (lambda: stethoscope.peak_near(*COLUMNS, 9), "off the axis"),
        (lambda: stethoscope.tone(np.ones(50)), "flat"),
        (lambda: stethoscope.tone(SAWTOOTH, 5), "pitch"),
        (lambda: stethoscope.Playing(4000, octaves=2), "octaves"),
        (lambda: stethoscope.sequence([SAWTOOTH] * 40, [440] * 40, 10), "up to 300 s"),
    ],
)
def test_what_cannot_be_heard_is_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()


@pytest.mark.parametrize("name", ["maldi-cancer.txt", "maldi-control.txt", "nmr-serum.csv"])
def test_a_real_spectrums_tallest_point_is_one_of_its_peaks(shared_data, name):
    path = shared_data / "spectra" / name
    axis, intensity = np.loadtxt(path, delimiter="," if name.endswith("csv") else None, skiprows=1).T
    spectrum = read_spectrum(path)
    tallest = max(stethoscope.find_peaks(spectrum.axis, spectrum.intensity), key=lambda peak: peak.height)
    assert tallest.position == pytest.approx(axis[intensity.argmax()], abs=tallest.width / 2)
