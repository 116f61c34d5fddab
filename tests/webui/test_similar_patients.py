"""The tab Similar patients, a visit's way from a proposal into the library, and the pages of such a library."""

from dataclasses import replace

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from cbr import jobs
from cbr.models import Case, Job, Proposal
from cbr.models.curation import ProposedVisit
from cbr.services import audits, review
from cbr.services.analysis import analyses, similar_patients, summaries, visits
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, library_edits
from cbr.services.erasure import erasure, mistakes
from cbr.services.library import cases, libraries
from cbr.services.recordings import details
from cbr.services.review import proposals
from signals.kinds.visit import Protocol
from signals.recording import Marker
from signals.variability import Person
from tests.visits import CONTROL, LOW, analysed, at_rest, invented_visit, visit_library
from tests.world import MARKUP
from webui.analysis.legend import captioned

pytestmark = pytest.mark.usefixtures("db", "small_starters")


def browser(user):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def tab(user, analysis, **query):
    response = browser(user).get(reverse("analyses:similar", args=[analysis.pk]), query)
    assert response.status_code == 200
    return response


def words(response):
    return " ".join(response.text.split())


def enter(user, analysis, **fields):
    details.set_details(user, analysis.recording, label="anxiety", fields=fields)


def test_the_tab_says_how_to_begin_and_when_the_library_is_too_small_or_no_better_than_chance(clinician):
    analysis = analysed(clinician, "new")
    assert "There is no library of visits yet" in words(tab(clinician, analysis))
    empty = libraries.create(SYSTEM, "empty", "visit")
    assert "empty has no visit of another person yet" in words(tab(clinician, analysis, library=empty.pk))
    small, shuffled, sound = (
        visit_library(8, "small"),
        visit_library(name="mixed", shuffled=True),
        visit_library(),
    )
    said = {one: words(tab(clinician, analysis, library=one.pk)) for one in (small, shuffled, sound)}
    assert "too small to suggest a label: it has 8 other people" in said[small]
    assert "no better than chance" in said[shuffled] and not shuffled.audit_runs.exists()
    assert "Likeliest labels" not in said[small] + said[shuffled]
    assert "Likeliest labels" in said[sound] and "than chance" not in said[sound]
    shown = [card["patient"].case for card in tab(clinician, analysis, library=sound.pk).context["patients"]]
    improved = sum("outcome" in case.fields for case in shown)
    assert improved >= 4 and f"<strong>{improved} of 6</strong> improved" in said[sound]
    assert "person-" not in said[sound] and "2020-02-20" not in said[sound]

    run = audits.start(SYSTEM, shuffled)
    jobs.finish([run.job])
    run.refresh_from_db()
    assert f"right in {run.headline['top1']:.0%} of 36 visits" in said[shuffled]


def test_each_other_person_shows_once_and_the_subject_s_own_visits_apart(clinician, other_clinician):
    library, analysis = visit_library(), analysed(clinician, "new")
    here = tab(clinician, analysis).context["asked"].differential.segment

    def alike(label, subject, step, protocol=Protocol.REST):
        context = here.context | {"protocol": float(protocol), "mean_bpm": here.context["mean_bpm"] + step}
        return cases.NewCase(
            label, replace(here, samples=here.samples + step, end_s=600, context=context), subject
        )

    copies = [alike("own", "new", -step) for step in (1, 2, 3)] + [
        alike(LOW, "twin", step) for step in (1, 2, 3)
    ]
    cases.add(SYSTEM, library, [*copies, alike("tilted", "upright", 0.5, Protocol.UPRIGHT)])
    analysed(clinician, "new", at_rest(seed=5), "my earlier one")
    analysed(other_clinician, "new", at_rest(seed=6), "not shared")
    page = tab(clinician, analysis)
    subjects = [card["patient"].case.subject.pseudonym for card in page.context["patients"]]
    assert subjects[0] == "twin" and len(set(subjects) - {"new", "upright"}) == 6
    assert {look.name for look, _ in page.context["top"]} == {CONTROL, LOW}
    assert [card["own"].label for card in page.context["earlier"]] == ["", "own", "own", "own"]
    for said in (
        "Another length: 10 min, against 2 min here",
        "another protocol are left out: 1 of 40",
        "my earlier one",
    ):
        assert said in words(page)
    assert "not shared" not in page.text


