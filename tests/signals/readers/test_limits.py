"""Past a limit the answer is a sentence, given under caps on memory and time; and no name leaves the upload."""

import gzip
import io
import json
import os
import stat
import subprocess
import sys
import tempfile
import zipfile

import numpy as np
import pytest
from edfio import EdfAnnotation

from signals.errors import InputError
from signals.readers import limits, read
from tests.processes import ROOT
from tests.signals.readers import made_up, research_files
from tests.signals.readers.made_up import RR_MS, save, table, zipped

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (600 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (100 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from signals.errors import InputError
from signals.readers import read

for path in sys.argv[1:]:
    try:
        answer = f"read {read(path).format}"
    except InputError as error:
        answer = str(error)
    print(json.dumps(answer), flush=True)
"""
SIGNAL_LINE = "rec.dat 16 200/mV 16 0 0 0 0 MLII\n"
ECG_ROWS = table("time (s),ECG", made_up.times()[:500], made_up.ecg())


def edf_with(position, field, **settings):
    content = made_up.edf(("ECG", "mV", 250, made_up.ecg()), **settings)
    return content[:position] + field + content[position + len(field) :]


def edf_with_a_far_part():
    content = edf_with(192, b"EDF+D", annotations=[EdfAnnotation(0, None, "leaves room in every record")])
    return content.replace(b"+59\x14\x14\0\0\0\0\0", b"+590000\x14\x14\0")


def workbook_with_a_far_cell(address=b'r="XFD999999"'):
    with zipfile.ZipFile(io.BytesIO(made_up.workbook(Data=[["RR"], [800]]))) as book:
        return zipped({name: book.read(name).replace(b'r="A2"', address) for name in book.namelist()})


def record(header):
    return {"rec.hea": header, "rec.dat": bytes(2000), "part.hea": f"part 1 250 1000\n{SIGNAL_LINE}"}


EXCESSES = {
    "file size": (lambda: b"800\n", "too large, 2 GiB against"),
    "gzip": (lambda: gzip.compress(b"0\n" * 2**22) * 40, "too large when unpacked"),
    "zip": (lambda: zipped({"a.csv": bytes(40 * 2**20)}), "too large when unpacked"),
    "gzip in a zip": (
        lambda: zipped({"a.gz": gzip.compress(bytes(2**23)) * 1000}),
        "too large when unpacked",
    ),
    "files in a zip": (lambda: zipped({f"{n}.txt": "" for n in range(2001)}), "too many files"),
    "columns": (lambda: ("1.5," * 20_000 + "\n") * 50, "too many channels"),
    "line": (lambda: "7" * 9 * 2**20, "line is too long"),
    "interval": (lambda: table("", [*RR_MS, *[80_000_000] * 8]), "too long"),
    "time": (lambda: ECG_ROWS + "1e9,0\n", "too long"),
    "jump in time": (lambda: ECG_ROWS + "590000,0\n", "gaps are too long"),
    "EDF channels": (lambda: edf_with(252, b"9999"), "too many channels"),
    "EDF duration": (lambda: edf_with(244, b"99999999"), "too long"),
    "EDF gap": (edf_with_a_far_part, "gaps are too long"),
    "WFDB channels": (lambda: record("rec 300 250 3\n" + 300 * SIGNAL_LINE), "too many channels"),
    "WFDB duration": (lambda: record(f"rec 1 250 {10**12}\n{SIGNAL_LINE}"), "too long"),
    "WFDB samples": (lambda: record(f"rec 1 100000 {10**10}\n{SIGNAL_LINE}"), "600,000,000 samples"),
    "WFDB gap": (lambda: record("rec/2 1 250\npart 1000\n~ 140000000\n"), "gaps are too long"),
    "MATLAB": (
        lambda: research_files.matlab({"a": np.zeros(5 * 2**20)}, do_compression=True),
        "when unpacked",
    ),
    "JSON": (lambda: '{"rr": [' + "800,\n" * 7 * 2**20, "JSON file is too large"),
    "WAV": (lambda: research_files.wav(np.zeros((3, 300), np.int16), 250), "too many channels"),
    "XDF": (lambda: research_files.xdf(("ECG", 1, "", [0, 1e7], [1, 2])), "too long"),
    "workbook": (workbook_with_a_far_cell, "workbook is too large"),
    "workbook with single quotes": (
        lambda: workbook_with_a_far_cell(b"r = 'cu1000000'"),
        "workbook is too large",
    ),
    # A legal `>` in another attribute hides the address from the check of the size, so calamine aborts.
    "workbook past the check": (
        lambda: workbook_with_a_far_cell(b'x=">" r="CU1000000"'),
        "used up the memory or crashed its reader",
    ),
    "OpenDocument": (
        lambda: made_up.open_document([[800] * 200], repeats=1_000_000),
        "workbook is too large",
    ),
}


@pytest.fixture(scope="module")
def capped_answers(tmp_path_factory):
    paths = {name: save(tmp_path_factory.mktemp("excess"), make())[0] for name, (make, _) in EXCESSES.items()}
    os.truncate(paths["file size"], limits.MAX_FILE_BYTES + 1)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths.values()],
        cwd=ROOT,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    paths["file size"].unlink()
    answers = dict(zip(paths, map(json.loads, done.stdout.splitlines()), strict=False))
    return dict.fromkeys(paths, f"ended with {done.returncode}: {done.stderr[-500:]}") | answers


@pytest.mark.parametrize("excess", EXCESSES)
def test_each_excess_is_refused_within_the_caps(capped_answers, excess):
    assert EXCESSES[excess][1] in capped_answers[excess]


def test_a_holter_of_two_days_and_twelve_leads_is_within_the_limits():
    duration_s = 48 * 3600
    samples = 12 * 250 * duration_s
    assert samples < limits.MAX_SAMPLES and duration_s < limits.MAX_DURATION_S
    assert 3 * samples < limits.MAX_FILE_BYTES < limits.MAX_UNPACKED_BYTES


@pytest.mark.parametrize(
    "name", ["../../../out.txt", "..\\..\\..\\out.txt", "{folder}/out.txt", "C:/out.txt"]
)
def test_a_name_in_an_archive_is_never_written_to(tmp_path, monkeypatch, name):
    scratch = tmp_path / "one" / "two"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    paths = save(tmp_path, zipped({name.format(folder=tmp_path): table("", RR_MS)}))
    assert np.array_equal(read(paths).channels[0].samples, RR_MS)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == paths


def test_a_link_in_an_archive_is_not_followed(tmp_path):
    (target,) = save(tmp_path, table("", RR_MS), "private.txt")
    member = zipfile.ZipInfo("rr.txt")
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match="no numbers"):
        read(save(tmp_path, zipped({member: str(target)})))


@pytest.mark.parametrize("name", ["../rec", "{folder}/rec", "..\\rec", "file://{folder}/rec"])
@pytest.mark.parametrize("header", ["x 1 250 15000\n{}.dat 16 200\n", "x/1 1 250 15000\n{} 15000\n"])
def test_a_header_names_no_file_outside_its_folder(tmp_path, header, name):
    save(tmp_path, made_up.wfdb_files())
    with pytest.raises(InputError, match="outside its own folder"):
        read(save(tmp_path, header.format(name.format(folder=tmp_path)), "upload/x.hea"))


def test_a_header_in_an_archive_does_not_see_the_files_beside_the_archive(tmp_path):
    files = made_up.wfdb_files()
    save(tmp_path, files)
    with pytest.raises(InputError, match=r"lacks its file rec\.dat"):
        read(save(tmp_path, zipped({"rec.hea": files["rec.hea"]})))


@pytest.mark.parametrize(("offset", "value", "cause"), [(8, 1, "password"), (10, 12, "unusual compression")])
def test_archives_that_cannot_be_unpacked_safely(tmp_path, offset, value, cause):
    content = bytearray(zipped({"rr.txt": table("", RR_MS)}))
    content[content.index(b"PK\x01\x02") + offset] = value
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, bytes(content)))
