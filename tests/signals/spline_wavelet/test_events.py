import numpy as np
import pytest

from fixtures import lab_examples
from signals import spline_wavelet
from signals.errors import InputError
from signals.readers.wfdb_annotations import read_annotated
from signals.recording import Channel, ChannelRole, Recording
from signals.spline_wavelet import Pattern, find_candidates, find_events, suggest_threshold
from signals.spline_wavelet.channels import even_channel

EEG, RATE_HZ = lab_examples.eeg().channels[0].samples, lab_examples.EEG_RATE_HZ
WAVELET = spline_wavelet.from_sample(lab_examples.spike_and_wave(81))


def starts_s(events):
    return [event.start_s for event in events]


def f1(events, true_s):
    near = np.abs(np.array([event.middle_s for event in events])[:, None] - true_s) <= 0.15
    return 2 * min(near.any(axis=0).sum(), near.any(axis=1).sum()) / sum(near.shape)


@pytest.mark.parametrize(("size", "level"), [(1, 0), (1e-6, 0), (1e3, 1e7)])
def test_planted_waves_are_found_in_any_unit(size, level):
    events = find_events(size * EEG + level, RATE_HZ, WAVELET, 0.4)
    assert starts_s(events) == pytest.approx(lab_examples.EEG_EVENTS_S, abs=0.03)


def test_a_large_wave_of_another_shape_ranks_below_every_event():
    y = EEG.copy()
    y[2100:2181] += 900 * np.hanning(81)
    assert 2050 < spline_wavelet.cwt(y, WAVELET, [80]).coefficients.argmax() < 2200
    best = sorted(find_candidates(y, RATE_HZ, WAVELET, 0.4), key=lambda event: event.score)[-12:]
    assert sorted(starts_s(best)) == pytest.approx(lab_examples.EEG_EVENTS_S, abs=0.03)


def test_stretch_reaches_a_wave_of_twice_the_length():
    y = np.zeros(4000)
    y[1000:1161] = lab_examples.spike_and_wave(161)
    (event,) = find_events(y, RATE_HZ, WAVELET, 0.4, stretch=2, threshold=0.95)
    assert (event.start_s, event.end_s) == pytest.approx((5, 5.8), abs=0.01)
    assert not find_events(y, RATE_HZ, WAVELET, 0.4, stretch=1, threshold=0.95)


def test_the_size_of_the_blocks_changes_nothing():
    shares = []
    whole = find_candidates(EEG, RATE_HZ, WAVELET, 0.4)
    pieces = find_candidates(EEG, RATE_HZ, WAVELET, 0.4, block_samples=441, progress=shares.append)
    assert starts_s(pieces) == starts_s(whole)
    assert [one.score for one in pieces] == pytest.approx([one.score for one in whole])
    assert len(shares) > 20
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_a_gap_hides_only_the_events_in_it():
    y = EEG.copy()
    y[round(5.2 * RATE_HZ) : round(9 * RATE_HZ)] = np.nan
    outside_s = [time_s for time_s in lab_examples.EEG_EVENTS_S if not 5 < time_s < 9]
    assert starts_s(find_events(y, RATE_HZ, WAVELET, 0.4)) == pytest.approx(outside_s, abs=0.03)


@pytest.mark.parametrize("value", [0, 0.1, np.nan])
def test_a_flat_or_missing_signal_has_no_events(value):
    assert find_events(np.full(2000, value), RATE_HZ, WAVELET, 0.4) == []


@pytest.mark.parametrize("events", [6, 60, 600])
def test_the_threshold_parts_events_from_the_crowd_however_common_they_are(events):
    rng = np.random.default_rng(events)
    crowd, leaders = rng.uniform(0.4, 0.6, 1500), rng.uniform(0.8, 0.95, events)
    assert 0.6 < suggest_threshold(np.append(crowd, leaders), places=5000) < 0.8


def test_the_usual_wave_itself_can_be_sought():
    y = np.tile(np.pad(lab_examples.spike_and_wave(81), 40), 60)
    y += np.random.default_rng(0).normal(0, 0.03, len(y))
    assert starts_s(find_events(y, RATE_HZ, WAVELET, 0.4)) == pytest.approx(
        0.2 + 0.805 * np.arange(60), abs=0.03
    )


