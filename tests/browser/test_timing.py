"""The timing of a real recording whose two clocks differ, in a real browser."""

from playwright.sync_api import expect

from tests.browser.test_analyses import shows


def test_a_lasting_shift_is_told_and_charted_and_can_be_judged_as_recorded(
    site, clinician, library, small_starters, shared_data
):
    site.sign_in(clinician)
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    page.get_by_label("Files", exact=True).set_input_files(shared_data / "marsh" / "3723.edf")
    page.get_by_label("Compare with").select_option(library.name)
    expect(page.get_by_label("Judge each breath's timing")).to_have_value("")
    site.screenshot("timing-preview")
    page.get_by_role("button", name="Analyse").click()
    page.locator("#findings").wait_for(timeout=240_000)
    page.get_by_role("link", name="Breaths", exact=True).click()
    shows(page, 1)
    site.charts_drawn()
    expect(page.get_by_text("is out of step with the breathing")).to_have_count(1)
    expect(page.locator("#timing")).to_contain_text("against this recording's usual timing")
    first_s, last_s = page.evaluate("document.getElementById('lag').data[1].y")
    assert 2 < first_s < last_s < 4.5
    site.screenshot("timing")

    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_role("link", name="Change this").click()
    page.get_by_label("Judge each breath's timing").select_option("recorded")
    page.get_by_role("button", name="Analyse").click()
    shows(page, 1)
    site.charts_drawn()
    expect(page.locator("#timing")).to_contain_text("judged as recorded")
    expect(page.get_by_text("is out of step with the breathing")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    site.screenshot("timing-phone")
