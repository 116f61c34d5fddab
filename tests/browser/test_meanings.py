"""A class's meaning and a library's rules, in a real browser."""

from playwright.sync_api import expect

from cbr.pipeline.interpretation import Rules
from cbr.services.curation import library_edits
from signals import kinds


def test_a_meaning_outlasts_a_rename_and_a_merge_says_what_is_lost(site, curator, clinician, library):
    site.sign_in(curator)
    page = site.open("curation:class", library.classes.get(name="normal").pk)
    page.get_by_role("link", name="Edit the class").click()
    page.get_by_label("Name").fill("Usual")
    site.screenshot("class-form")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".facts")).to_contain_text("Normal sinus arrhythmia")

    page.get_by_role("link", name="Edit the class").click()
    page.get_by_label("Meaning").select_option("blunted")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".facts")).to_contain_text("Blunted sinus arrhythmia")
    site.screenshot("class-meaning")

    page.get_by_role("link", name="Merge").click()
    page.get_by_label("Merge it into").select_option(label="no-rise: loses this meaning, means “Only falls”")
    expect(page.locator("form.card")).to_contain_text("No other class has this meaning")
    site.screenshot("merge-meanings")

    site.open("curation:library", library.pk)
    expect(page.get_by_role("row", name="Usual")).to_contain_text("Blunted sinus arrhythmia")
    page.set_viewport_size({"width": 390, "height": 800})
    site.screenshot("library-meanings-narrow")
    site.sign_in(clinician)
    site.open("analyses:guide", library.pk)
    expect(page.locator("section", has_text="Usual")).to_contain_text("Counts as: Blunted sinus arrhythmia")
    site.screenshot("guide-meanings")


def test_a_curator_switches_a_rule_off_and_an_auditor_only_sees_it(site, curator, auditor):
    kind = max(kinds.NAMES, key=lambda name: len(Rules.of_kind(name)))
    library = library_edits.create(curator, "ward", kind, starter_classes=True)
    rule, reason = next(iter(Rules.of_kind(kind).items()))
    site.sign_in(curator)
    page = site.open("curation:library", library.pk)
    page.get_by_role("button", name="Switch off").first.click()
    expect(page.get_by_role("button", name="Switch on")).to_have_count(1)
    site.screenshot("library-rules")
    library.refresh_from_db()
    assert library.rules_off == [rule]

    site.sign_in(auditor)
    site.open("curation:library", library.pk)
    expect(page.locator(f"#rule-{rule}")).to_have_text(f"off {reason}")
    expect(page.get_by_role("button", name="Switch")).to_have_count(0)
    site.open("curation:trail")
    expect(page.get_by_role("row", name="Rule switched")).to_contain_text(rule)
