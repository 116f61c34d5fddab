import pytest

from cbr.services.analysis import analyses, summaries
from cbr.services.recordings import recordings
from tests.hearts import ecg_recording
from tests.world import summarised


@pytest.mark.usefixtures("small_starters")
def test_a_dragged_span_becomes_an_episode_and_a_strip_is_pinned(site, clinician):
    from playwright.sync_api import expect

    analysis = analyses.start(
        clinician, recordings.store(clinician, "ward", ecg_recording("N" * 90 + "VV" + "N" * 90))
    )
    summarised(clinician, analysis)
    site.sign_in(clinician)
    page = site.open("analyses:summary", analysis.pk)
    site.charts_drawn()
    site.screenshot("summary-with-checks")
    page.get_by_role("link", name="Rhythm", exact=True).click()
    expect(page.get_by_role("link", name="ECG strips")).to_have_attribute("aria-current", "true")
    page.locator("#strip .nsewdrag").first.wait_for()
    page.get_by_role("button", name="Mark a span").click()
    page.wait_for_function("() => document.getElementById('strip').layout.dragmode === false")
    box = page.locator("#strip .nsewdrag").first.bounding_box()
    start_s, end_s = page.evaluate("document.getElementById('strip').layout.xaxis.range")
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 20, steps=4)
    page.mouse.up()
    page.get_by_label("Call it").select_option("Atrial flutter")
    site.screenshot("marking-a-span")
    page.get_by_role("button", name="Mark", exact=True).click()
    expect(page.locator("#spans")).to_contain_text("Atrial flutter")
    (episode,) = summaries.of(clinician, analysis).content["rhythm"]["episodes"]
    quarter_s = (end_s - start_s) / 4
    assert (episode["start_s"], episode["end_s"]) == pytest.approx(
        (start_s + quarter_s, end_s - quarter_s), abs=0.5
    )

    page.get_by_role("link", name="ECG beats").click()
    page.locator("#strip .nsewdrag").first.wait_for()
    page.locator("#segment").get_by_label("Class", exact=True).select_option("V")
    page.get_by_label("Reason, if you override").select_option("shape")
    page.get_by_role("button", name="Record decision").click()
    expect(page.locator("#tab-counts")).to_contain_text("V 3")
    page.get_by_role("button", name="Pin to the report").click()
    page.get_by_role("button", name="Mark", exact=True).click()
    expect(page.locator("#spans")).to_contain_text("Pinned to the report")
    site.charts_drawn()
    site.screenshot("spans-on-a-tab")
    page.get_by_role("link", name="Report").click()
    expect(page.locator(".paper")).to_have_count(2)
    site.charts_drawn()
    site.screenshot("report-with-spans")
