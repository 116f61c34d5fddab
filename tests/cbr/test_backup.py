"""Backups of the suite's own database, restored by real processes into installations of their own."""

import itertools
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from django.db import connection

from cbr import jobs
from cbr.models import Case, Library
from cbr.services.admin import tokens
from cbr.services.admin.backup import back_up
from cbr.services.analysis import diagnosis
from cbr.services.audits import blind, studies
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases
from cbr.services.recordings import details
from cbr.services.review import decisions
from signals.readers import read
from tests.backups import contents
from tests.processes import Installation
from tests.servers import postgresql, postgresql_programs
from tests.world import MARKUP, breath, make_analysis, make_library

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True)
def own_files(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"


@pytest.fixture
def other_database():
    """The settings of an installation on the database that the suite does not run on."""
    if connection.vendor == "postgresql":
        yield {}
    elif postgresql_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    else:
        with postgresql() as url:
            yield {"DATABASE_URL": url}


def test_an_installation_moves_whole_to_the_other_database(other_database, founder, clinician, tmp_path):
    library = make_library()
    analysis = make_analysis(founder, library, name=f"{MARKUP} ü", subject="subject-7")
    decisions.decide(founder, analysis, [1, 2], label="no-rise", reason="shape", propose=True)
    fields = [["zeta", "007"], ["a", MARKUP], ["größe", "=1+1"]]
    details.set_details(founder, analysis.recording, label="made up", fields=fields)
    study = studies.draw(founder, library, [founder, clinician], 4)
    blind.answer(clinician, study.pk, 1, library.classes.first().pk)
    token = tokens.issue(founder, founder, "moved")
    jobs.run_pending()
    query = tmp_path / "breath.txt"
    query.write_text("66 68 72 76 78 77 74 70 67 66")
    before = diagnosis.diagnose_recording(SYSTEM, Library.objects.get(), read(query)).as_json()
    back_up(SYSTEM, tmp_path / "first.zip")

    with Installation(tmp_path / "moved", **other_database) as moved:
        moved.json("restore", tmp_path / "first.zip")
        moved.json("backup", tmp_path / "second.zip")
        assert contents(tmp_path / "second.zip") == contents(tmp_path / "first.zip")
        recording = dict(
            zip(*contents(tmp_path / "second.zip")["tables/cbr_storedrecording.jsonl"], strict=True)
        )
        assert (recording["label"], recording["fields"]) == ("made up", fields)
        assert moved.json("diagnose", query, "--library", "shapes")["segments"] == before["segments"]
        assert moved.json("issue_token", "founder")["token"] != token, "new rows find free ids"
        refused = moved.run("restore", tmp_path / "first.zip")
        assert (refused.returncode, "--replace" in refused.stderr) == (1, True)
        displaced = moved.json("restore", tmp_path / "first.zip", "--replace")["displaced"]
        assert len(contents(displaced)["tables/cbr_apitoken.jsonl"]) == 3


def test_a_backup_is_of_one_moment_and_holds_up_no_writer(tmp_path):
    library = make_library()
    seeds = itertools.count(100)

    def add_a_case():
        cases.add(SYSTEM, Library.objects.get(), [cases.NewCase("new", breath("normal", next(seeds)))])
        connection.close()

    def write_meanwhile(share):
        writer = threading.Thread(target=add_a_case)
        writer.start()
        writer.join()

    jobs.run_pending()
    back_up(SYSTEM, tmp_path / "quiet.zip")
    back_up(SYSTEM, tmp_path / "busy.zip", write_meanwhile)
    assert Case.objects.filter(library=library).count() > 32
    assert contents(tmp_path / "busy.zip") == contents(tmp_path / "quiet.zip")


@pytest.mark.sqlite
def test_a_damaged_backup_changes_nothing(founder, tmp_path):
    make_library()
    back_up(SYSTEM, tmp_path / "good.zip")
    with zipfile.ZipFile(tmp_path / "good.zip") as good, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in good.namelist():
            lines = good.read(name).splitlines(keepends=True)
            bad.writestr(name, b"".join(lines[:-1] if name.endswith("cbr_case.jsonl") else lines))
    site = Installation(tmp_path / "home")
    site.json("restore", tmp_path / "good.zip")
    refused = site.run("restore", tmp_path / "bad.zip", "--replace")
    assert refused.returncode == 1
    assert "damaged" in refused.stderr
    assert "Traceback" not in refused.stderr
    site.json("backup", tmp_path / "after.zip")
    assert contents(tmp_path / "after.zip") == contents(tmp_path / "good.zip")


@pytest.mark.sqlite
def test_serve_copies_sqlite_before_it_migrates(tmp_path):
    def tables(path):
        with closing(sqlite3.connect(path)) as database:
            return {name for (name,) in database.execute("SELECT name FROM sqlite_master")}

    with Installation(tmp_path / "home") as site:
        assert site.run("migrate", "auth").returncode == 0
        site.serve()
    (copy,) = (site.home / "backups").iterdir()
    assert "auth_user" in tables(copy)
    assert "cbr_case" in tables(site.home / "pulsecase.sqlite3") - tables(copy)
