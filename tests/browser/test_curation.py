"""The loop from a clinician's override to a better library, and the curator's pages, in a real browser."""

from playwright.sync_api import expect

from cbr.models import Proposal
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, classes
from cbr.services.library import cases
from cbr.services.review import decisions
from tests.world import MARKUP, breath

# A rise with a notch, which the library has no example of.
NOTCHED = "64 68 74 77 69 66 73 78 74 68 65 64"


def submit(site, library):
    page = site.open("uploads:new")
    page.locator("#new[data-ready]").wait_for()
    page.get_by_label("Heart rates or RR intervals").fill(NOTCHED)
    page.get_by_role("button", name="Preview").click()
    page.get_by_label("Compare with").select_option(library.name)
    page.get_by_role("button", name="Analyse").click()
    page.locator(".ranking").wait_for()
    return page.locator(".ranking .chip").all_inner_texts()


def press(page, key, then):
    page.locator("#review:not([aria-busy=true])").wait_for()
    page.keyboard.press(key)
    expect(page.locator("#review")).to_contain_text(then)


def test_an_override_once_approved_changes_the_next_ranking(site, clinician, curator, library):
    classes.add(curator, library, "notched")
    page = site.page
    site.sign_in(clinician)
    assert "notched" not in submit(site, library)
    earlier = page.url
    decision = page.locator("form.decision")
    decision.get_by_label("Class").select_option("notched")
    decision.get_by_label("Reason").select_option("shape")
    decision.get_by_label("Note").fill(MARKUP)
    decision.get_by_label("Propose for the library").check()
    decision.get_by_role("button", name="Record decision").click()
    expect(decision).to_contain_text("waiting")

    site.sign_in(curator)
    site.open("curation:review")
    site.charts_drawn()
    expect(page.locator("#review")).to_contain_text(MARKUP)
    press(page, "a", then="Nothing is waiting")

    site.sign_in(clinician)
    assert submit(site, library)[0] == "notched"
    expect(page.locator("#match-1")).to_have_text(f"Case {library.cases.get(case_class__name='notched').pk}")
    page.goto(earlier)
    expect(decision).to_contain_text("approved")
    assert "notched" not in page.locator(".ranking .chip").all_inner_texts()


def test_the_queue_is_worked_by_keyboard_alone(site, clinician, curator, analysis):
    decisions.decide(clinician, analysis, range(1, 7), "no-rise", reason="shape", propose=True)
    site.sign_in(curator)
    page = site.open("curation:review")
    site.charts_drawn()

    press(page, "j", then="Proposal 2 of 6")
    press(page, "k", then="Proposal 1 of 6")
    press(page, "a", then="Proposal 1 of 5")
    press(page, "n", then="Proposal 1 of 5")
    page.keyboard.type("an artefact\n")
    press(page, "r", then="Proposal 1 of 4")
    press(page, "l", then="Proposal 1 of 4")
    page.keyboard.type("inv")
    press(page, "Enter", then="Proposal 1 of 3")
    press(page, "r", then="Proposal 1 of 2")
    press(page, "u", then="Proposal 1 of 3")
    press(page, "x", then="For all 3")
    press(page, "a", then="approved 3 proposals")

    outcomes = Proposal.objects.order_by("pk").values_list("state", "case__case_class__name", "review_note")
    assert list(outcomes) == [
        ("approved", "no-rise", ""),
        ("rejected", None, "an artefact"),
        ("approved", "inverted", ""),
        *3 * [("approved", "no-rise", "")],
    ]


def test_cases_are_ticked_relabelled_and_protected_from_a_stale_page(site, curator, library):
    cases.add(SYSTEM, library, [cases.NewCase(MARKUP, breath("normal", 50), MARKUP)])
    site.sign_in(curator)
    page = site.open("curation:cases", library.pk)
    boxes = page.locator("[name=case]")
    boxes.nth(1).click()
    boxes.nth(3).click(modifiers=["Shift"])
    expect(page.locator("[data-chosen]")).to_have_text("3 chosen")
    page.get_by_label("Class to give").select_option(label=MARKUP)
    page.get_by_role("button", name="Relabel").click()
    expect(page.locator(".notice")).to_have_text("Relabelled 3 cases.")

    site.open("curation:class", library.classes.get(name=MARKUP).pk)
    site.charts_drawn()
    expect(page.locator(".gallery li")).to_have_count(4)
    page.locator(".gallery a").first.click()
    expect(page.get_by_role("heading", name="Solitons")).to_be_visible()
    shown = library.cases.filter(pk=page.url.split("/")[-2])
    case_edits.retire(SYSTEM, library, shown, seen=99)
    page.get_by_label("Class", exact=True).select_option(label="normal")
    page.get_by_role("button", name="Relabel").click()
    expect(page.locator(".notice.error")).to_contain_text("changed by system")
    expect(page.locator(".history")).to_contain_text("Case retired")
    assert shown.get().case_class.name == MARKUP


def test_a_new_library_is_filled_from_a_table(site, curator):
    site.sign_in(curator)
    page = site.open("curation:new-library")
    page.get_by_label("Name").fill("clinic")
    page.get_by_role("button", name="Create").click()
    page.get_by_role("link", name="Import a case table").click()

    def preview(table):
        page.get_by_label("Case table").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": table}
        )
        page.get_by_role("button", name="Preview").click()

    good = b"label,subject,samples\nrise,s1,60,62,66,70,72,73\nfall,s2,75,73,70,66,62,60\n"
    preview(good + b"rise,s3,60,62,x,70,72,73\n")
    expect(page.get_by_role("alert")).to_contain_text("1 row has a fault")
    page.get_by_role("button", name="Choose another file").click()
    preview(good)
    page.get_by_role("button", name="Add 2 cases").click()
    expect(page.locator(".notice.success")).to_have_text("Added 2 cases.")
    expect(page.locator("td .chip")).to_have_text(["rise", "fall"])
