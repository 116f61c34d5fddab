"""Evidence by class, from the pipeline to the stored result, its pages and the API."""

import json
import re

import pytest
from django.urls import reverse
from django.utils.html import strip_tags

from cbr.models import Case, Diagnosis
from cbr.services.analysis import diagnosis
from cbr.services.base.access import SYSTEM
from cbr.services.erasure import erasure
from cbr.services.library import cases
from tests.webui.test_api import Api
from tests.world import make_analysis


@pytest.fixture
def show(client, clinician):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    return lambda analysis, view="segment", **query: client.get(
        reverse(f"analyses:{view}", args=[analysis.pk]), query
    )


def words(page):
    return re.sub(r"\s+", " ", strip_tags(page.text))


def drawn(page):
    names = (trace.get("name", "") for trace in page.context["overlay"]["data"])
    return {int(name.split()[-1]) for name in names if ", case " in name}


def ids(evidence):
    return [case["case_id"] for case in evidence["cases"]]


def test_the_stored_evidence_is_the_answers_and_takes_little_room(clinician, library, analysis):
    rows = list(analysis.diagnoses.all())
    fresh = diagnosis.diagnose_segments(SYSTEM, library, [row.segment for row in rows]).as_json()["segments"]
    served = Api(clinician).get(f"analyses/{analysis.pk}/segments").json()["items"]
    for row, answer, item in zip(rows, fresh, served, strict=True):
        assert [one["label"] for one in answer["evidence"]] == [one["label"] for one in answer["ranking"][:3]]
        assert row.evidence == answer["evidence"] == item["evidence"]
        assert len(json.dumps(row.voters)) < 350


def test_the_first_class_is_open_and_each_link_leads_to_the_case_that_it_names(show, analysis):
    evidence, page = analysis.diagnoses.get(number=1).evidence, show(analysis)
    assert drawn(page) == set(ids(evidence[0]))
    assert re.findall(r'<details class="backing"( open)?>', page.text) == [" open", "", ""]
    links = re.findall(r'case=(\d+)" id="rival-\d" data-pick>Heaviest voter: case (\d+)<', page.text)
    assert [(int(target), int(named)) for target, named in links] == [(ids(one)[0],) * 2 for one in evidence]
    for one in evidence:
        assert f"of the vote, from {one['voters']} case" in words(page)
        other = show(analysis, case=ids(one)[0])
        assert (drawn(other), other.context["compared"].case.pk) == (set(ids(one)), ids(one)[0])
    assert "of the vote, from" in words(show(analysis, "report"))


def test_a_result_stored_without_evidence_shows_the_cases_that_it_has(show, clinician, analysis):
    Diagnosis.objects.update(voters=[])
    row, page = analysis.diagnoses.get(number=1), show(analysis)
    assert "from an earlier release" in page.text and "of the vote, from" not in page.text
    assert all(f">Case {one['case_id']}<" in page.text for one in (*row.neighbours, *row.rivals))
    assert drawn(page) == {
        one["case_id"] for one in (*row.neighbours, *row.rivals) if one["label"] == row.label
    }
    assert show(analysis, "report").status_code == 200
    assert Api(clinician).get(f"analyses/{analysis.pk}/segments").json()["items"][0]["evidence"] == []


def test_the_same_segment_and_the_same_patient_are_said(show, clinician, library, analysis):
    assert "same" not in words(show(analysis))
    retained = cases.NewCase("normal", analysis.diagnoses.get(number=1).segment, "subject-7")
    (case_id,) = cases.add(SYSTEM, library, [retained]).case_ids
    again = make_analysis(clinician, library, subject="subject-7")
    assert again.diagnoses.get(number=1).evidence[0]["cases"][0]["same"] == "segment"
    assert f"Case {case_id} the very same segment" in words(show(again))
    assert f"Case {case_id} the same patient" in words(show(again, segment=2))
    type(again.recording).objects.update(subject=None)
    assert "same patient" not in words(show(again, segment=2))


def test_a_class_that_the_set_passes_over_is_explained(show, analysis):
    ranked = [one["label"] for one in analysis.diagnoses.get(number=1).ranking]

    def said(*places):
        Diagnosis.objects.update(
            calibrated=True, unfamiliar=False, plausible=[ranked[place] for place in places]
        )
        return words(show(analysis))

    assert "Left out" not in said(0, 1)
    assert f"Left out though ranked higher: {ranked[2]}. " in said(0, 1, 3)
    assert f"that is lower for {ranked[3]} (" in said(0, 1, 3)


def test_an_erasure_strikes_its_cases_from_the_evidence_and_leaves_the_vote(show, analysis):
    before = [one for row in analysis.diagnoses.all() for one in row.evidence]
    subject = Case.objects.get(pk=ids(before[0])[0]).subject
    gone = set(subject.cases.values_list("pk", flat=True))
    erasure.erase(SYSTEM, subject.pseudonym)
    after = [one for row in analysis.diagnoses.all() for one in row.evidence]
    assert after == [
        one | {"cases": [case for case in one["cases"] if case["case_id"] not in gone]} for one in before
    ]
    assert 'id="rival-1"' not in show(analysis).text
