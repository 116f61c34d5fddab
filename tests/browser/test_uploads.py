"""Bringing a recording in, in a real browser."""

from playwright.sync_api import expect

from cbr.models import Analysis, StoredRecording
from cbr.models.uploads import Upload
from tests.signals.readers import made_up
from tests.world import MARKUP


def open_new(site, clinician):
    site.sign_in(clinician)
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    return page


def test_a_paste_is_corrected_asked_about_and_analysed(site, clinician, library):
    page = open_new(site, clinician)
    site.screenshot("uploads-new")
    typed = page.get_by_label("Heart rates or RR intervals")
    typed.fill("118 121 l24 122")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text("Position 3 has “l24”")
    expect(typed).to_have_value("118 121 l24 122")
    assert not Upload.objects.exists()

    typed.fill("116 118 122 126 127 124 120 117 116")
    typed.press("Control+Enter")
    expect(page.get_by_role("heading", name="a heart rate or a blood pressure")).to_be_visible()
    site.screenshot("uploads-question")
    page.get_by_label("Heart rate in bpm").check()
    page.get_by_role("button", name="Continue").click()
    site.charts_drawn()
    site.screenshot("uploads-paste")
    expect(page.get_by_label("Rate of Values")).to_have_value("2")

    page.get_by_label("Compare with").select_option(library.name)
    page.get_by_role("button", name="Analyse").click()
    page.wait_for_url("**/analyses/**")
    assert Analysis.objects.get().library == library


def test_a_paste_that_is_too_large_stays_on_the_page(site, clinician, settings):
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 5000
    page = open_new(site, clinician)
    typed = page.get_by_label("Heart rates or RR intervals")
    typed.fill("800 " * 2000)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text("too large")
    expect(typed).to_have_value("800 " * 2000)


def test_a_real_recording_is_previewed_and_a_stretch_chosen(
    site, clinician, library, small_starters, shared_data
):
    page = open_new(site, clinician)
    page.get_by_label("Files", exact=True).set_input_files(shared_data / "cves" / "sit-stand.edf")
    page.locator("#signals[data-ready]").wait_for()
    expect(page.get_by_label("Role of CO2")).to_have_value("co2")
    marks = "id => document.getElementById(id).data.find(trace => trace.name === 'Beat').x"
    assert 30 <= len(page.evaluate(marks, "detail")) <= 45

    page.get_by_role("button", name="Later").click()
    page.wait_for_function(f"() => ({marks})('detail')[0] > 20")
    page.locator("#overview").scroll_into_view_if_needed()
    area = page.locator("#overview .nsewdrag").bounding_box()
    middle = area["y"] + area["height"] / 2
    page.mouse.click(area["x"] + 0.8 * area["width"], middle)
    page.wait_for_function(f"() => ({marks})('detail')[0] > 400")
    page.mouse.move(area["x"] + 0.35 * area["width"], middle)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.6 * area["width"], middle, steps=4)
    page.mouse.up()
    expect(page.get_by_label("To (s)")).not_to_have_value("")
    page.get_by_label("Compare with").select_option(library.name)
    with page.expect_navigation():
        page.get_by_role("button", name="Update preview").first.click()
    page.locator("#signals[data-ready]").wait_for()
    site.screenshot("uploads-preview")
    page.set_viewport_size({"width": 820, "height": 1100})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 820")
    site.screenshot("uploads-preview-tablet")

    page.get_by_role("button", name="Analyse").click()
    page.wait_for_url("**/analyses/*/summary/")
    options = Analysis.objects.get(for_summary=False).options
    assert 195 < options["start_s"] < 215 and 340 < options["end_s"] < 360


def test_dropped_files_that_give_no_beats_say_why(site, clinician):
    page = open_new(site, clinician)
    drop = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.getElementById("drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, ["letter.txt", "Dear colleague"])
    expect(page.get_by_role("alert")).to_contain_text("no numbers")

    hostile = MARKUP.replace('"', "").replace("{x}", "")
    rows = "".join(f"{row / 10},{row % 40},{36 + row % 7}\n" for row in range(200))
    page.evaluate(drop, [f"{hostile}.csv", f"time,Resp,Temp {hostile}\n{rows}"])
    site.charts_drawn()
    expect(page.get_by_role("alert")).to_contain_text("no heart signal")
    expect(page.get_by_role("rowheader")).to_have_text(["Resp", f"Temp {hostile}"])
    site.screenshot("uploads-no-heart")
    page.get_by_role("button", name="Discard").click()
    expect(page.get_by_role("status").first).to_contain_text("deleted")
    assert not Upload.objects.exists() and not StoredRecording.objects.exists()


def test_the_lab_sends_for_a_recording_and_gets_it_back(site, curator, tmp_path):
    site.sign_in(curator)
    page = site.open("lab:wavelets")
    page.get_by_role("link", name="Upload a recording").click()
    page.locator("#new[data-ready]").wait_for()
    page.get_by_label("Files", exact=True).set_input_files(made_up.save(tmp_path, made_up.wfdb_files()))
    page.locator("#signals[data-ready]").wait_for()
    site.screenshot("uploads-for-the-lab")
    page.get_by_role("button", name="Use this recording").click()
    page.wait_for_url(lambda url: "/lab/" in url and "?recording=" in url)
    site.charts_drawn()
    assert StoredRecording.objects.get().name == "rec.hea" and not Analysis.objects.exists()


def test_several_files_are_listed_given_pseudonyms_and_analysed(site, clinician, library, small_starters):
    page = open_new(site, clinician)
    intervals = made_up.table("RR (ms)", made_up.RR_MS)
    files = {
        "ward.zip": made_up.zipped({"a/rr.txt": intervals, "b/rr.txt": intervals, **made_up.wfdb_files()}),
        "ecg.csv": made_up.table("ECG", made_up.ecg(100)).encode(),
        "empty.txt": b"",
    }
    chosen = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
    page.get_by_label("Files", exact=True).set_input_files(chosen)
    page.get_by_label("Subject of ward.zip/b/rr.txt").fill("s-2", timeout=60_000)
    site.screenshot("uploads-several")
    page.get_by_role("button", name="Analyse the 3 that are ready").click()
    expect(page.get_by_text("3 analysed · 1 waiting · 1 refused")).to_be_visible(timeout=60_000)
    assert StoredRecording.objects.get(subject__pseudonym="s-2").name == "ward.zip/b/rr.txt"
