"""Strip libraries from synthetic records, laid out as the two public databases are."""

import inspect
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from django.core.management import CommandError

from cbr.models import Case, Library
from cbr.services.library import downloads, public_sets
from fixtures import strip_library, strip_starter
from signals.errors import InputError
from signals.synthesis.ecg import beat_times, synthesize_ecg
from tests import mirrors
from tests.world import command

RATE_HZ = 128
RHYTHMS = {
    0: "NSR",
    20: "NOISE",
    30: "N",
    45: "VFIB",
    60: "NOISE",
    70: "VT",
    82: "ASYS",
    100: "NOISE",
    110: "AFIB",
}
LABELS = {"A1": "N", "A2": "A", "A3": "O", "A4": "~", "A5": "N"}


def write_record(folder, name, duration_s, rhythms=None):
    """The signal is the same sinus rhythm throughout; only the annotations matter."""
    folder.mkdir(parents=True, exist_ok=True)
    ecg = synthesize_ecg(beat_times("N" * 2 * duration_s, seed=int(name[1:])), RATE_HZ)[
        : duration_s * RATE_HZ
    ]
    wfdb.wrsamp(name, RATE_HZ, ["mV"], ["ECG"], ecg[:, None], fmt=["16"], write_dir=str(folder))
    if rhythms:
        samples, notes = np.array(list(rhythms)) * RATE_HZ + 1, [f"({one}" for one in rhythms.values()]
        wfdb.wrann(name, "atr", samples, ["+"] * len(notes), aux_note=notes, write_dir=str(folder))
    return folder / f"{name}.hea"


@pytest.fixture
def hand_held(tmp_path):
    for name in LABELS:
        write_record(tmp_path / "training2017", name, 20)
    (tmp_path / "training2017" / "REFERENCE.csv").write_text("".join(f"{name},N\n" for name in LABELS))
    (tmp_path / "training2017" / "REFERENCE-v3.csv").write_text(
        "".join(f"{n},{c}\n" for n, c in LABELS.items())
    )
    return tmp_path / "training2017"


@pytest.fixture
def quick(db, monkeypatch):
    """One synthetic strip of each class stands for the starter, and nothing is indexed."""
    rng = np.random.default_rng(0)
    few = [(label, "synthetic", strip_starter.draw(label, rng)) for label in strip_starter.CLASSES]
    for public in public_sets.of_kind("strip"):
        assert public.supplement is inspect.unwrap(strip_starter.generate)
        monkeypatch.setitem(public_sets.SETS, public.name, replace(public, supplement=few.copy))
    monkeypatch.setattr("cbr.services.library.indexing.finish", lambda *_: None)


@pytest.fixture
def mirror(tmp_path, settings, monkeypatch):
    (tmp_path / "files").mkdir(exist_ok=True)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with mirrors.serving(tmp_path / "files") as server:
        settings.PHYSIONET_URL, settings.PULSECASE_HOME = server.url, tmp_path
        yield server


@pytest.fixture
def challenge(tmp_path, hand_held):
    (published := tmp_path / "files" / "challenge-2017" / "1.0.0").mkdir(parents=True)
    shutil.make_archive(published / "training2017", "zip", tmp_path, "training2017")
    shutil.copy(hand_held / "REFERENCE-v3.csv", published)
    mirrors.publish(published)
    return published


def real_cases():
    real = Case.objects.exclude(origin=Case.Origin.SYNTHETIC)
    return Counter(real.values_list("subject__pseudonym", "case_class__meaning"))


def test_rhythm_marks_label_strips_and_noise_hides_no_grave_rhythm(tmp_path):
    (strips,) = strip_library.labelled_strips(write_record(tmp_path, "418", 120, RHYTHMS))
    assert {strip.start_s: label for label, strip in strips} == {
        0: "sinus",
        10: "sinus",
        20: "noise",
        30: "sinus",
        40: "vf",
        50: "vf",
        70: "vt",
        110: "af",
    }


def test_the_latest_table_labels_whole_records_on_import(quick, hand_held):
    command("import_cases", hand_held, "--library", "own", "--kind", "strip")
    assert real_cases() == dict.fromkeys(
        zip(LABELS, ["sinus", "af", "other", "noise", "sinus"], strict=True), 2
    )


def test_a_bad_label_is_named(quick, hand_held):
    (hand_held / "REFERENCE-v3.csv").write_text("A1,N\nA2,maybe\n")
    with pytest.raises(CommandError, match=r"Line 2 of REFERENCE-v3\.csv"):
        command("import_cases", hand_held, "--library", "own", "--kind", "strip")


def test_one_record_of_vfdb_as_the_default_keeps_every_class_of_the_starter(quick, mirror, tmp_path):
    write_record(published := tmp_path / "files" / "vfdb" / "1.0.0", "418", 20, {0: "N"})
    mirrors.publish(published)
    command("fetch_library", "vfdb", "--default")
    assert real_cases() == {("vfdb-418", "sinus"): 2}
    meanings = Library.objects.get(is_default=True).cases.values_list("case_class__meaning", flat=True)
    assert {"sinus", "af", "flutter", "paced", "vt", "vf", "noise"} <= set(meanings)


def test_the_challenge_is_unpacked_sampled_and_credited(quick, mirror, challenge, monkeypatch):
    monkeypatch.setattr(downloads, "_MOST_OF_A_LABEL", 1)
    assert command("fetch_library", "cinc2017")["records"] == 4
    assert real_cases() == {
        (f"cinc2017-A{number}", label): 2 for number, label in enumerate(["sinus", "af", "other", "noise"], 1)
    }
    assert "Clifford" in Case.objects.filter(origin=Case.Origin.PUBLIC).first().origin_note
    mirror.asked.clear()
    assert command("fetch_library", "cinc2017", "--records", "A5")["added"] == 2 and not mirror.asked


@pytest.mark.parametrize("name", ["REFERENCE-v3.csv", "training2017.zip"])
def test_a_page_in_place_of_a_file_is_refused_and_not_kept(mirror, challenge, name):
    (challenge / "SHA256SUMS.txt").unlink()
    good = (challenge / name).read_bytes()
    (challenge / name).write_text("<html>Sign in</html>")
    with pytest.raises(InputError, match=f"{name} is no "):
        public_sets.download(public_sets.named("cinc2017"))
    (challenge / name).write_bytes(good)
    assert len(public_sets.download(public_sets.named("cinc2017"))) == len(LABELS)


def test_a_folder_that_holds_the_records_needs_no_download(quick, mirror, hand_held, tmp_path):
    (hand_held / "A5.hea").unlink()
    write_record(tmp_path / "own", "418", 20, {0: "VFL"})
    before = sorted(tmp_path.rglob("*"))
    assert command("fetch_library", "cinc2017", "--folder", hand_held)["records"] == 4
    command("fetch_library", "vfdb", "--folder", tmp_path / "own", "--records", "418")
    assert real_cases()["vfdb-418", "vf"] == 2
    assert not mirror.asked and sorted(tmp_path.rglob("*")) == before
