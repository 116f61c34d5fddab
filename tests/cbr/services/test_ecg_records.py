import io
import shutil
import ssl
import subprocess
from pathlib import Path

import numpy as np
import pytest
import wfdb
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError

from cbr import jobs
from cbr.models import Case, Library
from cbr.services.base.access import COMMAND_LINE
from cbr.services.curation import imports
from cbr.services.library import _transfers, downloads, libraries, public_sets, wfdb_records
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
    monkeypatch.setattr(_transfers, "_PATIENCE_S", 0.1)
    mirror.silent = "/RECORDS"
    with pytest.raises(InputError, match="check the connection"):
        downloads.download(tmp_path / "kept", mirror.url)


def test_abandoned_transfers_hold_up_no_later_download(mirror, tmp_path):
    def stop_once_stalled(share):
        if mirror.asked:
            raise KeyboardInterrupt

    mirror.silent = "/RECORDS"
    for _ in range(3):
        mirror.asked.clear()
        with pytest.raises(KeyboardInterrupt):
            downloads.download(tmp_path / "kept", mirror.url, progress=stop_once_stalled)
    mirror.silent = None
    assert len(downloads.download(tmp_path / "kept", mirror.url)) == 2


def test_a_fault_that_passes_is_tried_again(mirror, records, tmp_path):
    mirror.statuses = {"/100.dat": [503, 429, 502]}
    downloads.download(tmp_path / "kept", mirror.url)
    assert (tmp_path / "kept" / "100.dat").read_bytes() == (records / "100.dat").read_bytes()


@pytest.mark.parametrize(
    ("status", "tries", "sentence"),
    [(403, 1, r"refused it \(HTTP 403\); ask"), (407, 1, "HTTPS_PROXY"), (503, 4, "busy.*try again later")],
)
def test_a_lasting_fault_is_named_with_its_remedy(mirror, tmp_path, status, tries, sentence):
    mirror.statuses = {"/RECORDS": [status] * 9}
    with pytest.raises(InputError, match=sentence):
        downloads.download(tmp_path / "kept", mirror.url)
    assert len(mirror.asked) == tries


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_an_unknown_certificate_is_named_and_its_remedy_works(mirror, records, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mirror -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*making.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    with mirrors.serving(records, tls) as server:
        with pytest.raises(InputError, match=r"certificate could not be verified.*REQUESTS_CA_BUNDLE"):
            downloads.download(tmp_path / "kept", server.url)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert len(downloads.download(tmp_path / "kept", server.url)) == 2


def subjects():
    return set(Case.objects.values_list("subject__pseudonym", flat=True))


def test_two_records_of_one_person_are_one_subject_and_are_not_imported_twice(db, tmp_path):
    headers = [write_record(tmp_path, name) for name in ("201", "202", "203")]
    mitdb = public_sets.named("mitdb")
    library, _ = public_sets.build(COMMAND_LINE, mitdb, headers, "mitdb")
    assert subjects() == {"201", "203"}
    assert "Goldberger" in library.cases.first().origin_note and "Circulation 101" in library.description
    wfdb_records.import_records(COMMAND_LINE, "apart", headers)
    assert subjects() == {"201", "202", "203"}
    assert not public_sets.build(COMMAND_LINE, mitdb, headers, "apart")[1].case_ids


def test_a_header_may_say_whose_tape_it_shares(db, records):
    with (records / "101.hea").open("a") as header:
        header.write("# This record was taken from the same\n# analog tape as record 100.\n")
    imported(records)
    assert subjects() == {"100"}


def test_records_of_one_name_in_two_folders_are_two_subjects(db, tmp_path):
    (ward := tmp_path / "ward").mkdir()
    for folder, name, rate_hz in (("a", "100", 128), ("b", "100", 250), ("b", "101", 250)):
        write_record(ward / folder, name, rate_hz)
    archive = shutil.make_archive(tmp_path / "ward", "zip", ward)
    (scratch := tmp_path / "scratch").mkdir()
    wfdb_records.import_records(COMMAND_LINE, "zipped", wfdb_records.unpacked(Path(archive), scratch))
    imported(ward)
    assert subjects() == {"a/100", "b/100", "101"}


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
