"""From the synthetic example of a visit to the signed report and the patient's sheet."""

import os
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.test_uploads import open_new


def printed_pages(page, name):
    pdf = page.pdf(format="A4")
    if folder := os.environ.get("PULSECASE_SCREENSHOTS"):
        Path(folder, f"{name}.pdf").write_bytes(pdf)
    return len(re.findall(rb"/Type /Page\b", pdf))


def test_a_whole_visit_is_read_signed_and_explained(site, clinician):
    """With the whole starters, as a new user meets this example."""
    page = open_new(site, clinician)
    page.set_default_timeout(60_000)
    page.get_by_role("button", name="A clinic visit").click()
    page.locator("#course[data-ready]").wait_for(timeout=240_000)
    expect(page.locator("#findings li").first).to_contain_text("resonance frequency is 5.5 breaths a minute")

    manoeuvre = page.locator(".manoeuvre").first
    manoeuvre.get_by_text("Move the landmarks").click()
    overshoot = manoeuvre.get_by_label("IV, the overshoot")
    found = overshoot.input_value()
    overshoot.focus()
    chart = manoeuvre.locator(".chart")
    chart.click(position={"x": 0.65 * chart.bounding_box()["width"], "y": 70})
    expect(overshoot).not_to_have_value(found)
    moved = overshoot.input_value().removesuffix(".0")
    with page.expect_navigation():
        manoeuvre.get_by_role("button", name="Apply the landmarks").click()
    site.charts_drawn()
    assert abs(float(overshoot.input_value()[3:]) - float(moved[3:])) < 0.7
    site.screenshot("visit-summary")

    page.get_by_role("link", name="Report", exact=True).click()
    page.get_by_label("Impression").fill("Normal reflexes. Practise at 5.5 breaths a minute.")
    with page.expect_navigation():
        page.get_by_role("button", name="Sign as clinician").click()
    site.charts_drawn()
    expect(page.get_by_role("heading", name="Findings: Resonance, Valsalva and Standing")).to_be_visible()
    expect(page.get_by_text("Signed by clinician")).to_be_visible()
    assert printed_pages(page, "visit-report") <= 4
    page.get_by_label("With the appendix of evidence").uncheck()
    expect(page.get_by_role("heading", name="Evidence from cases")).to_be_hidden()

    page.get_by_role("link", name="Sheet for the patient").click()
    expect(page.locator(".pace")).to_have_text("5.5 breaths a minute")
    site.charts_drawn()
    assert printed_pages(page, "visit-patient") == 1