@pytest.mark.parametrize("lag", [0, 70])
def test_a_wave_on_two_channels_is_one_event_where_it_is_clearest(lag):
    signals = np.random.default_rng(0).normal(0, 0.1, (2, 6000))
    for channel, start, size in ((0, 1000, 3), (1, 1000 + lag, 0.9), (1, 3000, 3), (0, 5000, 3)):
        signals[channel, start : start + 81] += size * lab_examples.spike_and_wave(81)
    channels = tuple(
        Channel(name, ChannelRole.OTHER, "", y, RATE_HZ) for name, y in zip("ab", signals, strict=True)
    )
    matches = spline_wavelet.search(Recording("synthetic", channels), Pattern(WAVELET, 0.4), ["a", "b"])
    found = [(round(one["start_s"]), one["channel"]) for one in matches.table(matches.reaching(0.6))]
    assert found == [(5, "a"), (15, "b"), (25, "a")]


def test_an_unevenly_sampled_heart_rate_can_be_searched():
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 0.9, 700))
    times_s = times_s[(times_s < 200) | (times_s > 230)]
    rate_bpm = 70 + sum(20 * np.exp(-(((times_s - at_s) / 4) ** 2)) for at_s in (50, 300, 444))
    recording = Recording(
        "synthetic", (Channel("HR", ChannelRole.HEART_RATE, "bpm", rate_bpm, times_s=times_s),)
    )
    matches = spline_wavelet.search(recording, spline_wavelet.cut_pattern(recording, "HR", 40, 60))
    assert matches.starts_s[matches.reaching()] == pytest.approx([40, 290, 434], abs=0.5)
    channel, rate_hz = even_channel(recording)
    assert np.isnan(channel.samples[round(215 * rate_hz)])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: find_events(EEG[:50], RATE_HZ, WAVELET, 0.4), "no longer than the wavelet"),
        (lambda: find_events(EEG, 4, WAVELET, 0.4), "too short for a channel at 4 Hz"),
        (lambda: find_events(EEG, RATE_HZ, WAVELET, 0.4, stretch=9), "stretch"),
        (lambda: spline_wavelet.cut_pattern(lab_examples.eeg(), "O1", 1, 2), "one of F3, C3"),
        (lambda: spline_wavelet.cut_pattern(lab_examples.eeg(), "F3", 59, 61), "within 0 to 60 s"),
    ],
)
def test_an_impossible_search_is_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()


def ventricular_events(shared_data, record, threshold=None):
    """What a record's first five ventricular beats find, and where the middles of all such beats lie."""
    annotated = read_annotated(shared_data / "mitdb" / f"{record}.hea")
    y = annotated.recording.channels[0].samples
    true_s = annotated.beats_s[np.array(list(annotated.symbols)) == "V"]
    first, *others = (spline_wavelet.fragment(y, 360, at_s - 0.1, at_s + 0.15) for at_s in true_s[:5])
    wavelet = spline_wavelet.refine(spline_wavelet.from_sample(first), others)
    return find_events(y, 360, wavelet, 0.25, threshold=threshold), true_s + 0.025


@pytest.mark.parametrize("record", [119, 200, 208])
def test_five_ventricular_beats_find_the_others(shared_data, record):
    assert f1(*ventricular_events(shared_data, record)) >= 0.93


def test_a_second_form_of_ventricular_beat_is_in_reach_of_the_slider(shared_data):
    """The suggested threshold leaves it out; docs/lab.md has the figure."""
    candidates, true_s = ventricular_events(shared_data, 233, threshold=0.3)
    levels = np.arange(0.3, 1, 0.05)
    assert max(f1([one for one in candidates if one.score >= level], true_s) for level in levels) >= 0.93


def test_a_real_spike_and_wave_is_found_in_healthy_eeg(shared_data):
    wave = np.loadtxt(shared_data / "eeg" / "seizure-1.txt")[180:241]
    shape = (wave - np.linspace(wave[0], wave[-1], 61)) / wave.std()
    starts, counts = np.arange(200, 4000, 400), np.linspace(49, 76, 10).astype(int)
    scores = []
    for number in range(1, 6):
        y = np.loadtxt(shared_data / "eeg" / f"healthy-{number}.txt")
        sizes = y.std() * np.random.default_rng(number).uniform(2, 6, 10)
        for start, count, size in zip(starts, counts, sizes, strict=True):
            y[start : start + count] += size * np.interp(np.linspace(0, 60, count), np.arange(61), shape)
        events = find_events(y, 173.61, spline_wavelet.from_sample(wave), 60 / 173.61)
        scores.append(f1(events, (starts + counts / 2) / 173.61))
    assert np.mean(scores) >= 0.93
