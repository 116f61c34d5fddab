"""A deletion that fails or must wait is recorded, shown and tried again, and holds up nobody."""

import io
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from axes.models import AccessAttempt
from django.core.files.storage import FileSystemStorage
from django.core.management import CommandError
from django.db import connection, transaction
from django.urls import reverse

from cbr.jobs.registry import chores
from cbr.models import Case, Diagnosis, Event, Subject
from cbr.models.duties import Deletion, Erasure
from cbr.models.uploads import Upload
from cbr.services.admin.backup import back_up
from cbr.services.base import files
from cbr.services.base.access import SYSTEM
from cbr.services.erasure import erasure, leftovers, removal
from cbr.services.library import cases
from cbr.services.uploads import uploads
from tests.searching import files_holding
from tests.world import breath, command, make_analysis, make_library

pytestmark = pytest.mark.django_db(transaction=True)
WHO = "gone-Zq81"


@pytest.fixture(autouse=True)
def storage(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(erasure, "_PATIENCE_S", 0)
    settings.MEDIA_ROOT = tmp_path / "files"
    return settings.MEDIA_ROOT


@pytest.fixture
def library():
    library = make_library(per_class=4)
    cases.add(SYSTEM, library, [cases.NewCase("normal", breath("normal", 77), WHO)])
    return library


@pytest.fixture
def in_use(monkeypatch):
    """Names that begin with one of these cannot be deleted, like a mapped file on Windows."""
    held, delete = [], FileSystemStorage.delete

    def refusing(self, name):
        if name.startswith(tuple(held)):
            raise PermissionError(13, "Access is denied")
        delete(self, name)

    monkeypatch.setattr(FileSystemStorage, "delete", refusing)
    return held


def do_chores():
    for chore in chores():
        chore()


def in_the_database_files():
    name = Path(connection.settings_dict["NAME"])
    return [path for path in files_holding(name.parent, [WHO.encode()]) if path.startswith(name.name)]


def test_one_file_that_cannot_be_deleted_keeps_no_other_and_drops_no_later_hook(storage, in_use):
    first, second = (files.write("uploads", "", lambda file: file.write(b"x")) for _ in range(2))
    in_use.append(first)
    later = []
    with transaction.atomic():
        files.discard(first, second)
        transaction.on_commit(lambda: later.append("ran"))
    assert ((storage / first).exists(), (storage / second).exists(), later) == (True, False, ["ran"])
    assert list(Deletion.objects.values_list("name", "problem")) == [(first, "Access is denied")]


@pytest.mark.parametrize("finish", [do_chores, lambda: command("erase_subject", WHO, "--yes")])
@pytest.mark.slow
def test_an_erasure_says_what_is_left_until_a_retry_deletes_it(
    founder, library, storage, in_use, client, finish
):
    make_analysis(founder, library, subject=WHO, method="dft")
    client.force_login(founder, "django.contrib.auth.backends.ModelBackend")
    pages = [reverse("jobs:list"), reverse("curation:erase")]
    in_use.append("indexes")

    for _ in range(2):
        with pytest.raises(CommandError, match=r"not finished. 1 stored file cannot be deleted \(Access is"):
            command("erase_subject", WHO, "--yes")
    assert not list((storage / "recordings").iterdir())
    assert all("cannot be deleted (Access is denied)" in client.get(page).text for page in pages)

    in_use.clear()
    finish()
    assert not [path for path in storage.rglob("*") if path.is_file()]
    assert not any("still stored" in client.get(page).text for page in pages)
    assert Event.objects.filter(action="subject.erase").count() == 1
    assert not Erasure.objects.exists()


def test_an_erasure_cut_short_is_finished_unasked(library, monkeypatch):
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(removal, "_delete_cases", lambda *_: 1 / 0)
        erasure.erase(SYSTEM, WHO)
    assert "not yet deleted" in leftovers.outstanding()[0]
    do_chores()
    assert (leftovers.outstanding(), Subject.objects.filter(pseudonym=WHO).exists()) == ([], False)
    assert Case.objects.count() == 16


@pytest.mark.slow
def test_an_erasure_during_a_backup_waits_for_nobody_and_ends_with_it(library, tmp_path):
    answers = []

    def erase():
        answers.append(erasure.erase(SYSTEM, WHO))
        connection.close()

    def erase_meanwhile(share):
        if not answers:
            eraser = threading.Thread(target=erase, daemon=True)
            eraser.start()
            eraser.join(60)
            assert answers, "the erasure waits for the backup"

    (tmp_path / "out").mkdir()
    back_up(SYSTEM, tmp_path / "out" / "backup.zip", erase_meanwhile)

    assert bool(answers[0].unfinished) == (connection.vendor == "sqlite")
    assert leftovers.outstanding() == []
    assert files_holding(tmp_path / "out", [WHO.encode()]) == []
    assert files_holding(tmp_path / "out", [b"shapes-1"]) == ["backup.zip"]
    assert connection.vendor != "sqlite" or in_the_database_files() == []


@pytest.mark.sqlite
def test_an_erasure_is_not_called_done_while_a_reader_keeps_the_log(library):
    with closing(sqlite3.connect(connection.settings_dict["NAME"])) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM cbr_case").fetchall()
        assert "log" in erasure.erase(SYSTEM, WHO).unfinished[0]
    assert command("tidy")["unfinished"] == []
    assert in_the_database_files() == []


@pytest.mark.slow
def test_a_large_subject_is_erased_a_few_hundred_rows_at_a_time(founder, library):
    analysis = make_analysis(founder, library, subject=WHO, method="dft")
    facts = analysis.diagnoses.values().first() | {"id": None}
    Diagnosis.objects.bulk_create(Diagnosis(**facts | {"number": 100 + place}) for place in range(1500))
    cases.add(
        SYSTEM, library, (cases.NewCase("normal", breath("normal"), WHO, str(row)) for row in range(1500))
    )
    changed = [0]

    def count_rows(execute, sql, parameters, many, context):
        result = execute(sql, parameters, many, context)
        if sql.startswith(("UPDATE", "DELETE")):
            changed[-1] += context["cursor"].rowcount
            transaction.on_commit(lambda: changed.append(0))
        return result

    with connection.execute_wrapper(count_rows):
        erasure.erase(SYSTEM, WHO)

    assert (Case.objects.count(), Diagnosis.objects.count()) == (16, 0)
    assert sum(changed) > 3000 and max(changed) < 600


def test_a_case_added_under_the_pseudonym_during_the_erasure_goes_too(library, monkeypatch):
    close, late = removal._close, [cases.NewCase("normal", breath("normal", 78), WHO)]

    def add_first(duty):
        if late:
            cases.add(SYSTEM, library, [late.pop()])
        return close(duty)

    monkeypatch.setattr(removal, "_close", add_first)
    assert erasure.erase(SYSTEM, WHO).unfinished == []
    assert (Case.objects.count(), Subject.objects.filter(pseudonym=WHO).exists()) == (16, False)


def test_a_waiting_upload_named_after_the_subject_goes_and_a_longer_name_stays(founder, library):
    for name in (f"{WHO.upper()}_rest.txt", f"{WHO}1.txt"):
        given = [(name, io.BytesIO(b"61 64 69 72 70 66 63 61"))]
        uploads.receive(founder, given, uploads.Settings(name="visit", library=library.name))
    assert erasure.erase(SYSTEM, WHO).uploads == 1
    assert Upload.objects.get().files[0][0] == f"{WHO}1.txt"


def test_a_failed_sign_in_keeps_no_address_and_an_erasure_clears_those_of_the_release(client, library):
    wanted = f"/analyses/?q={WHO}"
    for _ in range(2):
        client.post(
            f"{reverse('accounts:sign-in')}?next={wanted}", {"username": "x", "password": "y", "next": wanted}
        )
    assert AccessAttempt.objects.get().failures_since_start == 2
    assert WHO not in str(AccessAttempt.objects.values().get())

    AccessAttempt.objects.update(get_data=f"next={wanted}")
    erasure.erase(SYSTEM, WHO)
    assert WHO not in str(AccessAttempt.objects.values().get())
