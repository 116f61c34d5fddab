"""One current version of a recording, one report and one signature, on synthetic recordings."""

import re

import pytest
from django.urls import reverse

from cbr import jobs
from cbr.models import Case
from cbr.models.analyses import Signature
from cbr.services.analysis import analyses, summaries
from cbr.services.base.access import SYSTEM, Conflict
from cbr.services.curation import classes
from cbr.services.erasure import erasure, mistakes
from cbr.services.library import starters
from cbr.services.recordings import recordings
from cbr.services.review import decisions, signing
from tests.hearts import ecg_recording
from tests.world import MARKUP, corrected, summarised

pytestmark = pytest.mark.usefixtures("small_starters")


@pytest.fixture
def show(client, clinician):
    client.force_login(clinician)
    return lambda name, analysis, *args: client.get(url(name, analysis, *args))


@pytest.fixture
def rhythm(clinician, analysis):
    summarised(clinician, analysis)
    return summaries.parts(analysis)["rhythm"]


def url(name, analysis, *args):
    return reverse(f"analyses:{name}", args=[analysis.pk, *args])


def sheet(page):
    return re.search(r"<article.*</article>", page.text, re.S)[0]


def body(page):
    return re.search(r"<header class=\"row spread\">.*<h2>Impression", page.text, re.S)[0]


def sign(clinician, analysis, impression="Seen"):
    return signing.sign(clinician, analysis, impression, seen=signing.basis(clinician, analysis))


def test_a_superseded_page_leads_to_its_own_tab_and_the_current_tabs_never_lead_back(
    client, show, clinician, analysis, rhythm
):
    later = corrected(clinician, analysis, removed_beats_s=[60.0])
    assert f'href="{url("summary", later)}">Open the corrected' in show("summary", rhythm).text
    assert f'href="{url("gallery", later)}">Open the corrected' in show("gallery", analysis).text
    later.recording.analyses.filter(pk__gt=later.pk).delete()  # as if its Rhythm tab had not been started
    start = url("as-kind", later, "rhythm")
    assert f'formaction="{start}">Open the corrected' in show("detail", rhythm).text
    (opened,) = {client.post(start).url for _ in range(2)}
    assert f'href="{opened}">Open the corrected' in show("detail", rhythm).text
    assert url("detail", rhythm) not in show("detail", later).text
    assert "superseded" not in show("detail", later).text


def test_the_list_shows_a_recording_once_in_its_current_version(client, show, clinician, analysis, rhythm):
    later = corrected(clinician, analysis, removed_beats_s=[60.0])
    client.post(url("again", later), {"library": rhythm.library_id, "method": "dft", "paced_per_min": 10})
    jobs.run_pending()
    current = analysis.recording.analyses.first()
    jobs.cancel(analyses.correct(clinician, current, {"removed_beats_s": [70.0]}).job)
    assert [row["analysis"] for row in client.get(reverse("analyses:list")).context["rows"]] == [current]


def test_the_pages_and_the_report_list_what_could_not_be_carried_over(show, clinician, analysis):
    decisions.decide(clinician, analysis, [2, 6], "no-rise", reason="shape", note=MARKUP)
    later = corrected(clinician, analysis, removed_onsets_s=[30.0])
    summarised(clinician, later)
    for name in ("detail", "summary", "gallery", "report", "left-behind"):
        page = show(name, later).text
        assert "1 decision could not be carried over" in page or name == "left-behind"
        assert re.search(r"reath at 0:30.*no-rise", page, re.S) and "&lt;img" in page and MARKUP not in page


def test_every_tab_opens_the_same_report_with_the_decisions_and_evidence_of_all(
    show, clinician, analysis, rhythm
):
    decisions.decide(clinician, rhythm, [2, 3], "af", reason="shape", note="On the rhythm tab")
    sign(clinician, rhythm)
    report = show("report", analysis)
    assert sheet(report) == sheet(show("report", rhythm))
    assert "On the rhythm tab" in report.text and "No clinician has decided" not in report.text
    assert {one["diagnosis"].analysis for one in report.context["examples"]} == {analysis, rhythm}
    assert "Signed by" in report.text


