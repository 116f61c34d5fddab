"""An erasure that cannot finish says so on the page."""

from django.core.files.storage import FileSystemStorage
from playwright.sync_api import expect

from cbr.services.recordings import recordings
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
