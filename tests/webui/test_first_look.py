"""A long recording's Summary tab, while its segments are still being ranked."""

import numpy as np
import pytest
from django.urls import reverse

from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from signals.segment import find_timeline
from tests.hearts import rr_recording, sinus_ms


@pytest.mark.parametrize(("minutes", "shown"), [(70, True), (10, False)])
def test_the_heart_rate_shows_before_the_job_has_run(client, clinician, library, minutes, shown):
    recording = rr_recording(np.tile(sinus_ms(600), minutes // 10))
    stored = recordings.store(clinician, "Resting", recording, synthetic=True)
    analysis = analyses.start(clinician, stored, library, timeline=find_timeline(recording))
    client.force_login(clinician)
    page = client.get(reverse("analyses:summary", args=[analysis.pk])).text
    assert "<progress" in page
    assert ("71 <small>bpm" in page) == ("Provisional" in page) == ("data-chart" in page) == shown
