"""Real files as devices write them, against the answers that come with them."""

import gzip
import shutil

import numpy as np
import pytest
from pytest import approx

from signals.errors import InputError
from signals.readers import ReadOptions, read, records_among
from tests.signals.readers.made_up import inspected, save, zipped

BIDS = "bids_physio/sub-01_task-rest_run-01_physio.tsv.gz"
LABCHART = "labchart_text/labchart_file.example.txt"
RESPIRATION = "opensignals/signal_sample_single_hub_RESPIRATION_2018_7_5.txt"


@pytest.fixture
def formats(shared_data):
    return shared_data / "formats"


def facts(found, *keys):
    return [tuple(channel[key] for key in keys) for channel in found["channels"]]


@pytest.mark.parametrize(
    ("name", "format_name", "intervals", "bpm"),
    [
        ("rr_text/rest_rri.txt", "Text table", 910, 56.7),
        ("polar_hrm/exercise_rri.hrm", "Polar HRM", 4117, 96.4),
        ("empatica_e4/IBI.csv", "Empatica IBI", 4999, 55.6),
    ],
)
def test_lists_of_intervals_are_recognised_under_any_name(
    formats, tmp_path, name, format_name, intervals, bpm
):
    found = inspected(shutil.copyfile(formats / name, tmp_path / "export.edf"))
    assert found["format"] == format_name
    assert facts(found, "role", "unit", "count") == [("rr", "ms", intervals)]
    assert found["mean_heart_rate_bpm"] == approx(bpm, abs=0.05)


def test_empatica_beats_keep_their_own_times_across_the_gaps(formats):
    found = inspected(formats / "empatica_e4/IBI.csv")
    times_s = np.loadtxt(formats / "empatica_e4/IBI.csv", delimiter=",", skiprows=1, usecols=0)
    assert np.isin(times_s.round(6), found["beats_s"]).all()
    assert sum(gap["start_s"] >= times_s[0] for gap in found["gaps"]) == 202


def test_pulse_intervals_that_the_sensor_flagged_are_dropped(formats):
    path = formats / "polar_sensor_logger/Polar_Sense_PPI.txt"
    (channel,) = read(path).channels
    written = np.loadtxt(path, delimiter=";", skiprows=1, usecols=1)
    flagged = np.isnan(channel.samples)
    assert (len(channel.samples), flagged.sum()) == (442, 21)
    assert np.array_equal(channel.samples[~flagged], written[~flagged])


def test_zeros_among_heart_rates_are_no_reading(formats):
    found = inspected(path := formats / "polar_sensor_logger/Polar_Sense_HR.txt")
    written = np.loadtxt(path, delimiter=";", skiprows=1, usecols=1)
    assert facts(found, "role", "count") == [("heart_rate", 548)]
    assert found["mean_heart_rate_bpm"] == approx(written[written > 0].mean())
    assert "73 zeros" in found["warnings"][0]


@pytest.mark.parametrize(
    ("name", "rate_hz", "beats", "bpm"),
    [
        ("opensignals/SampleECG.txt", 1000, 29, approx(77.7, abs=0.05)),
        ("biopac_acq/physio-5.0.1-c.acq", 1000, approx(67, abs=1), None),
        ("biopac_acq/r42_test.acq", 1000, 9, approx(66.4, abs=0.05)),
        ("wfdb/03700181.hea", 500, approx(1225, abs=3), None),
        ("wfdb/041s.hea", 500, 25, None),
        ("wfdb/3000003_0003.dat", 125, approx(11, abs=1), None),
        ("wfdb/test01_00s", 500, 12, None),
    ],
)
def test_the_beats_of_each_ecg(formats, name, rate_hz, beats, bpm):
    found = inspected(formats / name)
    assert (found["beat_channel"], "ecg", rate_hz) in facts(found, "name", "role", "rate_hz")
    assert len(found["beats_s"]) == beats
    assert bpm is None or found["mean_heart_rate_bpm"] == bpm


def test_channels_keep_rates_of_their_own(formats):
    biopac = read(formats / "biopac_acq/physio-5.0.1-c.acq").channels
    assert {(c.role, c.rate_hz) for c in biopac} == {("ecg", 1000), ("respiration", 3.90625), ("other", 2000)}
    monitor = read(formats / "wfdb/03700181.hea").channels
    assert [(c.role, c.rate_hz) for c in monitor] == [("ecg", 500), ("pressure", 125), ("respiration", 125)]
    assert any(np.isnan(channel.samples).any() for channel in monitor)


def test_joined_segments_equal_those_that_wfdb_joins(formats):
    import wfdb

    record = wfdb.rdrecord(str(formats / "wfdb/041s"), smooth_frames=False)
    for channel, samples in zip(read(formats / "wfdb/041s.hea").channels, record.e_p_signal, strict=True):
        np.testing.assert_allclose(channel.samples, samples)


