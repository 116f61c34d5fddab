import re
from dataclasses import replace

from playwright.sync_api import expect

from cbr.services.recordings import recordings
from signals.recording import Marker
from tests.pressure_world import STRETCHES, measured, recording
from tests.world import MARKUP

SHORT_MARKUP = "<b onclick=injected=1>%{x}"


def point_at(page, time_s, duration_s=180):
    """Where a time lies on the screen, in the middle of the top row of the beat-to-beat chart."""
    row = page.locator("#series .xy .nsewdrag").first
    row.scroll_into_view_if_needed()
    box = row.bounding_box()
    return box["x"] + box["width"] * time_s / duration_s, box["y"] + box["height"] / 2


def test_from_a_recording_through_two_dragged_stretches_to_the_table_over_subjects(site, clinician):
    conditions = [replace(STRETCHES[0], name=SHORT_MARKUP), STRETCHES[1]]
    measured(clinician, 1, conditions, subject=MARKUP)
    stored = recordings.store(clinician, MARKUP, replace(recording(0), markers=(Marker(90, MARKUP),)))
    site.sign_in(clinician)
    page = site.open("pressure:detail", stored.pk)
    page.locator("#series[data-ready]").wait_for()

    heading = page.locator("#pulse h2")
    page.keyboard.press("ArrowRight")
    expect(heading).to_contain_text("Pulse 2 ")
    page.mouse.click(*point_at(page, 135))
    expect(heading).to_contain_text(re.compile(r"at 13[3-6]\.\d s"))
    page.get_by_label("Beats", exact=True).fill("45")
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.locator("#baroreflex")).to_contain_text("45 pairs")

    for side, stretch in zip(("first", "second"), conditions, strict=True):
        page.get_by_label(f"{side} condition").fill(stretch.name)
        page.get_by_label(f"Drag the {side} stretch").click()
        page.mouse.move(*point_at(page, stretch.start_s + 10))
        page.mouse.down()
        page.mouse.move(*point_at(page, stretch.end_s - 5), steps=4)
        page.mouse.up()
        end = page.locator(f"[name={side}_end_s]")
        expect(end).not_to_have_value("")
        assert abs(float(end.input_value()) - (stretch.end_s - 5)) < 1
    page.get_by_role("button", name="Compare the two stretches").click()
    expect(page.locator("#comparison tbody tr").first).to_contain_text(re.compile(r"−1\d\.\d%"))
    site.charts_drawn()
    expect(page.locator("#series .shape-label-text").get_by_text(SHORT_MARKUP)).to_be_attached()
    site.screenshot("pressure")

    page.get_by_role("link", name="Compare subjects").click()
    expect(page.get_by_role("heading", name=f"{SHORT_MARKUP} against Standing in 2 subjects")).to_be_visible()
    site.charts_drawn()
    site.screenshot("pressure-study")
    with page.expect_download() as download:
        page.get_by_role("link", name="Table as CSV").click()
    assert "interval_ms,ms" in download.value.path().read_text("utf-8-sig")
