"""The stored summary, its tab, its API route and the command, on synthetic recordings."""

import csv
import io

import numpy as np
import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from cbr import analyse
from cbr.models import Analysis, Event
from cbr.pipeline.summary import figures
from cbr.services.admin import tokens
from cbr.services.analysis import analyses, summaries
from cbr.services.library import starters
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals.readers import read
from tests.hearts import ecg_recording, rr_recording, sinus_ms
from tests.world import MARKUP, command, summarised

pytestmark = pytest.mark.usefixtures("small_starters")


def page(client, analysis, name="summary"):
    return client.get(reverse(f"analyses:{name}", args=[analysis.pk]))


def test_page_command_api_and_analyse_give_the_same_summary(client, clinician, tmp_path):
    path = tmp_path / "rr.txt"
    np.savetxt(path, np.r_[sinus_ms(100), 560, 1140, sinus_ms(100)], "%.0f")
    analysis = analyses.start(clinician, recordings.store(clinician, "rest", read(path)))
    url, signed = (
        f"/api/v1/analyses/{analysis.pk}/summary",
        {"Authorization": f"Bearer {tokens.issue(clinician, clinician, 't')}"},
    )
    assert client.get(url, headers=signed).status_code == 202
    summarised(clinician, analysis)
    given = {"age_years": 40, "sex": "male", "phases": [{"name": "Rest", "start_s": 0, "end_s": 150}]}
    answer = client.patch(url, given, "application/json", headers=signed).json()
    assert answer == command("summarise", path, "--age", 40, "--sex", "male", "--phase", "Rest", 0, 150)
    in_python = analyse(path, age=40, sex="male", phases=[("Rest", 0, 150)]).summary
    assert figures(in_python) == figures(answer) and in_python["findings"] == answer["findings"]
    client.force_login(clinician)
    assert page(client, analysis, "summary-json").json() == answer
    assert f"{answer['hrv']['rmssd_ms']:.1f} <small>ms" in page(client, analysis).text
    assert "male" not in str(list(Event.objects.values_list("before", "after")))


def test_the_summary_follows_decisions_whichever_kind_was_ranked(client, clinician, library):
    stored = recordings.store(clinician, "couplet", ecg_recording("N" * 40 + "VV" + "N" * 40))
    analysis = analyses.start(clinician, stored, library)
    before = summarised(clinician, analysis).content
    assert before["beats"]["ventricular"]["couplets"] == 1
    beats = summaries.parts(analysis)["ecg"]
    client.force_login(clinician)
    assert f"{reverse('analyses:detail', args=[beats.pk])}?segment=41" in page(client, analysis).text
    assert client.get(reverse("analyses:list")).text.count(">couplet</a>") == 1

    decisions.decide(clinician, beats, [41, 42], "N", reason="artefact")
    after = summaries.of(clinician, analysis).content
    assert (
        after["beats"]["ventricular"]["count"] == 0
        and after["beats"]["count"] == before["beats"]["count"] - 2
    )
    assert after == summaries.of(clinician, beats).content and Analysis.objects.count() == 4
    decisions.decide(clinician, beats, [41], "V")
    assert summaries.of(clinician, analysis).content["beats"]["ventricular"]["count"] == 1


def test_an_unchanged_summary_is_not_worked_out_again(clinician, analysis, monkeypatch):
    first = summarised(clinician, analysis)
    monkeypatch.delattr(summaries, "summary_of")
    assert summaries.of(clinician, analysis).content == first.content


def test_a_correction_gets_parts_of_its_own(clinician, analysis):
    before = summarised(clinician, analysis).content
    corrected = analyses.correct(clinician, analysis, {"removed_beats_s": [60.0]})
    assert summarised(clinician, corrected).content["beats"]["count"] == before["beats"]["count"] - 1
    assert summaries.parts(corrected)["rhythm"].replaces == summaries.parts(analysis)["rhythm"]
    assert summaries.of(clinician, analysis).content == before


def test_a_part_that_fails_leaves_its_reason_and_the_rest_of_the_summary(clinician):
    stored = recordings.store(clinician, "paced heart", rr_recording(np.full(100, 800.0)))
    analysis = analyses.start(clinician, stored, starters.default_for("rhythm"))
    summary = summarised(clinician, analysis).content
    assert summary["heart_rate"]["mean_bpm"] == pytest.approx(75) and "is flat" in " ".join(
        summary["warnings"]
    )


def test_phases_are_kept_as_text_refused_with_the_reason_and_cleared(client, clinician, analysis):
    summarised(clinician, analysis)
    client.force_login(clinician)

    def post(name, start, end, **more):
        rows = {"form-0-name": name, "form-0-start_s": start, "form-0-end_s": end}
        form = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 0, **rows, **more}
        return client.post(reverse("analyses:summary-phases", args=[analysis.pk]), form, follow=True).text

    assert "such as 5:20" in post("Rest", "soon", "60")
    assert "must cover at least 10 s" in post("Rest", "1:00", "0:30")
    shown = post(MARKUP[:40], "0:10", "1:20.5")
    assert "0:10–1:20" in shown and 'value="1:20.5"' in shown and "<img src=x" not in shown
    assert "Phases side by side" not in post("", "", "", clear="")


def test_a_folder_gives_a_row_for_each_recording_and_one_file_gives_text(db, tmp_path):
    np.savetxt(tmp_path / "=slow.txt", sinus_ms(60, 1000), "%.0f")
    (tmp_path / "broken.txt").write_text("no numbers")
    for _ in range(2):  # the table of the first run is no recording
        call_command("summarise", tmp_path, "-o", tmp_path / "all.csv", stderr=io.StringIO())
    rows = {
        row["file"]: row for row in csv.DictReader((tmp_path / "all.csv").read_text("utf-8").splitlines())
    }
    assert set(rows) == {"'=slow.txt", "broken.txt"} and rows["broken.txt"]["error"]
    assert (
        float(rows["'=slow.txt"]["mean_bpm"]) == pytest.approx(60, abs=0.5)
        and not rows["'=slow.txt"]["lf_ms2"]
    )
    text = io.StringIO()
    call_command(
        "summarise", tmp_path / "=slow.txt", "--phase", "A", "0", "40", stdout=text, stderr=io.StringIO()
    )
    assert text.getvalue().startswith("- 60 s of beat intervals show no") and "0:00–0:40" in text.getvalue()
    with pytest.raises(CommandError, match="give 0 to 120 years"):
        call_command("summarise", tmp_path / "=slow.txt", "--age", "200")


def test_the_list_gives_the_first_finding_while_it_stands(client, clinician, analysis):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    sentence = summarised(clinician, analysis).content["findings"][0]["text"]
    assert sentence in client.get(reverse("analyses:list")).text
    decisions.decide(clinician, analysis, [2], "no-rise", reason="shape")
    assert sentence not in client.get(reverse("analyses:list")).text
