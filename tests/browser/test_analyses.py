"""The clinician's pages in a real browser."""

import re

import numpy as np
from playwright.sync_api import expect

from cbr.models import Analysis, CaseClass, Decision, Diagnosis, Subject
from cbr.services.analysis import analyses
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases
from cbr.services.review import decisions
from tests.world import MARKUP, SHAPES, breath, make_analysis, summarised


def settled(page):
    page.locator("#strip[data-drawn][aria-busy=false]").wait_for()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def open_analysis(site, user, analysis, query=""):
    site.sign_in(user)
    page = site.open("analyses:detail", analysis.pk, query=query)
    settled(page)
    return page


def shows(page, number):
    expect(page.locator("#segment-title")).to_contain_text(f"Breath {number} of")
    settled(page)


def window_s(page, chart="strip"):
    return page.evaluate("id => document.getElementById(id).layout.xaxis.range", chart)


def point_at(page, chart, time_s):
    page.locator(f"#{chart}").scroll_into_view_if_needed()
    area = page.locator(f"#{chart} .nsewdrag").first.bounding_box()
    x = np.interp(time_s, window_s(page, chart), (area["x"], area["x"] + area["width"]))
    return x, area["y"] + area["height"] / 2


def drag(page, chart, from_s, to_s):
    start, end = point_at(page, chart, from_s), point_at(page, chart, to_s)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    with page.expect_response("**/strip/?*"):
        page.mouse.up()
    settled(page)


def test_from_a_dropped_recording_to_the_differential_of_a_breath(
    site, clinician, library, small_starters, shared_data
):
    site.sign_in(clinician)
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    page.get_by_label("Files", exact=True).set_input_files(shared_data / "cves" / "sit-stand.edf")
    page.get_by_label("Compare with").select_option(library.name)
    page.get_by_role("button", name="Analyse").click()
    page.locator("#findings").wait_for(timeout=240_000)
    page.get_by_role("link", name="Breaths", exact=True).click()
    shows(page, 1)
    expect(page.locator(".ranking li")).to_have_count(3)
    expect(page.locator(".measures")).to_contain_text(
        re.compile("Swing.*Peak-valley RSA.*E:I ratio", re.DOTALL)
    )
    expect(page.locator("#strip")).to_contain_text("CO2")
    expect(page.locator(".tabs > :is(a, button)")).to_contain_text(
        ["Summary", "Breaths", "ECG beats", "Pressure pulses"]
    )

    standing = Diagnosis.objects.get(analysis__library=library, start_s__lte=330, end_s__gt=330)
    page.mouse.click(*point_at(page, "overview", (standing.start_s + standing.end_s) / 2))
    shows(page, standing.number)
    assert window_s(page)[0] < 330 < window_s(page)[1]
    site.screenshot("analysis")
    page.set_viewport_size({"width": 768, "height": 1024})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 768")
    site.screenshot("analysis-tablet")


def test_breaths_are_picked_and_decided_by_keyboard_mouse_and_touch(site, clinician, analysis):
    page = open_analysis(site, clinician, analysis)
    for key in ["ArrowLeft", *["ArrowRight"] * 13, "ArrowLeft"]:
        page.keyboard.press(key)
    shows(page, 13)
    assert window_s(page)[0] < 72 and window_s(page)[1] > 78
    page.keyboard.press("a")
    shows(page, 14)
    expect(page.locator("#strip")).to_contain_text("✓")
    page.get_by_label("Note").press_sequentially("a-")
    page.get_by_label("Note").press("ArrowLeft")
    shows(page, 14)
    assert [decision.diagnosis.number for decision in Decision.objects.all()] == [13]

    drag(page, "overview", 30, 60)
    np.testing.assert_allclose(window_s(page), (30, 60), atol=0.5)
    drag(page, "strip", 55, 45)
    np.testing.assert_allclose(window_s(page), (40, 70), atol=0.5)
    shows(page, 14)
    page.mouse.click(*point_at(page, "strip", 51))
    shows(page, 9)
    x, y = point_at(page, "strip", 63)
    screen = page.context.new_cdp_session(page)
    screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    shows(page, 11)
    page.reload()
    shows(page, 11)

    page.get_by_role("link", name="Decide on many").click()
    page.get_by_label("From number").fill("10")
    page.get_by_label("To number").fill("15")
    page.get_by_label("Class", exact=True).select_option("no-rise")
    page.get_by_role("button", name="Record decisions").click()
    expect(page.get_by_role("alert")).to_contain_text("Give a reason")
    page.get_by_label("Reason").select_option("artefact")
    page.get_by_role("button", name="Record decisions").click()
    expect(page.locator("form.decision")).to_contain_text("Overridden to no-rise")
    expect(page.locator("[data-decided]")).to_have_text("6")
    assert decisions.labels_between(analysis, 12, 14) == {12: "no-rise", 13: "normal", 14: "no-rise"}


