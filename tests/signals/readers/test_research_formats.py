"""MATLAB, FIT, XDF, ISHNE, WAV, JSON and WFDB annotations read back equal; other formats are named."""

import json
import struct

import numpy as np
import pytest
from pytest import approx

from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, read, read_text, records_among
from signals.readers.wfdb_annotations import read_annotations
from signals.recording import Marker
from tests.signals.readers import made_up
from tests.signals.readers import research_files as files
from tests.signals.readers.made_up import BEATS_S, RR_MS, save, stamps, table, zipped
from tests.signals.readers.research_files import PERSON

ECG, BELT = made_up.ecg(), made_up.belt(25)
RR = RR_MS.tolist()
SAMPLES = np.rint(250 * BEATS_S).astype(int).tolist()


@pytest.fixture
def opened(tmp_path):
    def opened(content, name="recording", **options):
        recording = read(save(tmp_path, content, name), ReadOptions(**options))
        assert "Muster" not in repr(recording)
        return recording

    return opened


def facts(recording):
    return [(channel.role, channel.unit, channel.rate_hz) for channel in recording.channels]


@pytest.mark.parametrize("level", ["4", "5"])
def test_labcharts_matlab_export(opened, level):
    content = files.labchart_matlab(blocks=2, level=level)
    joined, second = opened(content), opened(content, block=2)
    assert facts(joined) == [("ecg", "mV", 250), ("respiration", "V", 25)]
    assert (joined.duration_s, joined.markers) == (120, (Marker(10, "Stand"), Marker(70, "Stand")))
    assert np.isnan(joined.channels[0].samples[15_000])
    np.testing.assert_allclose(second.channels[0].samples, ECG)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ECG, "fs": 250, "patient": PERSON, "r_peaks": SAMPLES},
        {"x": ECG[:, None], "Fs": 250.0},
        {"t": made_up.times(), "EKG": ECG},
        {"data": np.c_[made_up.times(), ECG]},
        {"rec": {"ecg": {"values": ECG, "sampling_rate": 250}, "name": PERSON}},
        {"signal": {"ecg": {"y": ECG}}, "param": {"samplingrate": {"co2": 25, "ecg": 250}}},
        {
            "data": np.c_[ECG, ECG * 0],
            "labels": ["ECG", "EDA"],
            "units": ["mV", "V "],
            "isi": 4,
            "isi_units": "ms",
        },
    ],
)
def test_plain_matlab_arrays(opened, variables):
    channel = opened(files.matlab(variables, do_compression=True)).channels[0]
    assert (channel.role, channel.rate_hz) == ("ecg", 250)
    assert np.array_equal(channel.samples, ECG)


def test_one_rate_is_not_given_to_arrays_of_two_lengths(opened):
    recording = opened(files.matlab({"ecg": ECG, "resp": BELT, "fs": 250}))
    assert facts(recording) == [("ecg", "", 250)] and "“resp” has no sampling rate" in recording.warnings[0]
    both = [("ecg", "", 250), ("respiration", "", 25)]
    assert facts(opened(files.matlab({"ecg": ECG, "resp": BELT, "fs": 250}), rates_hz={"resp": 25})) == both
    assert facts(opened(files.matlab({"ecg": ECG, "resp": BELT, "fs_ecg": 250, "resp_fs": 25}))) == both


def test_a_matlab_array_without_a_rate_asks(opened):
    with pytest.raises(AmbiguousInput, match="--rate-hz"):
        opened(files.matlab({"ecg": ECG}))


def test_a_wrong_type_code_never_reaches_scipy(opened):
    content = bytearray(files.matlab({"rr": RR_MS / 1.0}))
    content[content.index(struct.pack("<2I", 9, 8 * len(RR)))] = 14
    with pytest.raises(InputError, match="damaged"):
        opened(bytes(content))


@pytest.mark.parametrize(
    "value",
    [
        RR,
        {"name": PERSON, "rr_ms": RR},
        {"data": {"RR": {"unit": "s", "values": [rr / 1000 for rr in RR]}}},
        [{"time": t, "rr": rr, "lat": 52.5} for t, rr in zip(stamps(BEATS_S[1:]), RR, strict=True)],
        [{"hr": 70, "rr": RR[at : at + 2]} for at in range(0, len(RR), 2)],
        [[t, rr] for t, rr in zip(BEATS_S[1:].tolist(), RR, strict=True)],
        {"rr": list(map(str, RR))},
        {"rrUnit": "ms/10", "rr": [10 * rr for rr in RR]},
    ],
)
def test_json_intervals(opened, value):
    recording = opened(json.dumps(value, indent=1))
    (channel,) = recording.with_role("rr")
    assert channel.samples.tolist() == RR and channel.times_s == approx(np.cumsum(RR) / 1000)
    assert recording.named("lat") is None


