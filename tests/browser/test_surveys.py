from django.db.models import Value
from django.db.models.functions import Concat
from playwright.sync_api import expect

from cbr.models import Subject
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from tests.unlabelled import store_unlabelled
from tests.world import MARKUP, breath


def test_a_library_is_built_from_a_recording_by_keyboard(site, curator):
    library = libraries.create(SYSTEM, "new", "rsa")
    store_unlabelled(curator, MARKUP)
    site.sign_in(curator)
    page = site.open("surveys:label", library.pk)
    page.get_by_label(MARKUP).check()
    page.get_by_role("button", name="Group the breaths").click()
    site.charts_drawn()

    page.get_by_label("A new class").fill(MARKUP)
    page.keyboard.press("Enter")
    tally = page.locator("#tally")
    for key, told in [
        (None, "1 step "),
        ("1", "2 steps"),
        ("Enter", "3 steps"),
        ("s", "1 skipped"),
        ("u", "left."),
    ]:
        if key:
            page.keyboard.press(key)
        expect(tally).to_contain_text(told)
        expect(page.locator("main")).to_have_attribute("aria-busy", "false")
    expect(page.locator("[data-suggested]")).to_contain_text(MARKUP)
    site.screenshot("labelling")
    expect(tally.get_by_role("status")).to_contain_text(
        f"{library.cases.filter(case_class__name=MARKUP).count()} of"
    )

    page.get_by_role("button", name="Add and label").click()
    expect(page.get_by_role("alert")).to_contain_text("class name")


def test_the_map_is_explored_and_a_wrong_label_mended_on_the_health_page(site, curator, library):
    [wrong] = cases.add(SYSTEM, library, [cases.NewCase("normal", breath("inverted", 100), "new")]).case_ids
    library.classes.filter(name="inverted").update(name=MARKUP)
    Subject.objects.update(pseudonym=Concat(Value(f"</script>{MARKUP}"), "pseudonym"))
    site.sign_in(curator)
    page = site.open("surveys:map", library.pk)
    expect(page.locator("#map .scatterlayer .point")).to_have_count(33)
    expect(page.locator("#map .legendtext").nth(1)).to_have_text(MARKUP)
    page.locator("#map .scatterlayer .trace").nth(1).locator(".point").first.click(force=True)
    picked = page.locator("#map-case")
    expect(picked).to_contain_text(f"</script>{MARKUP}")
    expect(picked.locator("[data-drawn]")).to_be_visible()
    site.screenshot("map")
    title = picked.get_by_role("heading").inner_text()
    for key in ("ArrowLeft", "ArrowUp", "ArrowRight"):
        page.locator("#map").press(key)
    expect(picked.get_by_role("heading")).not_to_have_text(title)
    page.locator("#map [data-title='Zoom in']").click()
    expect(page.locator("#map-caption")).not_to_contain_text("33 cases")

    page.get_by_role("link", name="Health").click()
    row = page.locator("#doubts tbody tr")
    expect(row).to_contain_text([str(wrong)])
    site.screenshot("health")
    row.get_by_role("button", name="Relabel").click()
    expect(page.get_by_text("No label is in doubt.")).to_be_visible()
    assert library.cases.get(pk=wrong).case_class.name == MARKUP
