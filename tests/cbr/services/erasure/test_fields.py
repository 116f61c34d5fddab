"""An erasure finds a subject's label and fields wherever they went."""

import pytest

from cbr import jobs
from cbr.models import Case
from cbr.services.erasure import erasure
from cbr.services.recordings import details
from cbr.services.review import proposals, propose_visit
from cbr.services.uploads import several, subject_tables
from tests.cbr.services.erasure.test_erasure import places
from tests.subject_world import brought, rr_text
from tests.visits import LOW, analysed, visit_library

WHO, LABEL, NAME, TEXT, OUTCOME = "gone-Zq71", "label-Zq72", "name-Zq73", "text-Zq74", "outcome-Zq75"
NEEDLES = [one.encode() for one in (WHO, LABEL, NAME, TEXT, OUTCOME)]
TABLE = f"file,subject,label,{NAME}\na.txt,{WHO},{LABEL},{TEXT}\nb.txt,stays,well,\n"


@pytest.fixture(autouse=True)
def own_files(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"


@pytest.mark.django_db(transaction=True)
def test_nothing_is_left_on_recordings_proposals_cases_or_waiting_uploads(
    clinician, curator, administrator, small_starters, settings
):
    library, analysis = visit_library(6), analysed(clinician, WHO)
    details.set_details(clinician, analysis.recording, label=LABEL, fields={NAME: TEXT})
    proposals.approve(curator, [propose_visit(clinician, analysis, library, LOW).pk])
    details.set_details(clinician, analysis.recording, label=LABEL, fields={NAME: TEXT, "outcome": OUTCOME})
    assert Case.objects.get(subject__pseudonym=WHO).fields["outcome"] == OUTCOME
    propose_visit(clinician, analysis, library, LABEL)
    batch = brought(clinician, {"a.txt": rr_text(20), "b.txt": rr_text(30), "people.csv": TABLE})
    table = subject_tables.read(TABLE.encode(), {})
    subject_tables.apply(clinician, subject_tables.plan(clinician, table, batch))
    held = {"StoredRecording.fields", "Case.fields", "ProposedVisit.label", "Upload.details", "uploads"}
    assert places(settings.MEDIA_ROOT, NEEDLES) >= held

    erasure.erase(administrator, WHO)
    jobs.run_pending()
    assert places(settings.MEDIA_ROOT, NEEDLES) == set()
    assert library.cases.count() == 6
    assert [one.upload.details["label"] for one in several.entries(clinician, batch)] == ["well"]
