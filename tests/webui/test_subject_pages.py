"""What a clinic knows: editing it, subject tables, the list of subjects, and cohorts."""

import csv

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from cbr import jobs
from cbr.models import Event, StoredRecording
from cbr.models.uploads import Upload
from cbr.services.admin import tokens
from cbr.services.analysis import cohorts, lineage, summaries
from cbr.services.recordings import details, recordings
from cbr.services.uploads import several
from signals.variability import Phase
from tests.subject_world import brought, rr_text
from tests.world import MARKUP, paced_recording, summarised

TABLE = "file,subject,label,age,sex,date,treatment\na,007,well,30,f,2024-03-14,rest\nb,008,ill,70,m,,\nz,009,ill,,,,\n"


@pytest.fixture
def client(client, clinician):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    return client


def stored(user, name, subject=None, **known):
    recording = recordings.store(user, name, paced_recording(), subject=subject, synthetic=True)
    details.fill(user, recording, known)
    return recording


def known(name):
    return details.of_recording(StoredRecording.objects.get(name=name))


def previewed(client, url, text):
    return client.post(url, {"table": SimpleUploadedFile("people.csv", text.encode())}).context


def test_label_and_fields_are_kept_in_order_as_text_and_out_of_the_trail(client, analysis):
    url = reverse("subjects:details", args=[analysis.recording_id])
    assert [row[0] for row in client.get(url).context["rows"]] == ["treatment", "outcome", "", ""]
    typed = {
        "label": MARKUP,
        "age_years": 40,
        "name": ["z score", "treatment", "outcome"],
        "text": ["007", MARKUP, ""],
    }
    for _ in range(2):
        page = client.post(url, typed, follow=True).content.decode()
    assert known("paced breathing")["fields"] == [["z score", "007"], ["treatment", MARKUP]]
    assert "&lt;img src=x" in page and MARKUP not in page
    assert list(Event.objects.filter(action="recording.details").values_list("before", "after")) == [({}, {})]


def test_a_refused_form_keeps_what_was_typed_and_changes_nothing(client, analysis):
    typed = {"label": "ill", "age_years": 40, "name": ["drug", "Drug"], "text": ["one", "two"]}
    page = client.post(reverse("subjects:details", args=[analysis.recording_id]), typed).content.decode()
    assert "Two fields are called" in page and 'value="two"' in page
    assert (known("paced breathing")["label"], known("paced breathing")["age_years"]) == ("", None)


def test_names_in_use_and_the_advanced_age_are_offered_from_what_the_account_may_see(
    client, clinician, other_clinician
):
    stored(
        clinician,
        "old",
        "007",
        age_years=40,
        sex="male",
        date="2020-01-01",
        fields=[["Outcome at 6 months", "better"]],
    )
    stored(other_clinician, "theirs", "007", age_years=9, date="2022-01-01", fields=[["secret", "x"]])
    new = stored(clinician, "new", "007", date="2022-07-02")
    page = client.get(reverse("subjects:details", args=[new.pk])).context
    assert (page["form"].initial["age_years"], page["form"].initial["sex"]) == ("42.5", "male")
    assert page["rows"][:3] == [("treatment", "", []), ("Outcome at 6 months", "", ["better"]), ("", "", [])]
    assert known("new")["age_years"] is None


def test_the_list_searches_only_what_the_account_may_see(client, clinician, other_clinician):
    stored(clinician, "a", "007", label="Ödem", fields=[["outcome", "Besserung"]])
    stored(clinician, "b", "008", label="ödem")
    stored(other_clinician, "c", "007", label="secret")
    stored(other_clinician, "d", "009", label="ödem")

    def found(**query):
        return [one.subject.pseudonym for one in client.get(reverse("subjects:list"), query).context["page"]]

    assert found(q="ÖDEM") == ["008", "007"]
    assert (found(q="ödem besser"), found(open="on"), found(q="secret")) == (["007"], ["008"], [])


def test_a_table_that_comes_with_a_folder_is_previewed_and_reaches_the_recordings(
    client, clinician, small_starters
):
    batch = brought(
        clinician, {"a.txt": rr_text(30), "b.txt": rr_text(10), "c.txt": rr_text(9), "people.csv": TABLE}
    )
    entries = {one.upload.name: one for one in several.entries(clinician, batch)}
    several.analyse_each(clinician, batch, {entries["b.txt"].upload.pk})
    jobs.run_pending()
    url = reverse("uploads:batch-table", args=[entries["people.csv"].upload.pk])
    plan = client.get(url).context["plan"]
    assert ([row.name for row in plan.unmatched_rows], plan.unmatched_files) == (["z"], ["c.txt"])
    assert not known("b.txt")["label"]
    sent = {"content": client.get(url).context["content"], "batch": batch.pk, "apply": ""}
    assert {client.post(url, sent).url for _ in range(2)} == {reverse("uploads:preview", args=[batch.pk])}
    several.analyse_each(clinician, batch)
    jobs.run_pending()
    assert list(known("a.txt").values()) == [
        "007",
        "well",
        30,
        "female",
        "2024-03-14",
        [["treatment", "rest"]],
    ]
    assert list(known("b.txt").values()) == ["008", "ill", 70, "male", None, []]
    assert not Upload.objects.exclude(details={}).exists()


