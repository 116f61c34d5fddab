"""The script that fetches the benchmarks' recordings, against a local server with made-up files."""

import sys

import pytest

from benchmarks import fetch_data
from tests import mirrors


@pytest.fixture
def run(tmp_path, monkeypatch):
    offered = {"nstdb": ["118e00", "bw", "em"], "svdb": ["800", *fetch_data.SVDB.split()]}
    for name in fetch_data.SETS:
        (folder := tmp_path / "files" / name / "1.0.0").mkdir(parents=True)
        for record in offered.get(name, ["100", "101"]):
            for suffix in (".hea", ".atr", ".dat", ".qrs"):
                (folder / f"{record}{suffix}").write_text(f"{name} {record}{suffix}")
        mirrors.publish(folder)

    def run(*names):
        monkeypatch.setattr(sys, "argv", ["fetch_data", *names])
        fetch_data.main()
        return {path.read_text() for path in (tmp_path / "data").glob("*/*.[hadq]??")}

    with mirrors.serving(tmp_path / "files") as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PULSECASE_PHYSIONET_URL", server.url)
        monkeypatch.setattr(fetch_data, "DATA", tmp_path / "data")
        yield run


def test_it_fetches_the_files_that_the_figures_rest_on_and_no_others(run, tmp_path):
    fetched = run()
    assert {"mitdb 101.dat", "nstdb em.dat", "svdb 891.atr", "ltafdb 100.atr", "afdb 100.qrs"} <= fetched
    assert not {"nstdb 118e00.dat", "svdb 800.hea", "ltafdb 100.dat", "afdb 100.dat"} & fetched
    assert (tmp_path / "data/svdb/801.dat").read_text() == "svdb 801.dat"


def test_it_fetches_only_the_set_that_is_named(run):
    assert run("nstdb") == {"nstdb bw.hea", "nstdb bw.dat", "nstdb em.hea", "nstdb em.dat"}


def test_a_set_that_it_cannot_fetch_is_refused(run):
    with pytest.raises(SystemExit, match="'marsh' cannot be fetched"):
        run("marsh")


def test_a_damaged_file_ends_it_with_a_sentence(run, tmp_path):
    (tmp_path / "files/nstdb/1.0.0/em.dat").write_text("damaged")
    with pytest.raises(SystemExit, match="does not match its published checksum"):
        run("nstdb")
