"""Schedules, landmarks, one report of a day's recordings and the patient's sheet, on synthetic intervals."""

from datetime import date

import numpy as np
import pytest
from django.urls import reverse

from cbr.models import StoredRecording
from cbr.models.analyses import Signature
from cbr.services.admin import tokens
from cbr.services.analysis import analyses, summaries
from cbr.services.recordings import recordings
from cbr.services.review import signing
from fixtures import clinic_visit
from signals.errors import InputError
from signals.recording import Marker, Recording
from signals.variability import Person
from tests.cbr.pipeline.test_clinic import intervals
from tests.world import command, summarised

pytestmark = pytest.mark.usefixtures("small_starters")


def steps(resonance_per_min, marked=True):
    made = clinic_visit.stepped(
        np.random.default_rng(0), resonance_per_min, step_s=66, rates_per_min=(6.5, 5.5, 4.5), jitter_s=0
    )
    return Recording(
        "synthetic", (intervals(made.times_s, 65 + made.swing_bpm),), markers=made.markers * marked
    )


def strain():
    times_s = np.arange(0, 120, 0.1)
    bpm = 65 + np.sin(times_s * 1.4) + clinic_visit.changes(times_s, (60, clinic_visit.HEALTHY_STRAIN))[0]
    return Recording("synthetic", (intervals(times_s, bpm),), markers=(Marker(60, "Valsalva"),))


def brought(clinician, name, recording, day=20):
    stored = recordings.store(clinician, name, recording, subject="S1", synthetic=True)
    StoredRecording.objects.filter(pk=stored.pk).update(recorded_on=date(2026, 3, day))
    analysis = analyses.start(clinician, StoredRecording.objects.get(pk=stored.pk))
    summarised(clinician, analysis)
    return analysis


def test_a_schedule_gives_the_same_steps_on_the_page_and_at_the_command_line(client, clinician, tmp_path):
    recording = steps(5.5, marked=False)
    analysis = brought(clinician, "strap", recording)
    client.force_login(clinician)
    url = reverse("analyses:summary-schedule", args=[analysis.pk])
    typed = {
        "schedule-rates": "6.5, 55",
        "schedule-start_s": "1:00",
        "schedule-step_s": "66",
        "schedule-rest_s": "0",
    }
    assert "needs rates of 3 to 12" in client.post(url, typed).text
    page = client.post(url, typed | {"schedule-rates": "6.5, 5.5, 4.5"}, follow=True)
    assert "The resonance frequency is 5.5 breaths a minute" in page.text
    path = tmp_path / "strap.txt"
    path.write_text("RR (ms)\n" + "\n".join(f"{one:.2f}" for one in recording.channels[0].samples))
    flags = ("--schedule", "6.5,5.5,4.5", "--schedule-start-s", "60", "--step-s", "66")
    found = command("summarise", path, *flags)["resonance"]
    assert found["swing_bpm"] == pytest.approx(page.context["summary"]["resonance"]["swing_bpm"], abs=0.1)


def test_a_landmark_is_moved_refused_and_reset(client, clinician):
    analysis = brought(clinician, "strain", strain())
    client.force_login(clinician)
    url = reverse("analyses:summary-landmarks", args=[analysis.pk, 0])

    def release_s(**posted):
        return client.post(url, {"m0-start": "1:00", **posted}, follow=True).context["summary"]["valsalva"][
            0
        ]["end_s"]

    assert release_s(**{"m0-release": "1:17.5"}) == 77.5
    assert (
        "move its start or its release" in client.post(url, {"m0-start": "1:00", "m0-release": "1:02"}).text
    )
    assert release_s(clear="") == 75


def test_a_day_is_signed_as_one_report_and_the_patient_reads_the_change(client, clinician):
    earlier, today = brought(clinician, "spring", steps(6.5), day=2), brought(clinician, "steps", steps(5.5))
    other = brought(clinician, "strain", strain())
    client.force_login(clinician)
    sheet_url, url = (reverse(f"analyses:{name}", args=[today.pk]) for name in ("patient", "visit"))
    sheet = client.get(sheet_url).text
    assert "Draft" in sheet and "5.5 breaths a minute</strong>, 1 less than on 2 March 2026" in sheet

    with pytest.raises(InputError, match="one subject on one day"):
        signing.sign_together(clinician, [earlier, today], "Fine", seen="")
    seen = client.get(url).context["form"]["seen"].value()
    assert "changed while" in client.post(f"{url}?with=0", {"impression": "Fine", "seen": seen}).text
    signed = client.post(url, {"impression": "<b>Fine", "seen": seen}, follow=True)
    assert {one.analysis.recording.name for one in Signature.objects.all()} == {"steps", "strain"}
    assert all(
        words in signed.text for words in ("Findings: Resonance", "Findings: Valsalva", "&lt;b&gt;Fine")
    )
    assert "Superseded" not in signed.text and "Draft" not in client.get(sheet_url).text
    summaries.set_person(clinician, other, Person(40))
    assert "<strong>Superseded</strong> for strain" in client.get(signed.redirect_chain[-1][0]).text

    groups = client.get(reverse("analyses:subject", args=[today.recording.subject_id])).context["over_time"][
        "groups"
    ]
    by_title = {one["title"]: one for one in groups}
    assert list(by_title) == ["At rest", "Resonance", "Valsalva"]
    assert (
        by_title["Resonance"]["rows"][0][1] == ["6.5", "5.5"]
        and by_title["At rest"]["rows"][0][1] == ["65"] * 3
    )


def test_the_api_takes_a_schedule_and_landmarks_and_takes_them_back(client, clinician):
    signed = {"Authorization": f"Bearer {tokens.issue(clinician, clinician, 'test')}"}

    def patched(analysis, **body):
        url = f"/api/v1/analyses/{analysis.pk}/summary"
        return client.patch(url, body, "application/json", headers=signed).json()

    strap = brought(clinician, "strap", steps(5.5, marked=False))
    schedule = {"rates_per_min": [6.5, 5.5, 4.5], "start_s": 60, "step_s": 66}
    assert patched(strap, schedule=schedule)["resonance"]["rate_per_min"] == 5.5
    assert patched(strap, schedule=None)["resonance"] is None
    strained = brought(clinician, "strain", strain())
    assert patched(strained, landmarks=[{"name": "release", "time_s": 72}])["valsalva"][0]["end_s"] == 72
    assert patched(strained, landmarks=[])["valsalva"][0]["end_s"] != 72
