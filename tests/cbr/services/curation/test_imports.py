"""Case tables that are uploaded, previewed and confirmed."""

import io
from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone

from cbr import jobs
from cbr.models.curation import StagedImport
from cbr.services.base.access import NotFound
from cbr.services.curation import imports, library_edits
from signals.errors import InputError

GOOD = "label,id,subject,samples\nrise,a,s1,60,62,66,70,72,73\nfall,b,s2,75,73,70,66,62,60,59\n"


@pytest.fixture
def empty(curator):
    return library_edits.create(curator, "empty", "rsa")


def staged_as(curator, library, text, **options):
    staged = imports.stage_table(curator, library, io.BytesIO(text.encode()), "table.csv", options)
    return settled(curator, staged)


def settled(curator, staged):
    jobs.finish([imports.get(curator, staged.pk).job])
    return imports.get(curator, staged.pk)


def test_a_table_is_previewed_then_added_once(curator, empty, django_capture_on_commit_callbacks):
    staged = staged_as(curator, empty, GOOD, origin="public", origin_note="A data set")
    assert (staged.preview["new"], staged.preview["subjects"], empty.cases.count()) == (2, 2, 0)

    with django_capture_on_commit_callbacks(execute=True):
        imports.confirm(curator, staged)
        assert settled(curator, staged).outcome == {"added": 2, "duplicates": 0}

    assert not default_storage.exists(staged.file)
    case = empty.cases.get(external_id="b")
    assert case.segment.samples.tolist() == [75, 73, 70, 66, 62, 60, 59]
    assert (case.case_class.name, case.origin, case.origin_note) == ("fall", "public", "A data set")
    with pytest.raises(InputError, match="has been imported"):
        imports.confirm(curator, staged)
    again = staged_as(curator, empty, GOOD)
    imports.confirm(curator, again)
    assert (again.preview["new"], settled(curator, again).outcome) == (0, {"added": 0, "duplicates": 2})


def test_faults_are_told_by_line_and_nothing_is_added(curator, empty):
    staged = staged_as(curator, empty, GOOD + "rise,c,s1,60,6x,66,70,72,73\n,d,s1,60,62,66,70,72,73\n")

    assert [error["line"] for error in staged.preview["errors"]] == [4, 5]
    assert "6x" in staged.preview["errors"][0]["message"]
    with pytest.raises(InputError, match="whole or not at all"):
        imports.confirm(curator, staged)
    assert not empty.cases.exists()


def test_a_question_is_answered_without_a_new_upload(curator):
    staged = staged_as(curator, library_edits.create(curator, "any", "generic"), GOOD, rate_hz=None)
    imports.read_again(curator, staged, {"rate_hz": 50})
    assert settled(curator, staged).preview["rows"][0]["rate_hz"] == 50

    staged = staged_as(curator, library_edits.create(curator, "beats", "ecg"), GOOD)
    assert staged.preview["option"] == "rate_hz"


def test_an_import_is_its_curators_own_and_expires(curator, founder, empty):
    staged = staged_as(curator, empty, GOOD)
    with pytest.raises(NotFound):
        imports.get(founder, staged.pk)
    StagedImport.objects.update(created_at=timezone.now() - timedelta(days=2))
    later = staged_as(curator, empty, GOOD)
    assert list(StagedImport.objects.all()) == [later]


def test_a_large_table_is_previewed_outside_the_clinicians_queue(curator, empty, monkeypatch):
    assert staged_as(curator, empty, GOOD).job.queue == jobs.INTERACTIVE
    monkeypatch.setattr(imports, "_QUICKLY_READ_BYTES", len(GOOD) - 1)
    assert staged_as(curator, empty, GOOD).job.queue == jobs.BULK
