"""From an empty installation to a real library and a ranked episode. The "real" records are synthetic."""

import numpy as np
from playwright.sync_api import expect

from cbr.models import Analysis, Library
from cbr.services.admin import accounts
from cbr.services.analysis import analyses
from tests import mirrors
from tests.world import PASSWORD


def also_narrow(site, name):
    site.screenshot(name)
    site.page.set_viewport_size({"width": 390, "height": 800})
    site.page.wait_for_function("() => document.documentElement.scrollWidth <= 390")  # charts follow later
    site.screenshot(f"{name}-narrow")
    site.page.set_viewport_size({"width": 1280, "height": 900})


def test_from_an_empty_installation_to_a_ranked_episode(site, tmp_path, settings, monkeypatch):
    page = site.open("accounts:set-up", accounts.setup_token())
    page.locator("[name=username]").fill("founder")
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    page.locator("main button.primary").click()
    page.get_by_role("link", name="Libraries").first.click()
    page.get_by_role("link", name="Get a real library").click()
    with mirrors.physionet(tmp_path, settings, monkeypatch) as server:
        offer = page.get_by_role("article", name="Long Term AF Database")
        for fact in ("18 MB", "Petrutiu", "Open Data Commons"):
            expect(offer).to_contain_text(fact)
        also_narrow(site, "real-libraries")
        offer.get_by_role("link", name="Get ltafdb").click()
        also_narrow(site, "real-library")
        server.cut_short = "/ltafdb/1.0.0/101.atr"
        page.get_by_role("button", name="Download and build").click()
        expect(page.get_by_role("alert")).to_contain_text("may be offline")
        also_narrow(site, "real-library-offline")
        server.cut_short = None
        page.get_by_role("button", name="Try again").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(
            "ltafdb partly synthetic default", timeout=300_000
        )
    site.screenshot("real-library-built")

    beats_s, onset_s = mirrors.sinus_then_fibrillation(seed=5)
    (intervals := tmp_path / "rr.txt").write_text("\n".join(f"{rr:.0f}" for rr in 1000 * np.diff(beats_s)))
    site.open("uploads:new").locator("#new[data-ready]").wait_for()
    page.locator("#id_upload").set_input_files(intervals)
    page.set_default_timeout(300_000)  # libraries are being fitted meanwhile
    page.get_by_label("Compare with").wait_for()
    page.get_by_role("button", name="Analyse").click()
    tabs = page.get_by_role("navigation", name="Analyses of this recording")
    tabs.get_by_text("Breaths").click()
    expect(page.get_by_text("synthetic starter")).to_be_visible(timeout=300_000)
    also_narrow(site, "starter-advice")

    tabs.get_by_text("Rhythm").click()
    expect(page.locator(".page-head")).to_contain_text("compared with ltafdb")
    site.charts_drawn()
    site.screenshot("real-library-episode")
    analysis = Analysis.objects.get(library=Library.objects.get(name="ltafdb"))
    (episode,) = analyses.interpretation(analysis).rhythm.as_json()["episodes"]
    assert episode["label"] == "af" and abs(episode["start_s"] - onset_s) < 45
    assert episode["end_s"] > beats_s[-1] - 45
    expect(page.get_by_text("synthetic starter")).to_have_count(0)
