"""The clinician's pages, without a browser."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from django.urls import reverse

from cbr import jobs
from cbr.models import Analysis, Decision, Diagnosis
from cbr.services.analysis import analyses
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from signals.recording import Channel, ChannelRole, Marker, Recording
from signals.segment.types import Segment, SegmentOptions
from tests.signals.segment.simulated import beat_times, capnogram, ecg, pulse_wave, recording, wave
from tests.world import make_analysis, paced_recording, summarised
from webui import charts


@pytest.fixture
def visit(client, clinician):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")

    def open_page(name, analysis=None, *, post=None, **query):
        url = reverse(f"analyses:{name}", args=[analysis.pk] if analysis else [])
        return client.get(url, query) if post is None else client.post(url, post, query_params=query)

    return open_page


def analysed(user, library, signals, method="dft", **options):
    stored = recordings.store(user, "recording", signals)
    analysis = analyses.start(user, stored, library, method, SegmentOptions(**options))
    jobs.finish([analysis.job])
    return analyses.get(user, analysis.pk)


def test_doubt_is_shown_in_place_of_confident_numbers(visit, analysis):
    def panel(**stored):
        Diagnosis.objects.filter(number=2).update(**stored)
        return visit("segment", analysis, segment=2).text

    sure = panel(calibrated=True, plausible=["normal", "no-rise"], unfamiliar=False)
    assert "Not ruled out at 90%: <strong>normal, no-rise</strong>" in sure
    assert "too small to calibrate" in panel(calibrated=False, plausible=None)
    ranking = panel(unfamiliar=True).split('class="ranking')[1].split("</ol>")[0]
    assert "%" not in ranking and "%" in sure.split('class="ranking')[1].split("</ol>")[0]
    assert visit("segment", analysis, segment=2).context["form"].initial == {"label": ""}


def test_a_slot_method_shows_its_map_and_any_rival_can_be_compared(visit, clinician, library):
    analysis = make_analysis(clinician, library, method="d4-best")
    page = visit("segment", analysis)
    assert "Matching slots" in page.text and "This method is not calibrated" in page.text
    rival = page.context["top"][2]["foremost"]
    compared = visit("segment", analysis, case=rival.case.pk)
    assert f"Why case {rival.case.pk} matches" in compared.text
    assert f"{rival.label}, case {rival.case.pk}" in [
        one["name"] for one in compared.context["overlay"]["data"][:-1]
    ]


def test_a_segment_is_found_by_time_or_as_the_next_of_its_class(visit, clinician, library):
    analysis = make_analysis(clinician, library, method="dft")
    Diagnosis.objects.update(label="normal", unfamiliar=False)
    Diagnosis.objects.filter(number__in=(4, 9)).update(label="no-rise")
    Diagnosis.objects.filter(number=6).update(unfamiliar=True)

    def number(**query):
        return visit("segment", analysis, **query).context["diagnosis"].number

    assert number(at=31) == 6
    assert [number(segment=start, next="no-rise") for start in (1, 4, 9)] == [4, 9, 4]
    assert [number(segment=start, previous="no-rise") for start in (9, 4)] == [4, 9]
    assert (number(segment=1, next=""), number(segment=3, next="gone")) == (6, 3)


@pytest.mark.parametrize(
    ("name", "query", "status"),
    [
        ("segment", {"segment": 0}, 404),
        ("segment", {"segment": "1e30"}, 404),
        ("segment", {"at": "nan"}, 400),
        ("strip", {"start": 9, "end": 3}, 400),
        ("strip", {"start": -9e6, "end": 9e6}, 200),
        ("strip", {"start": 500, "end": 510}, 200),
    ],
)
def test_odd_addresses_get_an_answer(visit, clinician, library, name, query, status):
    assert visit(name, make_analysis(clinician, library, method="dft"), **query).status_code == status


def test_the_strip_shows_the_stored_signals_with_the_breathing_moved_by_its_delay(visit, clinician, library):
    lead, co2 = wave("ecg", ecg(beat_times(40.0)), 250), wave("co2", capnogram(25, 40), 25)
    signals = replace(recording(lead, co2), markers=(Marker(20.0, "stands up"),))
    analysis = analysed(clinician, library, signals, breathing_delay_s=1.5)
    decisions.decide(clinician, analysis, [2], "inverted", reason="shape", spread=False)

    shown = visit("strip", analysis, start=12, end=18).json()["figure"]["data"]
    lagging_s = np.array(shown[-1]["x"]) + 1.5
    np.testing.assert_allclose(
        shown[-1]["y"], np.interp(lagging_s, co2.sample_times_s(), co2.samples), atol=1e-3
    )
    assert sum(text.endswith(" inverted") for text in shown[-2]["text"]) == 1

    fixing = visit("strip", analysis, start=12, end=14, show="beats").json()
    below = fixing["figure"]["data"][-1]
    assert np.interp(fixing["beats"], below["x"], below["y"]).min() > 0.6 * lead.samples.max()
    assert "stands up" in visit("detail", analysis).text


def test_a_long_recording_costs_the_page_no_more_queries_and_few_points(
    visit, clinician, library, django_assert_max_num_queries
):
    (rr,) = paced_recording().channels
    intervals_ms = np.tile(rr.samples, 90)
    hours = Channel("RR", ChannelRole.RR, "ms", intervals_ms, times_s=np.cumsum(intervals_ms) / 1000)
    analysis = analysed(clinician, library, Recording("synthetic", (hours,)), paced_per_min=10)
    assert analysis.summary["segments"] > 1700
    short = analysed(clinician, library, paced_recording(), paced_per_min=10)
    with django_assert_max_num_queries(100) as few:
        visit("detail", short)
    with django_assert_max_num_queries(len(few)):
        assert len(visit("detail", analysis).content) < 150_000
    for end_s in (60, 900, 10_000):
        assert len(visit("strip", analysis, start=0, end=end_s).content) < 300_000


def test_a_refused_decision_keeps_what_was_typed(visit, analysis):
    refused = visit("decide", analysis, post={"label": "no-rise", "note": "falls early"}, segment=3)
    assert "Give a reason" in refused.text and 'value="falls early"' in refused.text
    assert not Decision.objects.exists()


def test_decisions_reach_the_report_and_the_csv(visit, analysis):
    visit("decide", analysis, post={"label": "no-rise", "reason": "cut", "note": "=1+1"}, segment=3)
    visit("decide-many", analysis, post={"first": 1, "last": 5, "undecided": "on"})
    report = visit("report", analysis).text
    assert "clinician accepted 4 and overrode 1" in report and f"revision {analysis.revision}" in report
    assert "not a cleared medical device" in report
    rows = list(csv.DictReader(io.StringIO(b"".join(visit("csv", analysis)).decode("utf-8-sig"))))
    assert len(rows) == analysis.summary["segments"]
    assert [row["decision"] for row in rows[:6]] == ["normal", "normal", "no-rise", "normal", "normal", ""]
    assert (rows[2]["class_1"], rows[2]["note"]) == ("normal", "'=1+1")


def test_a_failed_correction_leaves_the_earlier_result_in_the_list(visit, analysis):
    every_onset = " ".join(map(str, analyses.timeline_of(analysis).breaths_s))
    visit("correct", analysis, post={"removed_onsets_s": every_onset})
    jobs.run_pending()
    failed = Analysis.objects.get(replaces=analysis)
    assert "No whole breath was found" in visit("detail", failed).text
    listed = visit("list")
    assert list(listed.context["page"]) == [analysis] and f'/{failed.pk}/">a later analysis' in listed.text
    assert "superseded" not in visit("detail", analysis).text


def test_analysing_again_changes_the_pacing_and_keeps_the_earlier_result(visit, analysis):
    visit("again", analysis, post={"library": analysis.library_id, "method": "dft", "paced_per_min": 6})
    jobs.run_pending()
    again, earlier = Analysis.objects.all()
    assert (again.summary["means"]["duration_s"], earlier.summary["means"]["duration_s"]) == (10, 6)
    assert "Paced breathing" in visit("detail", again).text


def test_a_subject_is_followed_across_the_recordings_that_one_may_see(
    visit, clinician, other_clinician, library, small_starters
):
    mine = [make_analysis(clinician, library, name, "s-1", "dft") for name in ("spring", "autumn")]
    make_analysis(other_clinician, library, "private", "s-1", "dft")
    for one in mine:
        summarised(clinician, one)
    page = visit("subject", mine[0].recording.subject)
    assert [analysis for analysis, *_ in page.context["sections"][0]["rows"]] == mine
    paced = next(one for one in page.context["over_time"]["groups"] if one["title"] == "Paced throughout")
    swings = next(cells for measure, cells in paced["rows"] if measure.caption == "Swing")
    assert list(map(float, swings)) == pytest.approx([9, 9], rel=0.1) and "At rest" not in page.text
    assert list(visit("list", q="AUT").context["page"]) == mine[1:]


def test_a_recording_offers_every_analysis_that_its_signals_allow(visit, clinician, library):
    beats_s = beat_times(40.0)
    signals = recording(wave("ecg", ecg(beats_s), 250), wave("pressure", pulse_wave(beats_s, 100, 40), 100))
    analysis = analysed(clinician, library, signals)
    page = visit("detail", analysis)
    assert [tab["kind"] for tab in page.context["tabs"]] == ["rsa", "ecg", "strip", "abp"]
    assert reverse("pressure:detail", args=[analysis.recording_id]) in page.text
    assert reverse("pressure:study") in visit("list").text


def test_one_sequence_of_any_kind_has_a_page_and_a_report(visit, clinician):
    library = libraries.create(SYSTEM, "ramps", "generic")
    ramp = np.linspace(0, 1, 16)
    shapes = {"up": ramp, "down": -ramp}
    new = [cases.NewCase(name, Segment(k * one, 1.0)) for name, one in shapes.items() for k in (1, 2)]
    cases.add(SYSTEM, library, new)
    analysis = analysed(clinician, library, recording(wave("other", 3 * ramp, 1)), "dtw")
    page = visit("detail", analysis)
    assert page.context["top"][0]["label"] == "up" and 'id="strip"' not in page.text
    assert visit("report", analysis).context["examples"][0]["look"].name == "up"


def test_thinning_keeps_every_spike_and_a_gap():
    values = np.zeros(100_000)
    values[[17, 99_999]], values[5000], values[40_000:41_000] = 9, -4, np.nan
    times, kept = charts.thinned(np.arange(100_000.0), values, 1000)
    assert len(kept) <= 1000 and np.isnan(kept).any()
    assert {17, 5000, 99_999} <= set(times)


def test_a_result_of_the_first_release_says_so(client, clinician, analysis):
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    url = reverse("analyses:detail", args=[analysis.pk])
    assert "release 0.1.0" not in client.get(url).text
    del analysis.summary["timing"]
    analysis.save(update_fields=["summary"])
    assert "release 0.1.0" in client.get(url).text