def test_bids_takes_its_names_from_the_sidecar_and_its_beats_from_the_pulse(formats):
    found = inspected(formats / BIDS)
    assert facts(found, "name", "role", "rate_hz", "count") == [
        ("cardiac", "ppg", 50, 30_600),
        ("respiratory", "respiration", 50, 30_600),
    ]
    assert found["mean_heart_rate_bpm"] == approx(62, abs=1)
    assert "pulse wave" in found["warnings"][0]


def test_bids_without_its_sidecar_asks_for_it(formats, tmp_path):
    with pytest.raises(InputError, match="sidecar"):
        read(shutil.copy(formats / BIDS, tmp_path))


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        (RESPIRATION, ("RESPIRATION", 1000, 60_000)),
        ("biopac_acq/iso_8859_1.acq", ("Débit", 125, 2455)),
        (LABCHART, ("Flow", 100, 36_000)),
        ("edf/short_psg.edf", ("Resp oro-nasal", 1, 300)),
        ("edf/short_psg.bdf", ("Resp oro-nasal", 1, 300)),
    ],
)
def test_a_file_without_a_heart_signal_is_listed_and_says_so(formats, name, channel):
    found = inspected(formats / name)
    assert (*channel, "respiration") in facts(found, "name", "rate_hz", "count", "role")
    assert (found["beats_s"], found["mean_heart_rate_bpm"]) == ([], None)
    assert "no heart signal" in found["warnings"][-1]


def test_labchart_blocks_are_joined_or_chosen(formats):
    whole, last = read(formats / LABCHART), read(formats / LABCHART, ReadOptions(block=6))
    assert [(c.rate_hz, len(c.samples)) for c in last.channels] == [(100, 6000)] * 9
    assert "6 blocks" in whole.warnings[0] and whole.markers
    joined = whole.channels[0].samples[30_000:]
    assert np.isnan(joined[:50]).all() and np.array_equal(joined[50:], last.channels[0].samples[50:])


@pytest.mark.parametrize("name", ["r42_test.acq", "physio-5.0.1-c.acq"])
def test_a_biopac_file_cut_short_is_refused(formats, tmp_path, name):
    with pytest.raises(InputError, match=r"shorter than its header|incomplete"):
        read(save(tmp_path, (formats / "biopac_acq" / name).read_bytes()[:-30_000]))


def test_an_absurd_count_of_biopac_markers_is_not_believed(formats, tmp_path):
    from bioread.reader import Reader

    path = formats / "biopac_acq/r42_test.acq"
    headers, content = Reader.read_headers(str(path)), bytearray(path.read_bytes())
    content[headers.data_start_offset + headers.data_length + 7] = 0x7F
    recording = read(save(tmp_path, bytes(content)))
    assert np.array_equal(recording.channels[0].samples, read(path).channels[0].samples)
    assert "markers could not be read" in recording.warnings[0]


def test_edf_and_bdf_are_equal(formats):
    edf, bdf = (read(formats / f"edf/short_psg.{suffix}").channels for suffix in ("edf", "bdf"))
    for one, other in zip(edf, bdf, strict=True):
        assert one.facts() == other.facts()
        np.testing.assert_allclose(one.samples, other.samples, atol=1e-3 * np.ptp(one.samples))


@pytest.mark.parametrize("pattern", ["wfdb/041s*", "bids_physio/*", "biopac_acq/r42*", "polar_hrm/*"])
def test_a_selection_a_zip_and_gzip_give_the_same(formats, tmp_path, pattern):
    paths = sorted(formats.glob(pattern))
    files = {path.name: path.read_bytes() for path in paths}
    archive = zipped({f"export/{name}": data for name, data in files.items()} | {"__MACOSX/._x": b"\0"})
    packed = {
        f"{name}.gz": gzip.compress(data, 1) for name, data in files.items() if not name.endswith(".gz")
    }
    expected = read(paths)
    for given in (save(tmp_path, archive), save(tmp_path, packed) + [p for p in paths if p.suffix == ".gz"]):
        for channel, wanted in zip(read(given).channels, expected.channels, strict=True):
            assert channel.facts() == wanted.facts()
            np.testing.assert_array_equal(channel.samples, wanted.samples)


def test_a_folder_holds_one_entry_for_each_record(formats):
    assert list(records_among([formats / "wfdb"])) == [
        "03700181.hea",
        "041s.hea",
        "3000003_0003.hea",
        "test01_00s.hea",
    ]
    assert list(records_among([formats / "bids_physio"])) == [BIDS.partition("/")[2]]


def test_the_offset_that_starts_a_day_of_intervals_is_no_beat(shared_data):
    found = inspected(path := shared_data / "holter" / "nsr001_rr_secs.txt")
    intervals_s = np.loadtxt(path)
    assert found["mean_heart_rate_bpm"] == approx(60 / intervals_s[intervals_s < 3].mean(), abs=0.01)
    assert (found["gaps"][0]["start_s"], found["gaps"][0]["end_s"]) == (0, approx(intervals_s[0]))
