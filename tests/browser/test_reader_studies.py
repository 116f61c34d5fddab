import re

from django.urls import reverse
from playwright.sync_api import expect

from cbr import jobs
from cbr.models import Case
from cbr.models.audits import ReaderStudy, StudyAnswer
from cbr.services.audits import blind, studies
from tests.world import MARKUP, SHAPES


def press(page, key, heading):
    expect(page.locator("#step:not([inert])")).to_be_visible()
    page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text(heading)


def all_that_a_reader_gets(site):
    """Every address and response of a reading, from the menu to the last answer, without the CSRF tokens."""
    page, seen = site.page, []

    def note(route):
        response = route.fetch()
        headers = {
            name: value for name, value in response.headers.items() if name not in ("date", "set-cookie")
        }
        body = re.sub(r'(data-csrf|csrfmiddlewaretoken" value)="\w+"', "", response.text())
        seen.append((route.request.url, response.url, response.status, headers, body))
        route.fulfill(response=response)

    page.route(lambda url: "/static/" not in url, note)
    site.open("audits:readings").get_by_role("link", name="Start").click()
    for key, heading in (("1", "Breath 2 of 4"), ("0", "Breath 3 of 4"), ("ArrowLeft", "Breath 2 of 4")):
        press(page, key, heading)
        seen.append(re.sub(r'value="\w{64}"', "", page.locator(".choices").inner_html()))
    for key, heading in (("2", "Breath 3 of 4"), ("3", "Breath 4 of 4"), ("4", "All 4 are read")):
        seen.append(
            page.locator("#step [data-drawn]").evaluate("chart => JSON.stringify([chart.data, chart.layout])")
        )
        press(page, key, heading)
    page.unroute_all()
    return seen


def test_what_a_blind_reader_gets_does_not_depend_on_any_label(
    site, auditor, library, clinician, other_clinician
):
    """Whatever gave a label, a suggestion or an answer away would have to change when all of those do."""
    library.cases.update(external_id="secret-id", origin_note="secret note")
    study = studies.draw(auditor, library, [clinician, other_clinician], 4, by_class=True)
    jobs.finish([study.job])
    classes = list(library.classes.all())
    site.sign_in(clinician)
    readings = []
    for shift in (0, 1):
        StudyAnswer.objects.all().delete()
        for case in study.cases.all():
            stored, suggested, other = (classes[(case.number + shift * step) % 4] for step in (1, 2, 3))
            Case.objects.filter(pk=case.case_id).update(case_class=stored)
            study.cases.filter(pk=case.pk).update(label=stored.name, suggested=suggested.name)
            blind.answer(other_clinician, study.pk, case.number, other.pk)
        readings.append(all_that_a_reader_gets(site))
    assert readings[0] == readings[1]
    text = str(readings[0])
    assert all(label in text for label in SHAPES), "every class is on offer"
    assert not re.search(r"secret|shapes-\d|other_clinician|/cases?/", text)
    assert set(re.findall(r"case=(\d+)", text)) <= set("1234")

    case_id = study.cases.first().case_id
    for view, number in (
        *(("curation:case", case_id), ("curation:cases", library.pk), ("curation:trail", None)),
        *((f"audits:{name}", study.pk) for name in ("study", "study-export", "settle")),
    ):
        assert site.page.request.get(site.url + reverse(view, args=[number] if number else [])).status == 403


def test_from_drawing_a_study_to_freezing_its_result(
    site, auditor, curator, library, clinician, other_clinician
):
    library.classes.filter(name="inverted").update(name=MARKUP)
    site.sign_in(auditor)
    page = site.open("audits:list")
    page.get_by_role("link", name="New reader study").click()
    page.get_by_label("clinician", exact=True).check()
    page.get_by_label("other_clinician").check()
    page.get_by_label("Number of cases").fill("3")
    page.get_by_role("button", name="Draw the cases").click()
    expect(page.get_by_text("The agreement appears here")).to_be_visible()
    expect(page.locator("[data-job]")).to_have_count(0)
    study = ReaderStudy.objects.get()
    for number, case_class in enumerate(library.classes.all()[:3], 1):
        blind.answer(other_clinician, study.pk, number, case_class.pk)
    blind.hand_in(other_clinician, study.pk)

    site.sign_in(clinician)
    site.open("analyses:list").get_by_role("link", name="Readings (1)").click()
    page.get_by_role("link", name="Start").click()
    press(page, "1", "Breath 2 of 3")
    site.open("audits:readings").get_by_role("link", name="Go on").click()
    for key, heading in (("2", "Breath 3 of 3"), ("2", "All 3 are read"), ("Enter", "Readings")):
        press(page, key, heading)
    expect(page.get_by_text("handed in", exact=True)).to_be_visible()

    site.sign_in(curator)
    site.open("audits:study", study.pk)
    expect(page.locator(".figure").first).to_have_text("0.50")
    expect(page.get_by_text(f"{MARKUP} and no-recovery 1 time").first).to_be_visible()
    page.get_by_role("link", name="Settle the disputes").click()
    expect(page.get_by_text("other_clinician: no-recovery")).to_be_visible()
    press(page, "3", "No dispute is left")

    site.sign_in(auditor)
    site.open("audits:study", study.pk).get_by_role("button", name="Freeze as a test set").click()
    expect(page.get_by_text("3 cases are frozen as shapes, readers")).to_be_visible()
