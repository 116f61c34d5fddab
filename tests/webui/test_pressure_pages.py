import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import scipy
from django.urls import reverse

from cbr import jobs
from cbr.models import Event, Job
from cbr.models.pressure import PressureAnalysis
from cbr.services.analysis.pressure import indices
from cbr.services.recordings import artefacts, recordings
from signals.pressure import SbsaSettings
from signals.recording import Recording
from tests.pressure_world import STRETCHES, measured, recording
from tests.world import paced_recording

MARKS = {
    "first_name": "=Sitting",
    "first_start_s": 0,
    "first_end_s": 88,
    "second_name": "Standing",
    "second_start_s": 100,
    "second_end_s": 180,
}
SETTINGS = {"channel": "ABP", "rule": "chi", "chi": 40, "systolic_components": 3}


@pytest.fixture(autouse=True)
def signed_in(client, clinician):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")


@pytest.fixture
def recording_id(clinician):
    return measured(clinician).recording_id


def url(view, *args):
    return reverse(f"pressure:{view}", args=args)


def rows_of(response):
    return list(csv.DictReader(io.StringIO(b"".join(response.streaming_content).decode("utf-8-sig"))))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_the_first_visit_queues_one_job_and_the_page_follows_it(client, clinician):
    stored = recordings.store(clinician, "standing up", recording(0))
    for _ in range(2):
        assert "Measuring the pulses" in client.get(url("detail", stored.pk)).text
    assert client.get(url("csv", stored.pk, "pulses")).status_code == 409
    assert Job.objects.count() == 1
    jobs.run_pending()
    page = client.get(url("detail", stored.pk)).text
    assert "calibration pause" in page and "Stands up" in page and "R², controlled" in page


def test_a_recording_without_usable_pressure_says_why(client, clinician):
    without = recordings.store(clinician, "intervals", paced_recording())
    assert "no pressure channel" in client.get(url("detail", without.pk)).text
    channel = recording(0).named("ABP")
    in_volts = recordings.store(
        clinician, "volts", Recording("test", (replace(channel, samples=channel.samples / 100),))
    )
    client.get(url("detail", in_volts.pk))
    jobs.run_pending()
    assert "calibrated in mmHg" in client.get(url("detail", in_volts.pk)).text


def test_the_exports_agree_with_each_other(client, recording_id):
    client.post(url("mark", recording_id), MARKS)
    pulses, solitons, pairs, slopes, comparison = (
        rows_of(client.get(url("csv", recording_id, table), {"pulse": 7, "from": 0}))
        for table in ("pulses", "solitons", "pairs", "baroreflex", "comparison")
    )
    sitting = [row for row in pulses if row["stretch"] == "'=Sitting"]
    summary = next(row for row in comparison if (row["stretch"], row["index"]) == ("'=Sitting", "lambda1"))
    assert (int(summary["pulses"]), float(summary["mean"])) == (
        len(sitting),
        pytest.approx(column(sitting, "lambda1").mean()),
    )

    step_s = np.diff(column(solitons, "time_s")).mean()
    assert column(solitons, "systolic_part_mmhg").sum() * step_s == pytest.approx(
        float(pulses[6]["invs1"]), rel=1e-4
    )
    total = sum(column(solitons, f"soliton_{rank + 1}_mmhg") for rank in range(int(pulses[6]["components"])))
    np.testing.assert_allclose(total, column(solitons, "reconstruction_mmhg"))

    line = scipy.stats.linregress(column(pairs, "lambda1"), column(pairs, "next_interval_ms"))
    assert (float(slopes[0]["slope"]), float(slopes[0]["r2"])) == pytest.approx(
        (line.slope, line.rvalue**2), rel=1e-5
    )


def test_bad_stretches_come_back_as_typed_and_the_old_ones_stay(client, recording_id):
    client.post(url("mark", recording_id), MARKS)
    page = client.post(url("mark", recording_id), MARKS | {"second_start_s": 61.5}).text
    assert "overlap" in page and 'value="61.5"' in page
    assert [one.start_s for one in PressureAnalysis.objects.get().marked] == [0, 100]
    client.post(url("mark", recording_id), {"clear": ""})
    assert "mark two first" in client.get(url("csv", recording_id, "comparison")).text
    assert Event.objects.filter(action="pressure.mark").count() == 2


@pytest.mark.parametrize(
    ("view", "query", "status"),
    [
        ("pulse", {"pulse": 1e30}, 200),
        ("pulse", {"at": -5}, 200),
        ("pulse", {"pulse": "nan"}, 400),
        ("baroreflex", {"from": 1e9, "beats": -1}, 200),
        ("baroreflex", {"beats": "many"}, 400),
    ],
)
def test_odd_query_strings_are_clamped_or_refused(client, recording_id, view, query, status):
    assert client.get(url(view, recording_id), query).status_code == status


def test_new_settings_measure_afresh_and_keep_the_stretches(client, clinician):
    analysis = measured(clinician, stretches=STRETCHES)
    assert (
        "needs a number" in client.post(url("configure", analysis.recording_id), SETTINGS | {"chi": ""}).text
    )
    client.post(url("configure", analysis.recording_id), SETTINGS | {"chi": 5})
    client.post(url("configure", analysis.recording_id), SETTINGS)
    jobs.run_pending()
    after = PressureAnalysis.objects.get()
    assert set(after.series["chi"]) == {40} and after.marked == list(STRETCHES)
    assert after.sbsa_settings == SbsaSettings(chi=40, systolic_components=3)


def test_artefacts_marked_later_are_left_out_and_the_study_never_uses_the_stale_series(client, clinician):
    analysis = measured(clinician, stretches=STRETCHES)
    artefacts.exclude(clinician, analysis.recording, [(40, 50)])
    assert "measured again" in client.get(url("study")).text
    client.get(url("detail", analysis.recording_id))
    jobs.run_pending()
    assert analysis.series.within(40, 50).any()
    assert not indices.finished(clinician, analysis.recording_id).series.within(40, 50).any()


def test_the_study_joins_conditions_by_name_and_recordings_by_subject(client, clinician, other_clinician):
    swapped = [replace(one, name=one.name.upper()) for one in STRETCHES[::-1]]
    own = [
        measured(clinician, 0, STRETCHES, subject="s1"),
        measured(clinician, 1, STRETCHES, subject="s1"),
        measured(clinician, 2, swapped, subject="s2"),
    ]
    measured(other_clinician, 0, STRETCHES, subject="not-shared")
    standing = [one.series["interval_ms"][one.series.within(100, 180)].mean() for one in own]
    expected = [np.mean(standing[:2]), standing[2]]

    subjects = rows_of(client.get(url("study-csv", "subjects")))
    assert [(row["subject"], row["condition"]) for row in subjects[1::2]] == [
        ("s1", "Standing"),
        ("s2", "Standing"),
    ]
    assert column(subjects[1::2], "interval_ms") == pytest.approx(expected)
    interval = rows_of(client.get(url("study-csv", "table")))[0]
    assert (float(interval["second_mean"]), float(interval["p"])) == pytest.approx((np.mean(expected), 0.5))
    page = client.get(url("study")).text
    assert "cannot reach" in page and "not-shared" not in page
    one_subject = {"chosen": 1, "recording": [one.recording_id for one in own[:2]]}
    assert "at least two subjects" in client.get(url("study"), one_subject).text


def test_nothing_outlives_the_recording(clinician):
    measured(clinician, stretches=STRETCHES).recording.delete()
    assert not PressureAnalysis.objects.exists()
    assert "Sitting" not in str([*Event.objects.values(), *Job.objects.values()])
