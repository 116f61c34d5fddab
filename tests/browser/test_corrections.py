"""“Check with me” by keyboard, and a decision that spreads on a tab. The ECG is synthetic."""

import pytest

from cbr.services.analysis import analyses
from cbr.services.recordings import recordings
from cbr.services.review import decisions
from tests.cbr.pipeline.test_spreading import TYPES
from tests.hearts import ecg_recording
from tests.world import finished

pytestmark = pytest.mark.usefixtures("small_starters")


def test_answers_spread_and_are_undone_by_keyboard(site, clinician):
    from playwright.sync_api import expect

    analysis = finished(
        clinician, analyses.start(clinician, recordings.store(clinician, "ECG", ecg_recording(TYPES)))
    )
    ventricular = analysis.diagnoses.filter(label="V")[5].number
    site.sign_in(clinician)
    page = site.open("analyses:detail", analysis.pk, query=f"?segment={ventricular}")
    page.get_by_label("Class", exact=True).select_option("A")
    page.get_by_label("Reason, if you override").select_option("shape")
    page.get_by_role("button", name="Record decision").click()
    expect(page.locator("#outcome")).to_contain_text("15 similar beats now count as A")
    expect(page.locator("#tab-counts")).to_contain_text("15 follow a decision")
    page.keyboard.press("u")
    expect(page.locator("#outcome")).to_have_count(0)

    page.get_by_role("link", name="Check with me").click()
    site.charts_drawn()
    first = page.locator("#question").get_attribute("data-number")
    page.keyboard.press("Enter")
    expect(page.locator("#latest")).to_contain_text(f"Beat {first} is")
    page.keyboard.press("u")
    expect(page.locator("#question")).to_have_attribute("data-number", first)
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    page.keyboard.press("s")
    expect(page.locator("#question")).not_to_have_attribute("data-number", first)
    assert not decisions.current(analysis).exists()
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    site.screenshot("check-with-me")
