"""The evidence by class in a real browser."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from cbr.services.analysis import analyses
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from signals.segment.ecg.cutting import cut_beats
from signals.synthesis.ecg import beat_times
from tests.browser.test_analyses import open_analysis, settled
from tests.hearts import ecg_recording
from tests.world import finished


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


@pytest.mark.parametrize("polarity", [1, -1])
def test_similar_beats_are_drawn_in_the_polarity_of_the_beat_and_say_so(
    site, clinician, small_starters, polarity
):
    types = "NNNNV" * 8
    recording, library = ecg_recording(types), libraries.create(SYSTEM, "upright", "ecg")
    beats = zip(types, cut_beats(recording.channels, beat_times(types)), strict=True)
    cases.add(SYSTEM, library, [cases.NewCase(label, beat, origin="synthetic") for label, beat in beats])
    lead = replace(recording.channels[0], samples=polarity * recording.channels[0].samples)
    stored = recordings.store(clinician, "ecg", replace(recording, channels=(lead,)), synthetic=True)
    analysis = finished(clinician, analyses.start(clinician, stored, library))
    page = open_analysis(site, clinician, analysis, "?segment=3")
    site.charts_drawn()
    site.screenshot(f"polarity{polarity}")
    lines = page.evaluate(
        "document.getElementById('overlay')._fullData.filter(one => one.type != 'heatmap')"
        ".map(one => [one.name, Math.max(...one.y) + Math.min(...one.y)])"
    )
    assert len(lines) > 1 and all(polarity * height > 0 for _, height in lines)
    assert all(name.endswith("turned over") == (polarity < 0) for name, _ in lines[:-1])
    assert ("turned over to match this beat" in page.locator("#overlay").text_content()) == (polarity < 0)
