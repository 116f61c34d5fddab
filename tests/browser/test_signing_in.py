"""The other browser tests sign in by cookie. This one uses the forms."""

from playwright.sync_api import expect

from cbr.services.admin import accounts
from tests.world import PASSWORD


def test_the_first_account_is_made_and_signs_in_again(site):
    page = site.open("accounts:set-up", accounts.setup_token())
    page.get_by_label("User name").fill("founder")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_role("button", name="Create account").click()
    expect(page.get_by_role("link", name="Libraries").first).to_be_visible()

    page.context.clear_cookies()
    site.open("uploads:new")
    page.get_by_label("User name").fill("founder")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("heading", name="New analysis")).to_be_visible()