def test_a_visit_is_seen_once_approved_and_only_its_treatment_and_outcome_follow(
    clinician, other_clinician, curator
):
    library, analysis = libraries.create(SYSTEM, "ward", "visit"), analysed(clinician, "s1")
    asking = analysed(other_clinician, "s2", at_rest(seed=2))
    enter(clinician, analysis, score=MARKUP, medication="none", Notes="a private remark")
    for _ in range(2):
        form = {"library": library.pk, "label": "anxiety"}
        browser(clinician).post(reverse("analyses:propose-visit", args=[analysis.pk]), form)
    proposal = Proposal.objects.get()
    assert "Waiting for a curator" in browser(clinician).get(reverse("analyses:proposals")).text
    assert "anxiety" not in tab(other_clinician, asking).text
    enter(clinician, analysis, score=MARKUP, medication="none", Treatment="biofeedback", weight="unreviewed")
    queue = browser(curator).get(reverse("curation:review")).text
    assert "anxiety (a new class)" in queue and "biofeedback" in queue
    browser(curator).post(reverse("curation:decide", args=[proposal.pk]), {"verdict": "approve"})
    case, copy = library.cases.get(), library_edits.copy(SYSTEM, library, "x-copy")
    assert case.fields == {"score": MARKUP, "medication": "none", "Treatment": "biofeedback"}

    case_edits.set_fields(curator, case, case.fields | {"Treatment": "HRV biofeedback"}, seen=10**6)
    enter(clinician, analysis, score="unreviewed", Treatment="biofeedback", outcome="improved")
    assert library.cases.get().fields == {
        "score": MARKUP,
        "Treatment": "HRV biofeedback",
        "outcome": "improved",
    }
    assert copy.cases.get().fields["outcome"] == "improved"
    seen = words(tab(other_clinician, asking))
    assert "<strong>1 of 1</strong> improved" in seen and "onerror=&quot;" in seen
    assert not [text for text in ("unreviewed", "a private remark", MARKUP, ">s1<") if text in seen + queue]

    erasure.erase(SYSTEM, "s1")
    assert not Case.objects.filter(library__kind="visit") and not ProposedVisit.objects.exists()
    assert "improved" not in tab(other_clinician, asking).text


def test_a_visit_described_anew_replaces_its_case_and_a_phase_is_a_case_of_its_own(clinician, curator):
    recording = at_rest(markers=[Marker(0, "Rest"), Marker(70, "Standing")], length_s=140)
    library, analysis = libraries.create(SYSTEM, "ward", "visit"), analysed(clinician, "s1", recording)

    def approved(label, phase=""):
        proposal = review.propose_visit(clinician, analysis, library, label, phase)
        return proposal, Case.objects.get(pk=proposals.approve(curator, [proposal.pk])[0])

    proposal, first = approved("anxiety")
    proposals.undo(curator, proposal.pk)
    assert not library.cases.active() and approved("control")[1] == first
    summaries.set_person(clinician, analysis, Person(60, "male"))
    whole, standing = approved("control")[1], approved("control", "Standing")[1]
    assert set(library.cases.active()) == {whole, standing}
    assert (whole.context["age_years"], standing.start_s, standing.external_id) == (60, 70, "Standing")
    assert "has no phase" in tab(clinician, analysis, phase="Tilt").text


def test_a_proposal_goes_when_it_is_withdrawn_or_its_recording_is_deleted(clinician, curator):
    library, analysis = libraries.create(SYSTEM, "ward", "visit"), analysed(clinician, "s1")
    proposal = review.propose_visit(clinician, analysis, library, "anxiety")
    browser(clinician).post(reverse("analyses:withdraw-visit", args=[analysis.pk]), {"proposal": proposal.pk})
    assert not proposals.waiting(curator)
    review.propose_visit(clinician, analysis, library, "anxiety")
    mistakes.delete_recording(clinician, analysis.recording)
    assert not proposals.waiting(curator)
    jobs.run_pending()
    assert not Proposal.objects.exists()


