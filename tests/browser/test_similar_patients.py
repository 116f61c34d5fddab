"""From a folder and a subject table to a new patient's similar patients, and an outcome added later."""

from playwright.sync_api import expect

from cbr.models import Analysis
from tests.visits import LOW, analysed, at_rest, write_cohort
from tests.world import MARKUP


def test_from_a_folder_to_similar_patients_and_a_later_outcome(
    site, curator, clinician, other_clinician, small_starters, tmp_path
):
    folder, table = write_cohort(tmp_path, 32)
    table.write_text(table.read_text() + "lost.txt,invented-99,lost,50,male,,\n")
    site.sign_in(curator)
    page = site.open("curation:new-library", query="?kind=visit")
    page.get_by_label("Name", exact=True).fill("clinic")
    page.get_by_role("button", name="Create").click()
    page.get_by_role("link", name="Import visits").click()
    page.get_by_label("Subject table").set_input_files(table)
    page.get_by_label("A folder of recordings").set_input_files(folder)
    site.screenshot("visits-import")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("without a file: lost.txt (line 34)")).to_be_visible(timeout=120_000)
    site.screenshot("visits-preview")
    page.get_by_role("button", name="Add 32 cases").click()
    expect(page.get_by_text("Added 32 cases.")).to_be_visible(timeout=120_000)

    site.sign_in(clinician)
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    page.get_by_label("Files", exact=True).set_input_files(tmp_path / "new-patient.txt")
    page.locator("#signals[data-ready]").wait_for()
    page.locator("button[name=analyse]").first.click()
    page.locator("#findings").wait_for()
    page.get_by_role("link", name="Similar patients").click()
    expect(page.locator("#labels-ranked li").first).to_contain_text(LOW)
    expect(page.locator("#patients article")).to_have_count(6)
    expect(page.locator("#outcomes")).to_contain_text("of 6 improved")
    site.charts_drawn()
    site.screenshot("similar-patients")
    page.get_by_label("Diagnosis or group").fill(LOW)
    page.get_by_role("button", name="Propose this visit").click()
    expect(page.locator("#propose")).to_contain_text("Waiting for a curator")

    site.sign_in(curator)
    page = site.open("curation:review")
    site.charts_drawn()
    site.screenshot("visits-review")
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("Nothing is waiting", exact=True)).to_be_visible()

    site.sign_in(clinician)
    page = site.open("analyses:similar", Analysis.objects.first().pk)
    expect(page.locator("#propose")).to_contain_text("Approved")
    page.get_by_role("link", name="Edit the label, treatment and outcome").click()
    page.get_by_label("outcome").first.fill(f"back at work {MARKUP}")
    with page.expect_navigation():
        page.get_by_role("button", name="Save").click()

    # Much the same intervals, so that the visit just approved is the most similar.
    following = analysed(other_clinician, "next", at_rest(slower=1.01))
    site.sign_in(other_clinician)
    page.set_viewport_size({"width": 390, "height": 800})
    page = site.open("analyses:similar", following.pk)
    expect(page.locator("#outcomes")).to_contain_text(f"1 of 6 back at work {MARKUP}")
    site.charts_drawn()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    site.screenshot("similar-patients-narrow")