def test_a_beat_and_a_boundary_are_fixed_on_the_chart(site, clinician, analysis):
    before = analyses.timeline_of(analysis)
    false_s = before.beats_s[before.beats_s.searchsorted(27)]
    page = open_analysis(site, clinician, analysis, "?segment=5")
    page.get_by_role("button", name="Fix beats").click()
    settled(page)
    page.mouse.click(*point_at(page, "strip", false_s + 0.03))
    expect(page.locator("[data-tally]")).to_have_text("0 to add, 1 to remove.")
    page.get_by_role("button", name="Fix boundaries").click()
    settled(page)
    page.get_by_label("Time to add or remove").fill("0:39")
    page.keyboard.press("Enter")
    expect(page.locator("[data-tally]")).to_have_text("1 to add, 1 to remove.")
    site.screenshot("analysis-correcting")
    page.get_by_role("button", name="Recompute").click()
    expect(page.get_by_text("Analysed again")).to_be_visible()
    shows(page, 5)

    after = analyses.timeline_of(Analysis.objects.get(replaces=analysis))
    np.testing.assert_array_equal(np.setdiff1d(before.beats_s, after.beats_s), [false_s])
    np.testing.assert_array_equal(np.setdiff1d(after.breaths_s, before.breaths_s), [39])
    page.get_by_role("link", name="The earlier result").click()
    expect(page.get_by_role("link", name="Open the corrected one")).to_be_visible()


def test_markup_in_names_stays_text_in_pages_and_charts(site, clinician, library, small_starters):
    label = "<b>x</b>%{y}"
    CaseClass.objects.filter(name="normal").update(name=label, description=MARKUP, group=MARKUP)
    Subject.objects.filter(pseudonym="shapes-0").update(pseudonym=f"0{MARKUP}")
    earlier, analysis = (make_analysis(clinician, library, MARKUP, MARKUP, "dtw") for _ in range(2))
    decisions.decide(clinician, analysis, [1], label, reason="shape", note=MARKUP)
    decisions.decide(
        clinician, analysis, [2], "no-rise", reason="shape"
    )  # a single class gets no chart of shares
    for one in (earlier, analysis):  # or the pages would reload as their parts finish
        summarised(clinician, one)
    site.sign_in(clinician)
    for view, key, charted in (
        ("detail", analysis.pk, ("#overview", "#strip", "#overlay")),
        ("report", analysis.pk, ()),
        ("subject", analysis.recording.subject_id, (".legend",)),
    ):
        page = site.open(f"analyses:{view}", key)
        expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
        for chart in charted:
            expect(page.locator(f"{chart} text", has_text=label).first).to_be_attached()
        assert page.locator("main :is(img, b)").count() == 0
    page = site.open("analyses:list")
    expect(page.get_by_role("link", name=MARKUP)).to_have_count(4)


def test_a_crowded_report_prints_on_one_page(site, clinician, library, small_starters):
    names = [f"a class with a long name, number {number}" for number in range(18)]
    cases.add(SYSTEM, library, [cases.NewCase(n, breath("no-rise", 50 + i)) for i, n in enumerate(names)])
    analysis = make_analysis(clinician, library, "a long name " * 16, "subject-7", "dft")
    for number, name in enumerate(names, 1):
        analysis.diagnoses.filter(number=number).update(label=name)
        decisions.decide(
            clinician, analysis, [number], list(SHAPES)[number % 4], reason="shape", note=name * 40
        )
    analysis.summary["counts"] = [[name, 1] for name in names]
    analysis.warnings = ["A warning of some length about the signal. " * 5] * 12
    analysis.save()
    summarised(clinician, analysis)
    site.sign_in(clinician)
    page = site.open("analyses:report", analysis.pk)
    site.charts_drawn()
    site.screenshot("analysis-report")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
