"""An erasure that cannot finish says so on the page, and the trail shows who opened what."""

from django.core.files.storage import FileSystemStorage
from playwright.sync_api import expect

from cbr.models import Event
from cbr.services.recordings import recordings
from tests.servers import wait_until
from tests.world import paced_recording


def test_an_unfinished_erasure_is_shown(site, founder, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    recordings.store(founder, "rest", paced_recording(), subject="s017")
    monkeypatch.setattr(FileSystemStorage, "delete", refuse)
    site.sign_in(founder)
    page = site.open("curation:erase")
    page.locator("[name=subject]").fill("s017")
    page.get_by_role("button", name="Find").click()
    page.locator("#again").fill("s017")
    page.get_by_role("button", name="Erase for good").click()
    expect(page.get_by_text("but is not finished")).to_be_visible()
    site.screenshot("erasure-unfinished")

    page.set_viewport_size({"width": 390, "height": 800})
    site.open("jobs:list")
    expect(page.get_by_text("1 stored file cannot be deleted (Access is denied).")).to_be_visible()
    site.screenshot("jobs-outstanding-narrow")


def test_the_trail_shows_who_opened_a_recording(site, founder):
    stored = recordings.store(founder, "rest", paced_recording(), subject="s017")
    site.sign_in(founder)
    site.open("lab:wavelets", query=f"?recording={stored.pk}")
    wait_until(Event.objects.filter(action="recording.open").exists, "the opening is recorded")
    page = site.open("curation:trail")
    page.get_by_label("Recording number").fill(str(stored.pk))
    page.get_by_role("button", name="Filter").click()
    expect(page.locator("table.trail tbody tr")).to_contain_text(["Recording opened", "Recording added"])
    site.screenshot("trail-openings")
