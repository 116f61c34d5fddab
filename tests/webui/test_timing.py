"""A lagging belt through the command, the API and the pages."""

import numpy as np
import pytest
from django.urls import reverse
from pytest import approx

from benchmarks.breaths.planted import Person, recording_of
from cbr import jobs
from cbr.models import Analysis
from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from signals.segment import SegmentOptions
from tests.webui.test_api import api  # noqa: F401
from tests.world import command

LAGGING = recording_of(Person(belt_late_s=2.5), ["normal"] * 30, np.random.default_rng(0))[0]


def as_table():
    intervals, belt = LAGGING.channels
    times_s = belt.sample_times_s()
    rates_bpm = np.interp(times_s, intervals.times_s, 60_000 / intervals.samples)
    rows = (
        f"{time_s:.2f},{rate:.2f},{chest:.3f}"
        for time_s, rate, chest in zip(times_s, rates_bpm, belt.samples, strict=True)
    )
    return "time (s),HR (bpm),Respiration\n" + "\n".join(rows)


def analysed(clinician, library, **options):
    stored = recordings.store(clinician, "lagging belt", LAGGING, synthetic=True)
    analysis = analyses.start(clinician, stored, library, options=SegmentOptions(**options))
    jobs.finish([analysis.job])
    return analyses.get(clinician, analysis.pk)


@pytest.mark.parametrize(
    ("flags", "aligned"),
    [([], True), (["--timing", "recorded"], False), (["--breathing-delay-s", 0], False)],
)
def test_the_command_reports_the_shift_however_it_judges(library, tmp_path, flags, aligned):
    path = tmp_path / "lagging.csv"
    path.write_text(as_table())
    found = command("diagnose", path, "--library", library.name, *flags)
    assert (found["timing"]["aligned"], found["timing"]["out_of_step"]) == (aligned, True)
    assert found["timing"]["offset_s"] == approx(-2, abs=0.15)
    assert sum("out of step" in warning for warning in found["warnings"]) == 1
    normal = np.mean([segment["ranking"][0]["label"] == "normal" for segment in found["segments"]])
    assert normal > 0.9 if aligned else normal < 0.1


@pytest.mark.parametrize(("options", "aligned"), [("{}", True), ('{"timing": "recorded"}', False)])
def test_the_api_takes_the_option_and_gives_the_timing(api, options, aligned):  # noqa: F811
    accepted = api.upload(as_table(), library="shapes", options=options)
    jobs.run_pending()
    polled = api.get(f"recordings/{accepted.json()['id']}").json()
    timing = api.get(f"analyses/{polled['analysis_id']}").json()["timing"]
    assert (timing["aligned"], timing["out_of_step"]) == (aligned, True)


def test_the_strip_draws_each_breath_under_the_heart_rate_that_was_classified(client, clinician, library):
    analysis = analysed(clinician, library)
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    strip = client.get(reverse("analyses:strip", args=[analysis.pk]), {"start": 50, "end": 90}).json()
    rate, breath = strip["figure"]["data"][0], analyses.segment(analysis, 12).segment
    times_s = breath.start_s + np.arange(len(breath.samples)) / 2
    assert np.interp(times_s, rate["x"], rate["y"]) == approx(breath.samples, abs=0.5)


def test_changing_only_the_timing_keeps_corrected_boundaries():
    corrected = SegmentOptions(added_onsets_s=(12.0,))
    changed = analyses.with_breathing(corrected, {"timing": "recorded", "flip_breathing": False})
    assert (changed.timing, changed.added_onsets_s) == ("recorded", (12.0,))


def test_a_correction_of_a_released_analysis_stays_as_recorded(clinician, library):
    analysis = analysed(clinician, library, timing="recorded")
    del analysis.options["timing"]
    corrected = analyses.correct(clinician, analysis, {"removed_onsets_s": [50.0]})
    jobs.finish([corrected.job])
    assert Analysis.objects.get(pk=corrected.pk).summary["timing"]["aligned"] is False