def test_json_samples_and_json_lines(opened):
    channels = [
        {"label": "ECG", "unit": "mV", "sampleRate": 250, "samples": ECG.tolist()},
        {"label": "Resp", "sampleRate": 25, "samples": BELT.tolist()},
    ]
    recording = opened(json.dumps({"patient": {"name": PERSON}, "channels": channels}))
    assert facts(recording) == [("ecg", "mV", 250), ("respiration", "", 25)]
    assert read_text("\n".join(json.dumps({"rr": rr}) for rr in RR)).channels[0].samples.tolist() == RR


def test_json_with_a_comment_and_a_last_comma(opened):
    rows = "".join(f'{{\n"time": {t},\n"rr": {rr}\n}},\n' for t, rr in zip(BEATS_S[1:], RR, strict=True))
    assert opened(f"// at rest\n[\n{rows}]").channels[0].samples.tolist() == RR


def test_fit_intervals_keep_a_pause(opened):
    beats_s = BEATS_S[1:] + 100 * (BEATS_S[1:] > 30)
    (channel,) = opened(files.fit(RR, beats_s)).channels
    assert channel.samples.tolist() == RR
    assert channel.times_s - channel.times_s[0] == approx(beats_s - beats_s[0], abs=1)


def test_fit_without_intervals_gives_the_heart_rate_and_says_so(opened):
    recording = opened(files.fit(rates_bpm=range(60, 90)))
    assert recording.channels[0].samples.tolist() == list(range(60, 90)) and "HRV" in recording.warnings[0]


def test_xdf_streams_share_a_clock(opened):
    recording = opened(
        files.xdf(
            ("Markers", 0, "", [5012.5], ["Stand"]),
            ("Respiration", 25, "", 5002 + made_up.times(25), BELT),
            ("ECG", 250, "millivolts", 5000 + made_up.times(), ECG),
        )
    )
    assert facts(recording) == [("respiration", "", 25), ("ecg", "mV", 250)]
    assert np.array_equal(recording.channels[0].samples, np.r_[[np.nan] * 50, BELT], equal_nan=True)
    assert np.array_equal(recording.channels[1].samples, ECG)
    assert recording.markers == (Marker(12.5, "Stand"),)


def test_xdf_intervals(opened):
    assert opened(files.xdf(("RR", 0, "ms", 900 + BEATS_S[1:], RR))).channels[0].samples.tolist() == RR


def test_ishne_leads_in_millivolts(opened):
    faulty = np.where(made_up.times() < 1, np.nan, -ECG)
    recording = opened(files.ishne([ECG, faulty], [6, 15]))
    assert [channel.name for channel in recording.channels] == ["II", "V5"]
    assert facts(recording) == 2 * [("ecg", "mV", 250)]
    np.testing.assert_allclose([c.samples for c in recording.channels], [ECG, faulty], atol=0.0013)


@pytest.mark.parametrize("kind", [np.int16, np.int32, np.float32])
def test_wav_channels_are_known_by_their_shape(opened, kind):
    counts = np.rint(1000 * np.c_[ECG, made_up.belt()]).astype(kind)
    recording = opened(files.wav(counts, 250), f"{PERSON}.wav")
    assert [channel.role for channel in recording.channels] == ["ecg", "respiration"]
    assert np.array_equal(recording.channels[0].samples, counts[:, 0])