def test_the_report_s_figures_are_the_summary_s(show, clinician):
    stored = recordings.store(clinician, "ectopy", ecg_recording("N" * 30 + "VNNVV" + "N" * 30))
    beats = analyses.start(clinician, stored, starters.default_for("ecg"))
    summarised(clinician, beats)
    decisions.decide(clinician, beats, [31], reason="artefact")
    summary, page = summarised(clinician, beats).content, show("report", beats)
    (part,) = (one for one in page.context["parts"] if one["analysis"] == beats)
    assert {row["label"]: row["count"] for row in part["classes"]}["V"] == 2
    assert f"{summary['beats']['count']} beats from" in page.text
    assert f"{summary['quality']['usable_share']:.0%} of the signal is usable" in page.text


def test_what_was_signed_is_kept_and_says_when_it_is_superseded(show, clinician, analysis, rhythm):
    signature = sign(clinician, analysis, "All is well")
    signed = show("report", analysis)
    assert "uperseded" not in sheet(signed) + sheet(show("signed", analysis, signature.pk))

    decisions.decide(clinician, rhythm, [1, 2, 3, 4], "af", reason="shape")
    today, kept = show("report", analysis), show("signed", analysis, signature.pk)
    assert "Not signed" in today.text and url("signed", analysis, signature.pk) in today.text
    assert body(kept) == body(signed) != body(today)
    assert "Superseded.</strong> The findings" in sheet(kept) and "All is well" in sheet(kept)

    later = corrected(clinician, analysis, removed_beats_s=[60.0])
    summarised(clinician, later)
    kept = show("report", rhythm)
    assert body(kept) == body(signed) and "corrected or analysed again since" in sheet(kept)
    with pytest.raises(Conflict, match="superseded"):
        sign(clinician, analysis)
    sign(clinician, later)
    assert "A later report" in sheet(show("signed", later, signature.pk))


def test_renaming_a_class_leaves_a_signature_standing(show, clinician, analysis, rhythm):
    decisions.decide(clinician, rhythm, [2, 3], "af", reason="shape")
    sign(clinician, analysis)
    classes.edit(SYSTEM, rhythm.library.classes.get(name="af"), "Atrial fibrillation", "", "", seen=10**6)
    assert "Signed by" in show("report", analysis).text


def test_a_report_with_a_cancelled_part_says_so_and_is_signed_only_knowingly(
    client, show, clinician, analysis
):
    jobs.cancel(show("report", analysis).context["job"])
    page = show("report", analysis)
    assert "The analysis of Rhythm was cancelled" in sheet(page)
    posted = {"impression": "Seen", "seen": page.context["form"].initial["seen"]}
    assert "confirm that you sign without it" in client.post(url("report", analysis), posted).text
    assert not Signature.objects.exists()
    signed = sheet(client.post(url("report", analysis), posted | {"incomplete": "on"}, follow=True))
    assert "was cancelled" in signed and "without Rhythm" in signed


def test_an_erasure_reaches_the_signed_copies(show, clinician, analysis, rhythm):
    decisions.decide(clinician, analysis, [1], note="Like shapes-0")
    signature = sign(clinician, analysis)
    recordings.edit(clinician, analysis.recording, name="moved", subject="subject-8", shared_with=[])

    def cited():
        examples = show("signed", analysis, signature.pk).context["examples"]
        return {match.case.pk for one in examples for _, backing in one["top"] for match in backing.matches}

    theirs = set(Case.objects.filter(subject__pseudonym="shapes-0").values_list("pk", flat=True))
    assert cited() & theirs and "Subject subject-7" in sheet(show("signed", analysis, signature.pk))
    erasure.erase(SYSTEM, "subject-7")
    erasure.erase(SYSTEM, "shapes-0", mentions_too=True)
    kept = str(Signature.objects.get().report)
    assert "subject-7" not in kept and "shapes-0" not in kept and "Like [erased]" in kept
    assert cited() and not cited() & theirs

    corrected(clinician, analysis, removed_beats_s=[60.0])
    mistakes.delete_recording(clinician, analysis.recording)
    jobs.run_pending()
    assert not Signature.objects.exists()
