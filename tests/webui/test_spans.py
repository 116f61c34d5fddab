"""Spans marked by hand, pinned strips and clock time, on synthetic recordings."""

from dataclasses import replace
from datetime import time

import numpy as np
import pytest
from django.urls import reverse

from cbr import analyse
from cbr.models import Event
from cbr.pipeline import words
from cbr.services.analysis import analyses, summaries
from cbr.services.recordings import recordings
from cbr.services.review import mark_span, reports, signing
from signals.errors import InputError
from tests.hearts import ecg_recording, fibrillation_ms, rr_recording, sinus_ms
from tests.world import MARKUP, corrected, summarised

pytestmark = pytest.mark.usefixtures("small_starters")


def brought(user, recording):
    analysis = analyses.start(user, recordings.store(user, "brought", recording))
    summarised(user, analysis)
    return analyses.get(user, analysis.pk)


def episodes(summary):
    return [
        (one["label"], round(one["start_s"]), round(one["end_s"])) for one in summary["rhythm"]["episodes"]
    ]


def test_a_gap_can_be_called_an_episode_or_an_artefact(client, clinician):
    recording = ecg_recording("N" * 300)
    recording.channels[0].samples[100 * 250 : 112 * 250] = np.nan
    analysis = brought(clinician, recording)
    client.force_login(clinician)
    url = reverse("analyses:spans", args=[analysis.pk])

    def after(query="", **typed):
        page = client.post(url + query, typed, follow=True).text
        return page, summaries.of(clinician, analysis).content

    assert summaries.of(clinician, analysis).content["findings"][0]["code"] == "unexplained"
    for _ in range(2):
        page, summary = after(meaning="vf", start_s="1:38", end_s="114", note=MARKUP)
    assert episodes(summary) == [("vf", 98, 114)] and summary["findings"][0]["code"] == "vt_vf"
    assert summary["checks"]["vt_vf"]["state"] == "found" and "Marked by hand" in page and MARKUP not in page
    (span,) = analysis.recording.marked_spans.all()
    after(f"?remove={span.pk}")
    _, summary = after(meaning="artefact", start_s="98", end_s="114")
    assert not episodes(summary) and summary["findings"][0]["code"] == "unremarkable"
    page, _ = after(meaning="af", start_s="9:00", end_s="9:30", note="typed with care")
    assert "must cover at least" in page and "typed with care" in page
    assert MARKUP not in str(list(Event.objects.values_list("before", "after")))


def test_a_span_outranks_the_votes_and_an_earlier_span_and_outlives_a_correction(clinician):
    analysis = brought(clinician, rr_recording(fibrillation_ms(240)))
    mark_span(clinician, analysis, "sinus", 60, 180)
    mark_span(clinician, analysis, "flutter", 150, 200)
    later = corrected(clinician, analysis, removed_beats_s=[float(analyses.timeline_of(analysis).beats_s[9])])
    summary = summarised(clinician, later).content
    assert [one[:2] for one in episodes(summary)] == [("af", 0), ("flutter", 150), ("af", 200)]
    assert summary["rhythm"]["af_burden"] == pytest.approx(100 / 240, abs=0.01)
    assert analyses.interpretation(later).counts("rhythm")[3][:2] == ("af", "sinus")
    breaths = analyses.interpretation(later).of("rsa").every
    assert not any("fibrillation_share" in one.measures for one in breaths if 70 < one.start_s < 140)
    with pytest.raises(InputError, match="no ECG to pin"):
        mark_span(clinician, later, "pinned", 10, 17)


def test_a_pinned_strip_is_in_the_report_and_stays_in_the_signed_copy(client, clinician):
    analysis = brought(clinician, ecg_recording("N" * 80))
    pin = mark_span(clinician, analysis, "pinned", 20, 27.4, "as seen")
    signature = signing.sign(clinician, analysis, "Seen", seen=signing.basis(clinician, analysis))
    client.force_login(clinician)
    client.post(reverse("analyses:spans", args=[analysis.pk]) + f"?remove={pin.pk}")
    assert signing.superseded(signature, reports.of(clinician, analysis))
    signed = client.get(reverse("analyses:signed", args=[analysis.pk, signature.pk])).text
    assert "From 0:20." in signed and "as seen" in signed
    assert "as seen" not in client.get(reverse("analyses:report", args=[analysis.pk])).text


def test_a_long_recording_tells_the_time_of_day_and_has_a_day_and_a_night(client, clinician):
    awake_ms, asleep_ms = np.tile(sinus_ms(300, 750), 14), np.tile(sinus_ms(300, 1000), 14)
    recording = rr_recording(np.r_[awake_ms, np.linspace(750, 1000, 30), asleep_ms, 4000, sinus_ms(60, 1000)])
    elapsed = {one["code"]: one["text"] for one in analyse(recording).summary["findings"]}
    assert " at +2:20:" in elapsed["pauses"] and "day_and_night" not in elapsed
    analysis = brought(clinician, replace(recording, starts_at=time(21, 50)))
    summary = summaries.of(clinician, analysis).content
    rate = summary["heart_rate"]
    assert (rate["day"]["mean_bpm"], rate["night"]["mean_bpm"]) == pytest.approx((80, 60), abs=0.5)
    assert [hour["start_s"] for hour in rate["hours"]] == [0, 600, 4200, 7800] and rate["night"][
        "pauses"
    ] == 1
    client.force_login(clinician)
    for view in ("summary", "report"):
        page = client.get(reverse(f"analyses:{view}", args=[analysis.pk])).text
        assert " at 00:10:" in page and '"23:00"' in page and "+2:20" not in page
    assert words.clock(8400) == "+2:20:00"
