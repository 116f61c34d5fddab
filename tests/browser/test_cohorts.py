"""From a folder with its subject table to a comparison of two groups, on a phone, with markup in every text."""

import csv

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.subject_world import rr_text
from tests.world import MARKUP


def fits_a_phone_and_is_accessible(page):
    faults = [
        one["id"]
        for one in Axe().run(page).response["violations"]
        if one["impact"] in ("serious", "critical")
    ]
    assert (faults, page.evaluate("document.documentElement.scrollWidth > innerWidth")) == ([], False)


def test_a_folder_becomes_a_cohort(site, clinician, small_starters, tmp_path):
    (folder := tmp_path / "cohort").mkdir()
    rows = [["file", "subject", "group", MARKUP], ["lost", "x", "well", ""]]
    for number, swing_ms in enumerate((40, 50, 10, 14)):
        (folder / f"{number}.txt").write_text(rr_text(swing_ms))
        rows.append([number, f"{number}{MARKUP}", "well" if swing_ms > 20 else MARKUP, MARKUP])
    with (folder / "people.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    site.sign_in(clinician)
    site.page.set_viewport_size({"width": 390, "height": 800})
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    page.set_input_files("#id_folder", folder)
    page.get_by_role("button", name="Analyse all 4").wait_for()
    page.get_by_role("link", name="Preview the table").click()
    expect(page.locator("#unmatched-rows")).to_contain_text("lost (line 2)")
    fits_a_phone_and_is_accessible(page)
    page.get_by_role("button", name="Apply to 4 recordings").click()
    page.get_by_role("button", name="Analyse all 4").click()
    expect(page.get_by_role("link", name="Result")).to_have_count(4)

    site.open("subjects:list", query="?q=2.txt").get_by_role("link", name="Edit").click()
    page.get_by_label("outcome", exact=True).fill("improved")
    fits_a_phone_and_is_accessible(page)
    page.get_by_role("button", name="Save").click()
    expect(page.locator("tbody tr")).to_contain_text([f"{MARKUP} improved"], use_inner_text=True)
    fits_a_phone_and_is_accessible(page)

    page.get_by_role("link", name="Compare two groups").click()
    expect(page.locator("#plots h2")).to_contain_text("(2 subjects) against")
    site.charts_drawn()
    expect(page.locator("#plots .xtick").filter(has_text="<img src=x").first).to_be_visible()
    fits_a_phone_and_is_accessible(page)
    site.screenshot("cohort")