def test_a_curator_s_edit_survives_being_sent_twice_but_overwrites_nobody(curator):
    library, client = visit_library(2), browser(curator)
    url = reverse("curation:case-fields", args=[library.cases.get(subject__pseudonym="person-0").pk])
    form = client.get(url).context["form"]
    (outcome,) = (field.name for field in form if field.label == "Outcome")
    told = {"seen": form["seen"].value(), outcome: "worse", "new_name": "Score", "new_text": "7"}
    assert [client.post(url, told).status_code for _ in range(2)] == [302, 302]
    assert client.post(url, told | {outcome: "better"}).status_code == 409
    assert library.cases.get(subject__pseudonym="person-0").fields == {"outcome": "worse", "Score": "7"}


def test_every_page_of_a_library_of_visits_works_or_says_why_not(founder):
    library, client = visit_library(), browser(founder)
    level = invented_visit(77, rmssd_ms=None)
    level.samples[:] = 80
    (flat_id,) = cases.add(SYSTEM, library, [cases.NewCase("fibrillation", level, "irregular")]).case_ids
    for name in ("surveys:draw-map", "surveys:check-health"):
        client.post(reverse(name, args=[library.pk]))
    run = audits.start(founder, library)
    jobs.run_pending()
    assert not Job.objects.exclude(state="done")
    of_library = (
        "curation:library curation:cases curation:import-table surveys:map surveys:map-points surveys:health"
    )
    pages = [
        (name, library.pk) for name in f"{of_library} audits:library analyses:guide surveys:condense".split()
    ]
    pages += [(name, run.pk) for name in ("audits:run", "audits:cases")]
    pages += [
        (name, pk) for name in ("curation:case", "curation:descriptors") for pk in (flat_id, flat_id - 1)
    ]
    pages += [("curation:class", one.pk) for one in library.classes.all()]
    assert {one: client.get(reverse(one[0], args=one[1:])).status_code for one in pages} == dict.fromkeys(
        pages, 200
    )
    assert "no typical breath" in client.get(reverse("curation:cases", args=[library.pk])).text
    assert "from a subject table" in client.get(reverse("surveys:label", args=[library.pk]), follow=True).text
    condensed = client.post(
        reverse("surveys:propose-condensing", args=[library.pk]), {"percent": 20}, follow=True
    )
    assert "would hide patients" in condensed.text
    table = SimpleUploadedFile("breaths.csv", b"label,samples\nnormal,60,62,64,62\n")
    staged = client.post(reverse("curation:import-table", args=[library.pk]), {"table": table})
    jobs.run_pending()
    assert client.get(staged["Location"]).context["preview"]["problem"]
    wrong = analyses.start(founder, analysed(founder, "s1").recording, library)
    jobs.run_pending()
    wrong.job.refresh_from_db()
    assert "tab Similar patients" in wrong.job.error


def test_a_visit_that_lacks_most_measures_is_not_alike_by_default():
    library, query = visit_library(), invented_visit(500, low=True)
    bare = invented_visit(500, low=True, swing_bpm=None, rmssd_ms=None, rate_per_min=None)
    (bare_id,) = cases.add(SYSTEM, library, [cases.NewCase(LOW, bare, "irregular")]).case_ids
    patients = similar_patients.nearest(visits.ask(SYSTEM, library, query, []), query)
    assert len(patients) == 6 and bare_id not in [one.case.pk for one in patients]
    first = similar_patients.nearest(visits.ask(SYSTEM, library, bare, []), bare)[0]
    assert (first.case.pk, first.alike, first.different) == (bare_id, ["mean_bpm"], [])


def test_the_tab_says_when_nobody_is_close(clinician):
    library = visit_library()
    usual, odd = invented_visit(500, rate_per_min=13, mean_bpm=64), invented_visit(500, rate_per_min=30)
    nearest = [similar_patients.nearest(visits.ask(SYSTEM, library, one, []), one)[0] for one in (usual, odd)]
    assert [one.far for one in nearest] == [False, True]
    assert (
        "Nobody in the library is close"
        in tab(clinician, analysed(clinician, "s1", at_rest(slower=1.7))).text
    )


def test_a_visit_s_measures_read_as_words_on_the_pages_of_any_kind():
    assert captioned({"female": 1.0, "rmssd_ms": 15.74}, "visit") == [
        ("Sex", "female", ""),
        ("RMSSD", "15.7 ms", ""),
    ]
