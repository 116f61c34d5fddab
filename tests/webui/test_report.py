"""The report, its signature and a subject's measures over time, on synthetic recordings."""

import ast
import csv
import io
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from django.urls import reverse
from pytest import approx

import signals
from cbr.models import Event
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals.assumptions import ROUTINE
from signals.recording import Channel, ChannelRole, Recording
from tests.world import MARKUP, make_analysis, summarised
from webui.analysis import ecg_paper


@pytest.fixture
def url(client, clinician, analysis):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    return reverse("analyses:report", args=[analysis.pk])


def test_the_report_and_the_csv_count_classes_as_they_were_decided(client, clinician, analysis, url):
    decisions.decide(clinician, analysis, range(1, 19), "no-rise", reason="shape")
    decisions.decide(clinician, analysis, [19], reason="artefact")
    summarised(clinician, analysis)
    (part,) = (one for one in client.get(url).context["parts"] if one["analysis"] == analysis)
    assert {row["label"]: row["share"] for row in part["classes"]} == approx(
        {"no-rise": 18 / 19, "normal": 1 / 19}, abs=0.001
    )
    assert part["examples"] == [20]
    lines = b"".join(client.get(reverse("analyses:csv", args=[analysis.pk]))).decode("utf-8-sig")
    assert [row["class"] for row in csv.DictReader(io.StringIO(lines))][-3:] == [
        "no-rise",
        "artefact",
        "normal",
    ]


def test_a_signature_holds_until_the_report_changes(client, clinician, analysis, url):
    assert "still being worked out" in client.get(url).text and "Sign as" not in client.get(url).text
    findings = summarised(clinician, analysis).content["findings"]
    unsigned = client.get(url)
    assert "Not signed" in unsigned.text and unsigned.context["findings"] == findings
    seen = unsigned.context["form"].initial["seen"]
    signed = client.post(url, {"impression": MARKUP, "seen": seen}, follow=True).text
    assert "Signed by <strong>clinician" in signed and "&lt;img" in signed and MARKUP not in signed
    assert Event.objects.get(action="report.sign").after == {}

    decisions.decide(clinician, analysis, [1], "no-rise", reason="shape")
    assert "has changed since clinician signed it" in client.get(url).text
    refused = client.post(url, {"impression": "Typed with care", "seen": seen}).text
    assert "changed while you were reading" in refused and "Typed with care" in refused
    assert analysis.signatures.count() == 1


@pytest.mark.parametrize(
    ("unit", "per_mv", "calibrated"), [("mV", 1, True), ("uV", 1000, True), ("V", 1, False)]
)
def test_the_printed_strip_runs_at_25_mm_a_second_and_10_mm_a_millivolt(clinician, unit, per_mv, calibrated):
    pulse = per_mv * (np.abs(np.arange(2500) / 250 - 2.1) <= 0.1)
    stored = recordings.store(
        clinician, "pulse", Recording("synthetic", (Channel("II", ChannelRole.ECG, unit, pulse, 250),))
    )
    strip = ecg_paper.printed(stored, "II", 0)
    x, y = np.array([point.split() for point in strip["traces"][0]["path"][1:].split("L")], dtype=float).T
    assert x[y == y.min()][[0, -1]] == approx([50, 55], abs=0.15)
    assert ("0.5 mV" in strip["scale"]) is calibrated
    assert np.ptp(y) == approx(10 if calibrated else 15)
    assert 0 < y.min() < y.max() < strip["height_mm"]


def test_a_subject_s_measures_follow_the_dates_of_the_recordings(client, clinician, library, analysis, url):
    later = make_analysis(clinician, library, "brought later", "subject-7")
    edit = reverse("analyses:edit", args=[later.pk])
    told = {"name": "brought later", "subject": "subject-7"}
    assert "lies in the future" in client.post(edit, told | {"recorded_on": "2999-01-01"}).text
    client.post(edit, told | {"recorded_on": "2020-03-01"})
    rmssd_ms = [summarised(clinician, one).content["hrv"]["rmssd_ms"] for one in (later, analysis)]
    shown = client.get(reverse("analyses:subject", args=[analysis.recording.subject_id])).context["over_time"]
    shown = next(group for group in shown["groups"] if group["title"] == "Paced throughout")
    assert shown["analyses"] == [later, analysis] and shown["analyses"][0].recording.date == date(2020, 3, 1)
    assert {measure.caption: cells for measure, cells in shown["rows"]}["RMSSD"] == [
        f"{ms:.1f}" for ms in rmssd_ms
    ]


def test_routine_assumptions_are_kept_apart_from_warnings(client, analysis, url):
    analysis.warnings = [
        "The file breaks off.",
        "The values have no unit and were read as RR intervals in ms.",
    ]
    analysis.save()
    warnings, assumptions = client.get(reverse("analyses:detail", args=[analysis.pk])).text.split(
        "1 routine assumption"
    )
    assert "breaks off" in warnings and "have no unit" in assumptions and "have no unit" not in warnings


def test_every_routine_assumption_is_one_that_the_code_states():
    sources = (path for path in Path(signals.__file__).parent.rglob("*.py") if path.name != "assumptions.py")
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    said = "\n".join(
        node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [words for words in ROUTINE if words not in said] == []
