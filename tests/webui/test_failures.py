"""A full disk or memory and an excess of files get their sentence, on a page and from the API."""

import errno
import sqlite3

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.core.files.storage import FileSystemStorage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.files.uploadhandler import MemoryFileUploadHandler
from django.db import OperationalError
from django.test import Client
from django.urls import reverse

from cbr.models.uploads import Upload
from cbr.services.admin import tokens
from signals.errors import shortage

FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def send(clinician):
    """Post files from the page, with the check of its token as in real use, or to the API."""
    client = Client(enforce_csrf_checks=True, raise_request_exception=False)
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    client.get(reverse("uploads:new"))
    bearer = {"Authorization": f"Bearer {tokens.issue(clinician, clinician, 'test')}"}

    def post(way, count=1):
        given = [SimpleUploadedFile(f"{place}.txt", b"61 64 69 72 70 66 63 61") for place in range(count)]
        if way == "api":
            response = client.post("/api/v1/recordings", {"files": given}, headers=bearer)
            return response.status_code, response.json()["error"]
        token = client.cookies["csrftoken"].value
        response = client.post(
            reverse("uploads:new"), {"upload": given, "csrfmiddlewaretoken": token}, follow=True
        )
        return response.status_code, response.text

    return post


@pytest.mark.parametrize("way", ["page", "api"])
@pytest.mark.parametrize(
    ("place", "error", "status", "sentence"),
    [
        ((FileSystemStorage, "_save"), FULL, 507, "The disk is full"),
        ((MemoryFileUploadHandler, "receive_data_chunk"), FULL, 507, "The disk is full"),
        ((FileSystemStorage, "_save"), MemoryError(), 507, "not enough memory"),
        ((FileSystemStorage, "_save"), KeyError(), 500, "in the server’s log"),
    ],
)
def test_a_failure_is_named_and_keeps_nothing(send, monkeypatch, way, place, error, status, sentence):
    def fail(*_):
        raise error

    monkeypatch.setattr(*place, fail)
    answer = send(way)
    assert (answer[0], sentence in answer[1]) == (status, True)
    assert not Upload.objects.exists()


def test_a_full_database_counts_as_a_full_disk(send, monkeypatch):
    def fill(*_, **__):
        database = sqlite3.connect(":memory:")
        try:
            database.execute("PRAGMA max_page_count=1")
            database.execute("CREATE TABLE more (x)")
        except sqlite3.Error as error:
            raise OperationalError from error
        finally:
            database.close()

    monkeypatch.setattr(SessionStore, "load", fill)
    status, page = send("page")
    assert (status, "The disk is full" in page) == (507, True)
    assert shortage(OperationalError("database is locked")) == ""


def test_a_page_takes_101_files_and_names_its_limit(send):
    status, page = send("page", 101)
    assert (status, "101 being read" in page) == (200, True)
    status, page = send("page", 2001)
    assert (status, "more than 2,000 files" in page) == (413, True)
