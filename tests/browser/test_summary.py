"""The Summary tab in a real browser."""

import pytest
from playwright.sync_api import expect

from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from fixtures import standing_up
from tests.browser.test_analyses import point_at


@pytest.mark.parametrize("width", [1280, 390])
def test_from_the_findings_through_dragged_phases_to_the_similar_cases(
    site, clinician, small_starters, width
):
    stored = recordings.store(clinician, "Standing up", standing_up.recording(), synthetic=True)
    site.sign_in(clinician)
    site.page.set_viewport_size({"width": width, "height": 900})
    page = site.open("analyses:summary", analyses.start(clinician, stored).pk)
    page.locator("#course[data-ready]").wait_for(timeout=240_000)
    expect(page.locator(".tabs [aria-current]")).to_have_text("Summary")
    expect(page.locator("#findings")).to_contain_text("On standing at 1:30")

    start, end = point_at(page, "course", 10), point_at(page, "course", 70)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    expect(page.locator("#phase-rows .phase")).to_have_count(3)
    page.keyboard.type("<b>Dragged")
    page.locator("#phase-rows .phase").first.get_by_label("Delete").check()
    page.get_by_role("button", name="Compare these phases").click()
    expect(page.locator("#phases thead .chip")).to_have_text(["<b>Dragged", "Stands up"])
    stored.refresh_from_db()
    assert [stored.phases[0]["start_s"], stored.phases[0]["end_s"]] == pytest.approx([10, 70], abs=2)

    page.get_by_label("Age in years").fill("45")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#variability")).to_contain_text("two minutes of sinus rhythm at rest")
    site.charts_drawn()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    site.screenshot(f"summary-{width}")
    page.locator("#findings li", has_text="systolic pressure").get_by_role("link").click()
    expect(page.locator("#segment-title")).to_contain_text("Pulse")
    site.charts_drawn()
    assert page.evaluate("document.getElementById('overview').layout.yaxis.ticksuffix") == " mmHg"