def test_a_later_table_adds_outcomes_and_says_what_it_replaces(client, clinician, other_clinician):
    stored(clinician, "a.txt", "007", label="ill", age_years=30, fields=[["Outcome", "same"], ["drug", "x"]])
    stored(other_clinician, "theirs", "007").shared_with.add(clinician)
    url = reverse("uploads:subject-table")
    asked = previewed(client, url, "subject,label,outcome,date\n007,,improved,01/02/2024")
    assert asked["question"].option == "date_order"
    answered = {"content": asked["content"], "date_order": "dmy"}
    assert [one.replaced for one in client.post(url, answered).context["matches"]] == [[("Outcome", "same")]]
    for _ in range(2):
        assert client.post(url, answered | {"apply": ""}).status_code == 302
    assert list(known("a.txt").values()) == [
        "007",
        "ill",
        30,
        "",
        "2024-02-01",
        [["Outcome", "improved"], ["drug", "x"]],
    ]
    assert not known("theirs")["fields"]


def test_a_table_without_subjects_leaves_a_recording_s_own(client, clinician):
    stored(clinician, "a.txt", "007")
    url = reverse("uploads:subject-table")
    client.post(url, {"content": previewed(client, url, "file,label\na.txt,ill")["content"], "apply": ""})
    assert (known("a.txt")["subject"], known("a.txt")["label"]) == ("007", "ill")


def test_one_faulty_row_stops_the_whole_table(client, clinician):
    stored(clinician, "a.txt"), stored(clinician, "b.txt")
    page = previewed(client, reverse("uploads:subject-table"), f"file,label\na,ill\nb,{'x' * 101}")
    client.post(reverse("uploads:subject-table"), {"content": page["content"], "apply": ""})
    assert "Line 3" in page["problem"] and not known("a.txt")["label"]


def test_two_groups_and_two_phases_are_compared_by_subject(
    client, clinician, other_clinician, small_starters
):
    swings_ms = {"w1": 30, "w1 again": 40, "w2": 50, "i1": 10, "i2": 14}
    several.analyse_each(
        clinician, brought(clinician, {name: rr_text(one) for name, one in swings_ms.items()})
    )
    jobs.run_pending()
    every = {one.name: one for one in StoredRecording.objects.all()}
    for name, one in every.items():
        details.fill(clinician, one, {"subject": name[:2], "label": {"w": "well", "i": "=ill"}[name[0]]})
    url = reverse("subjects:cohort")
    assert client.get(url).context["cohort"].job.pending
    jobs.run_pending()
    download = client.get(reverse("subjects:cohort-csv", args=["table"]))
    row = next(
        one
        for one in csv.DictReader(download.getvalue().decode("utf-8-sig").splitlines())
        if one["measure"] == "hf_ms2"
    )
    power = {name: one**2 / 2 for name, one in swings_ms.items()}
    well = np.log([(power["w1"] + power["w1 again"]) / 2, power["w2"]]).mean()
    ill = np.log([power["i1"], power["i2"]]).mean()
    assert [float(row["first_mean"]), float(row["second_mean"])] == pytest.approx([well, ill], abs=0.03)
    assert (row["first_subjects"], row["second"], row["scale"]) == ("2", "'=ill", "ln")
    assert b"w1,well" in client.get(reverse("subjects:cohort-csv", args=["recordings"])).content
    assert not cohorts.compare(other_clinician, cohorts.Question()).groups

    bands = {"lf_low": 0.04, "lf_high": 0.3, "hf_low": 0.3, "hf_high": 0.5, "detrend": "linear"}
    client.post(reverse("analyses:summary-spectral", args=[lineage.current(every["w1"]).pk]), bands)
    summarised(clinician, lineage.current(every["w1"]))
    assert "hf_ms2" not in [one.name for one in client.get(url).context["cohort"].rows]
    client.post(url, bands, follow=True)
    jobs.run_pending()
    moved = next(one for one in client.get(url).context["cohort"].rows if one.name == "lf_ms2")
    assert moved.first_mean == pytest.approx(well, abs=0.03)

    for one in every.values():
        summaries.set_phases(clinician, lineage.current(one), [Phase("Rest", 0, 60), Phase("Task", 60, 125)])
    client.get(url, {"by": "phase"})
    jobs.run_pending()
    by_phase = client.get(url, {"by": "phase"}).context["cohort"]
    assert (by_phase.paired, by_phase.counts, by_phase.names) == (True, (4, 4), ("Rest", "Task"))


def test_the_api_sets_the_bands_and_takes_them_back(client, clinician, analysis, small_starters):
    summarised(clinician, analysis)
    headers = {"Authorization": f"Bearer {tokens.issue(clinician, clinician, 'test')}"}

    def patched(spectral):
        url = reverse("api:summary", args=[analysis.pk])
        return client.patch(url, {"spectral": spectral}, "application/json", headers=headers)

    moved, standard = (patched(one).json()["hrv"] for one in ({"hf_hz": [0.25, 0.5]}, None))
    assert (moved["spectral"]["hf_hz"], standard["spectral"]["hf_hz"]) == ([0.25, 0.5], [0.15, 0.4])
    assert moved["hf_ms2"] < standard["hf_ms2"] / 10 and "not the standard" in moved["cautions"][0]
    assert "overlap" in patched({"hf_hz": [0.1, 0.5]}).content.decode()
