"""From decisions on two tabs to a signed report, and on to a correction, on a synthetic ECG."""

import re

from playwright.sync_api import expect

from cbr.services.analysis import analyses, summaries
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from tests.hearts import ecg_recording
from tests.world import corrected, summarised


def test_a_signed_report_prints_as_superseded_after_a_correction(site, clinician, small_starters):
    stored = recordings.store(clinician, "ectopy", ecg_recording("NNNNNNVNNNNNVVNN" * 8), synthetic=True)
    first = analyses.start(clinician, stored)
    summarised(clinician, first)
    parts = summaries.parts(first)
    decisions.decide(clinician, parts["ecg"], [3, 7], "F", reason="shape", note="Narrower than the others")
    decisions.decide(clinician, parts["rhythm"], [1])
    site.sign_in(clinician)
    page = site.open("analyses:report", parts["rhythm"].pk)
    page.get_by_label("Impression").fill("Frequent ventricular beats.")
    page.get_by_role("button", name="Sign as clinician").click()
    expect(page.get_by_text("Signed by clinician")).to_be_visible()

    later = corrected(
        clinician, first, removed_beats_s=[float(analyses.timeline_of(parts["ecg"]).beats_s[2])]
    )
    summarised(clinician, later)
    site.open("analyses:detail", parts["ecg"].pk).get_by_role("link", name="Open the corrected one").click()
    page.get_by_text("1 decision could not be carried over").click()
    expect(page.locator("#left-behind")).to_contain_text("Narrower than the others")
    site.charts_drawn()
    site.screenshot("left-behind")
    page.get_by_role("link", name="Report", exact=True).click()
    site.charts_drawn()
    site.screenshot("report-after-correction")
    page.get_by_role("link", name="Open it as it was signed").click()
    page.wait_for_url(re.compile(r"/report/\d+/"))
    site.charts_drawn()
    page.emulate_media(media="print")
    expect(page.get_by_text("corrected or analysed again since this was signed")).to_be_visible()
    site.screenshot("report-superseded")
    expect(page.get_by_text("page 2 · superseded")).to_be_visible()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == 2
