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


def test_a_late_revoke_leads_back_to_the_token_and_a_late_sign_out_to_the_form(site, clinician):
    def sign_in():
        page.get_by_label("User name").fill("clinician")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()

    site.sign_in(clinician)
    page = site.open("accounts:tokens")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_label("What the token is for").fill("ward")
    page.get_by_role("button", name="Create token").click()
    expect(page.locator("#secret")).to_be_visible()
    page.reload()
    expect(page.get_by_text("already have a token")).to_be_visible()
    site.screenshot("token-reloaded")

    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Revoke").click()
    sign_in()
    expect(page.get_by_text("was not carried out")).to_be_visible()
    expect(page.get_by_role("button", name="Revoke")).to_be_visible()
    site.screenshot("late-revoke")

    page.context.clear_cookies(name="sessionid")
    page.get_by_role("button", name="Sign out", include_hidden=True).dispatch_event("click")
    sign_in()
    expect(page.get_by_role("heading", name="New analysis")).to_be_visible()
