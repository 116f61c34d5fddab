"""The rhythm's pages in a real browser."""

import numpy as np
from playwright.sync_api import expect

from tests.browser.test_analyses import open_analysis, settled
from tests.rhythms import fibrillation_ms, paroxysm_ms, sinus_ms
from tests.webui.test_rhythm_pages import analysed, rhythms


def test_an_episode_leads_to_its_strip_beside_similar_cases(site, clinician):
    library = rhythms(sinus=sinus_ms(240), af=fibrillation_ms(240))
    page = open_analysis(site, clinician, analysed(clinician, library, np.insert(paroxysm_ms(), 60, 4200)))
    expect(page.locator("#rhythm")).to_contain_text("Pause or missed beats")
    expect(page.locator(".verdict")).to_have_attribute("data-label", "sinus")
    page.locator("#rhythm a").first.click()
    expect(page.locator(".verdict")).to_have_attribute("data-label", "af")
    settled(page)
    site.charts_drawn()
    dots = page.evaluate("document.getElementById('overlay').data.filter(one => one.mode == 'markers')")
    assert len(dots) == 4 and dots[0]["x"][1:] == dots[0]["y"][:-1]
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
