"""The evidence by class in a real browser."""

from playwright.sync_api import expect

from tests.browser.test_analyses import open_analysis, settled


def test_opening_a_class_draws_its_heaviest_voters(site, clinician, analysis):
    def is_open(place):
        expect(page.locator(f"details.backing[open] > #class-{place}")).to_be_visible()
        expect(page.locator("details.backing[open]")).to_have_count(1)
        settled(page)
        site.charts_drawn()
        names = page.evaluate("document.getElementById('overlay').data.map(trace => trace.name)")
        voters = evidence[place - 1]["cases"]
        assert {name for name in names if ", case " in (name or "")} == {
            f"{case['label']}, case {case['case_id']}" for case in voters
        }
        expect(page.locator("#why > summary")).to_contain_text(f"Why case {voters[0]['case_id']} matches")

    evidence = analysis.diagnoses.get(number=1).evidence
    page = open_analysis(site, clinician, analysis)
    is_open(1)
    page.locator("#class-2").press("Enter")
    is_open(2)
    expect(page.locator("#class-2")).to_be_focused()
    page.locator("#rival-3").click()
    is_open(3)
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