@pytest.mark.parametrize(
    "content", [files.wav(np.float32(ECG), 250), files.ishne([ECG], [6]), files.fit(RR, BEATS_S[1:])], ids=len
)
def test_a_file_cut_short_is_read_as_far_as_it_goes(opened, content):
    recording = opened(content[: len(content) // 2])
    assert "shorter than its header" in recording.warnings[0] and 26 < recording.duration_s < 31


@pytest.mark.parametrize("header", ["rec 0 250 0", "rec 1 250 15000\nrec.dat 16 200 16 0 0 0 0 ECG"])
@pytest.mark.parametrize("given", [0, 1, 2])
def test_a_wfdb_record_of_annotations_alone(tmp_path, header, given):
    beats = files.annotations((sample, 1, "") for sample in SAMPLES)
    rhythms = files.annotations([(10, 28, "(N"), (7500, 28, "(AFIB"), (8000, 22, "PSE")])
    path = save(tmp_path, {"rec.hea": header, "rec.qrs": beats, "rec.atr": rhythms})[given]
    (channel,), marks = read(path).channels, read_annotations(path)
    assert channel.times_s == approx(BEATS_S[1:], abs=0.003) and channel.samples == approx(RR_MS, abs=4.1)
    assert (marks.annotator, marks.rhythms) == ("qrs", [(0.04, "N"), (30, "AFIB")])


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_annotations_agree_with_the_wfdb_package(tmp_path):
    import wfdb

    rng = np.random.default_rng(0)
    samples = np.cumsum(rng.choice([90, 300, 1023, 1024, 60_416, 2**16], 200))
    marks = [(int(s), int(rng.choice([1, 5, 8, 14, 28])), rng.choice(["", "(VT", "odd"])) for s in samples]
    path, _ = save(tmp_path, {"rec.hea": "rec 0 250", "rec.atr": files.annotations(marks)})
    ours, theirs = read_annotations(path), wfdb.rdann(str(tmp_path / "rec"), "atr")
    beats = np.isin(theirs.symbol, ["N", "V", "A"])
    assert ours.symbols == np.array(theirs.symbol)[beats].tolist()
    assert np.array_equal(ours.beats_s, theirs.sample[beats] / 250)


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("rec 1 250 15000\nrec.dat 16 2E2/mV 16 0 0 0 0 MLII", "MLII", "mV"),
        ("rec 1 2.5E2\nrec.dat 16 200(0)/a.u. 16 0 0 0 0 ECG lead 2", "ECG lead 2", "a.u."),
        ("mitdb/100 1 250/1000(0) 15000\nmitdb/rec.dat 16 0 16 0 0 0 0 II", "II", "mV"),
        ("rec 1 250\nC:\\data\\rec.dat 16 +200./µV 16 0 0 0 0 Dérivation II", "Dérivation II", "µV"),
        ("rec 1\nrec.dat 16", "Signal 1", "mV"),
    ],
)
def test_wfdb_headers_as_the_specification_allows(opened, header, name, unit):
    (channel,) = opened(made_up.wfdb_files() | {"rec.hea": header}).channels
    assert (channel.name, channel.unit, channel.rate_hz) == (name, unit, 250)
    np.testing.assert_allclose(channel.samples, ECG, atol=0.003)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<AnnotatedECG>\n1 2 3\n4 5 6\n', "aECG.*EDF or CSV"),
        ("a.xml", "<RestingECG>\n<Site>1</Site>".encode("utf-16"), "XML export"),
        ("a.vhdr", "BrainVision Data Exchange Header File Version 1.0\n1 2\n", "BrainVision.*EDF"),
        ("a", bytes(128) + b"DICM" + bytes(64), "DICOM"),
        ("a", struct.pack("<HI", 7, 200).ljust(200, b"\0"), "SCP-ECG"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "MATLAB 7.3.*-v7"),
        ("a.adicht", bytes(range(200)), "LabChart.*Export"),
    ],
    ids=range(7),
)
def test_what_is_not_read_is_named(opened, name, content, said):
    with pytest.raises(InputError, match=said):
        opened(content, name)


def test_an_archive_offers_only_what_can_be_read(opened):
    clutter = {"export.xml": "<?xml?><HealthData/>", "notes.txt": "Seated", "a.bin": bytes(range(99))}
    recording = opened(zipped(clutter | {"info.json": '{"age": 40}', "rr.json": json.dumps(RR)}))
    assert recording.channels[0].samples.tolist() == RR and "passed over: 3" in recording.warnings[0]
    with pytest.raises(AmbiguousInput) as asked:
        opened(zipped(clutter | {"a.txt": table("", RR), "b.csv": table("ECG", ECG)}))
    assert list(asked.value.choices) == ["a.txt", "b.csv"]


def test_a_folder_counts_json_series_but_no_sidecars(tmp_path):
    save(tmp_path, {"a.json": json.dumps(RR), "b.json": '{"SamplingFrequency": 50}', "b.tsv": "1\n2\n"})
    assert list(records_among([tmp_path])) == ["a.json", "b.tsv"]
