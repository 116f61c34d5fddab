"""Real Chromium against a live server whose background jobs run as they do under `serve`."""

import os
import shutil
from pathlib import Path

import pytest
from django.test import Client
from django.urls import reverse

from cbr.jobs.threads import Background

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import expect, sync_playwright

    names = [os.environ.get("PULSECASE_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH; install it or set PULSECASE_CHROMIUM")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


class Site:
    def __init__(self, page, url):
        self.page = page
        self.url = url

    def sign_in(self, user):
        client = Client()
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        cookie = {"name": "sessionid", "value": client.cookies["sessionid"].value, "url": self.url}
        self.page.context.add_cookies([cookie])

    def open(self, view, *args, query=""):
        from playwright.sync_api import Error

        url = self.url + reverse(view, args=args) + query
        try:
            self.page.goto(url)
        except Error as error:
            # The page before reloads itself when a job that it waits for ends.
            if "interrupted by another navigation" not in error.message:
                raise
            self.page.wait_for_load_state()
            self.page.goto(url)
        return self.page

    def charts_drawn(self):
        self.page.locator("[data-drawn]").first.wait_for()
        waiting = self.page.locator("[data-chart]:not([data-drawn]):not(details:not([open]) *)")
        waiting.first.wait_for(state="detached")

    def screenshot(self, name):
        """Kept only where PULSECASE_SCREENSHOTS names a folder."""
        if folder := os.environ.get("PULSECASE_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)


@pytest.fixture
def site(chromium, live_server, transactional_db):
    """Fails the test on a script error, a blocked resource, a server error or a request to another host."""
    context = chromium.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(60_000)
    page = context.new_page()
    faults = []

    def check_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def check_response(response):
        if response.status >= 500 or not response.url.startswith((live_server.url, "blob:", "data:")):
            faults.append(f"{response.status} from {response.url}")

    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", check_message)
    page.on("response", check_response)
    background = Background().start()
    yield Site(page, live_server.url)
    injected = page.evaluate("window.injected")
    context.close()
    background.stop()
    assert not injected
    assert not faults
