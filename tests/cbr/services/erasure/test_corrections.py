"""Correcting a recording's pseudonym takes its cases along, and leaves nothing of the wrong one."""

import io

import pytest

from cbr import jobs
from cbr.models import Case, Event, StoredRecording, Subject
from cbr.services.admin import housekeeping
from cbr.services.base import trail
from cbr.services.curation import case_edits, exports, imports, library_edits
from cbr.services.erasure import erasure
from cbr.services.recordings import recordings
from tests.cbr.services.erasure.test_erasure import approved
from tests.world import make_analysis


@pytest.fixture
def cut(founder, library):
    """A recording under the pseudonym of somebody who has 8 other cases, and the 2 cases cut from it."""
    analysis = make_analysis(founder, library, subject="shapes-1", method="dft")
    return analysis.recording, approved(founder, founder, analysis, [1, 2])


def correct(user, stored, pseudonym):
    recordings.edit(user, stored, name=stored.name, subject=pseudonym, shared_with=[])


@pytest.mark.parametrize("right", ["right-2", ""])
def test_the_cases_and_their_copies_follow_and_outlast_the_wrong_persons_erasure(
    founder, library, cut, right
):
    stored, case_ids = cut
    library_edits.copy(founder, library, "copy")
    exports.export(founder, library, file := io.BytesIO())
    jobs.finish([imports.stage_export(founder, file, "again").job])
    library.refresh_from_db()

    correct(founder, stored, right)

    moved = Case.objects.filter(subject__pseudonym__startswith=right or "unnamed-")
    assert sorted(moved.values_list("library__name", flat=True)) == sorted(2 * ["again", "copy", "shapes"])
    assert set(library.cases.filter(revision__gt=library.revision).values_list("pk", flat=True)) == set(
        case_ids
    )
    assert Event.objects.filter(action="case.subject", actor=founder).count() == 6
    assert erasure.erase(founder, "shapes-1").cases == {"again": 8, "copy": 8, "shapes": 8}
    assert (moved.count(), StoredRecording.objects.count()) == (6, 1)


def test_a_pseudonym_that_nothing_uses_any_more_is_forgotten(founder, library, cut):
    stored, case_ids = cut
    for pseudonym in ("", "typed in error", "right-2"):
        correct(founder, stored, pseudonym)
    others = Subject.objects.exclude(pseudonym__startswith="shapes-")
    assert list(map(str, others.all())) == ["right-2"]
    for pseudonym in ("typed in error", "shapes-2"):
        case_edits.set_subject(founder, library, Case.objects.filter(pk=case_ids[0]), pseudonym, seen=99)
    housekeeping.tidy(founder)
    assert list(map(str, others.all())) == ["right-2"]


def test_cases_that_an_earlier_release_left_behind_are_not_erased_with_the_wrong_person(founder, cut):
    stored, case_ids = cut
    right = Subject.objects.create(pseudonym="right-2")
    trail.record(
        founder, "recording.edit", stored, before={"subject": stored.subject_id}, after={"subject": right.pk}
    )
    StoredRecording.objects.update(subject=right)
    erasure.erase(founder, "shapes-1")
    assert sorted(right.cases.values_list("pk", flat=True)) == case_ids
