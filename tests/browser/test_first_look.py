"""A long recording's Summary tab, while its segments are still being ranked."""

from datetime import timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone
from playwright.sync_api import expect

from cbr.models import Job
from cbr.pipeline import rankers
from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from signals.segment import find_timeline
from tests.hearts import rr_recording, sinus_ms


def test_the_heart_rate_shows_before_the_job_has_run(site, clinician, small_starters, library):
    recording = rr_recording(np.tile(sinus_ms(600), 7))
    stored = recordings.store(clinician, "An hour", recording, synthetic=True)
    with transaction.atomic():
        analysis = analyses.start(clinician, stored, library, timeline=find_timeline(recording))
        Job.objects.filter(pk=analysis.job_id).update(due_at=timezone.now() + timedelta(hours=1))
    rankers.from_starter("rhythm", "learned")  # or the page would wait for the fit
    site.sign_in(clinician)
    page = site.open("analyses:summary", analysis.pk)
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.reload()
        site.charts_drawn()
        expect(page.locator("#first-look")).to_contain_text("71 bpm")
        expect(page.get_by_role("progressbar")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        site.screenshot(f"first-look-{width}")
