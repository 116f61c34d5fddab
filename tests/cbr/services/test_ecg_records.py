import io

import numpy as np
import pytest
import wfdb
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError

from cbr import jobs
from cbr.models import Case, Library
from cbr.services.base.access import COMMAND_LINE
from cbr.services.curation import imports
from cbr.services.library import downloads, libraries, public_sets, wfdb_records
from signals.errors import InputError
from signals.synthesis.ecg import Heart, beat_times, synthesize_ecg
from tests import mirrors
from tests.world import command

TYPES = "NNNVNNANNNFNNVNN"


def write_record(folder, name, rate_hz=128, lead="ECG1"):
    beats_s = beat_times(TYPES, seed=int(name))
    heart = Heart.random(np.random.default_rng(int(name)))
    ecg = synthesize_ecg(beats_s, rate_hz, types=TYPES, heart=heart, noise_mv=0.01)
    folder.mkdir(exist_ok=True)
    wfdb.wrsamp(name, rate_hz, ["mV"], [lead], ecg[:, None], fmt=["212"], write_dir=str(folder))
    # A rhythm mark and a noise mark, which are no beats, come first.
    samples = np.r_[1, 2, np.rint(beats_s * rate_hz)].astype(int)
    wfdb.wrann(name, "atr", samples, ["+", "~", *TYPES], write_dir=str(folder))
    return folder / f"{name}.hea"


@pytest.fixture
def records(tmp_path):
    folder = tmp_path / "records"
    write_record(folder, "100")
    write_record(folder, "101", 360, "signal 0")
    return folder


def imported(*paths, actor=COMMAND_LINE):
    return wfdb_records.import_records(actor, "beats", wfdb_records.annotated_records(paths))


def test_every_beat_becomes_a_case_of_its_type_group_and_record(db, records):
    assert len(imported(records).case_ids) == 2 * len(TYPES)
    library = Library.objects.get(name="beats")
    assert dict(library.classes.values_list("name", "group")) == {"N": "N", "A": "S", "V": "V", "F": "F"}
    for name, rate_hz in (("100", 128), ("101", 360)):
        cases = library.cases.filter(subject__pseudonym=name).order_by("pk")
        assert "".join(case.case_class.name for case in cases) == TYPES
        assert {case.rate_hz for case in cases} == {rate_hz}


def test_importing_again_adds_only_what_is_new(db, records):
    imported(records / "100.atr", records / "100.hea")
    again = imported(records)
    assert (len(again.case_ids), again.duplicates) == (len(TYPES), len(TYPES))


def test_a_damaged_record_is_named_and_nothing_is_added(db, records):
    (records / "101.dat").unlink()
    with pytest.raises(InputError, match=r"101\.hea"):
        imported(records)
    assert not Library.objects.exists()


def test_a_record_without_annotations_is_left_out_with_a_warning(db, records):
    (records / "100.atr").unlink()
    assert imported(records).warnings == ["Record 100 has no annotated beats and was left out."]
    with pytest.raises(InputError, match=r"100\.atr"):
        imported(records / "100.hea")


def test_only_a_curator_imports(records, clinician):
    with pytest.raises(PermissionDenied):
        imported(records, actor=clinician)


@pytest.fixture
def mirror(records, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    mirrors.publish(records)
    with mirrors.serving(records) as server:
        yield server


def test_one_command_fetches_and_builds_a_searchable_library(db, mirror, tmp_path):
    answer = command("fetch_mitdb", "--base-url", mirror.url, "--folder", tmp_path / "kept")
    assert answer == {"library": "mitdb", "records": 2, "added": 2 * len(TYPES), "duplicates": 0}
    library = Library.objects.get(name="mitdb")
    assert library.indexes.get(method="learned").case_count == 2 * len(TYPES)
    assert set(library.cases.values_list("origin", "origin_note")) == {
        (Case.Origin.PUBLIC, public_sets.MITDB_CREDIT)
    }
    assert not library.cases.filter(descriptor_version=0).exists()


def test_a_broken_download_carries_on_where_it_stopped(db, mirror, records, tmp_path):
    kept = tmp_path / "kept"
    mirror.cut_short = "/101.dat"
    with pytest.raises(CommandError, match=r"101\.dat could not be downloaded"):
        command("fetch_mitdb", "--base-url", mirror.url, "--folder", kept)
    mirror.cut_short, mirror.asked = None, []
    downloads.download(kept, mirror.url)
    assert mirror.asked == ["/101.dat"]
    assert (kept / "101.dat").read_bytes() == (records / "101.dat").read_bytes()


def test_a_silent_server_is_given_up(mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "_PATIENCE_S", 0.1)
    mirror.silent = "/RECORDS"
    with pytest.raises(InputError, match="check the connection"):
        downloads.download(tmp_path / "kept", mirror.url)


def test_a_damaged_copy_is_replaced_and_a_damaged_original_refused(mirror, records, tmp_path):
    kept = tmp_path / "kept"
    assert downloads.download(kept, mirror.url, ["100"]) == [kept / "100.hea"]
    (kept / "100.dat").write_bytes(b"damaged")
    (records / "101.dat").write_bytes(b"damaged")
    with pytest.raises(InputError, match=r"101\.dat does not match"):
        downloads.download(kept, mirror.url)
    assert (kept / "100.dat").read_bytes() == (records / "100.dat").read_bytes()


def test_a_page_in_place_of_the_checksums_is_refused(mirror, records, tmp_path):
    (records / "SHA256SUMS.txt").write_text("<html>Sign in</html>")
    with pytest.raises(InputError, match="holds no checksums"):
        downloads.download(tmp_path / "kept", mirror.url)


def test_uploaded_records_give_beats(curator, records):
    library = libraries.create(curator, "beats", "ecg")
    given = [(path.name, io.BytesIO(path.read_bytes())) for path in records.iterdir()]
    staged = imports.stage_records(curator, library, given, {})
    jobs.finish([staged.job])
    imports.confirm(curator, staged)
    jobs.finish([imports.get(curator, staged.pk).job])
    second = library.cases.filter(subject__pseudonym="101").order_by("pk")
    assert "".join(case.case_class.name for case in second) == TYPES
    assert library.classes.get(name="A").group == "S"


def test_a_mirror_needs_no_checksums(mirror, records, tmp_path):
    (records / "SHA256SUMS.txt").unlink()
    assert [path.name for path in downloads.download(tmp_path / "kept", mirror.url)] == ["100.hea", "101.hea"]


@pytest.mark.parametrize("listing", ["<html>Sign in</html>", "../100", ""])
def test_a_page_that_is_no_record_list_is_refused(mirror, records, tmp_path, listing):
    (records / "RECORDS").write_text(listing)
    with pytest.raises(InputError, match="no list of records"):
        downloads.download(tmp_path / "kept", mirror.url)


def test_wrong_addresses_and_records_are_named(mirror, tmp_path):
    with pytest.raises(InputError, match="was not found"):
        downloads.download(tmp_path / "kept", mirror.url + "/elsewhere")
    with pytest.raises(InputError, match="no record '999'"):
        downloads.download(tmp_path / "kept", mirror.url, ["999"])
    with pytest.raises(InputError, match="no web address"):
        downloads.download(tmp_path / "kept", "mirror")
