"""The curator's pages, without a browser."""

import csv
import io
import json
import re

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from cbr import jobs
from cbr.models import Event, Library, Subject
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, classes, library_edits
from cbr.services.library import cases, libraries
from cbr.services.review import decisions, proposals
from signals.segment.types import Segment
from tests.world import MARKUP, breath, make_analysis

FORMULA = "=cmd|' /c calc'!A0"


@pytest.fixture
def browser(client, founder):
    client.force_login(founder, "django.contrib.auth.backends.ModelBackend")
    return client


def url(name, *args):
    return reverse(f"curation:{name}", args=args)


def reading_pages(library):
    case = library.cases.earliest("pk")
    return [
        *(url(name) for name in ("libraries", "review", "trail")),
        *(url(name, library.pk) for name in ("library", "cases")),
        url("class", case.case_class_id),
        url("case", case.pk),
    ]


def test_the_number_of_queries_does_not_grow_with_the_data(browser, founder, library):
    analysis = make_analysis(founder, library, subject="one")
    decisions.decide(founder, analysis, [1, 2, 3], "normal", reason="shape", propose=True)
    proposals.approve(founder, [proposals.waiting(founder).last().pk])

    def queries(page):
        browser.get(page)
        with CaptureQueriesContext(connection) as made:
            assert browser.get(page).status_code == 200
        return len(made)

    before = {page: queries(page) for page in reading_pages(library)}
    more = [
        cases.NewCase(f"class {n % 9}" if n % 2 else "normal", breath("normal", n), f"s{n}")
        for n in range(120)
    ]
    cases.add(founder, library, more)
    for _ in range(2):
        case_edits.retire(founder, library, library.cases.all(), seen=999)
        case_edits.restore(founder, library, library.cases.all(), seen=999)
    library_edits.copy(founder, library, "copy")
    decisions.decide(founder, analysis, range(4, 12), "normal", reason="shape", propose=True)
    decisions.decide(founder, analysis, range(12, 15), "class 1", reason="shape", propose=True)

    assert {page: queries(page) for page in before} == before
    assert max(before.values()) <= 22


def test_markup_stays_text_in_pages_charts_file_names_and_csv(browser, founder):
    library = libraries.create(founder, f'../{MARKUP}";', "rsa", MARKUP)
    samples = [breath("normal", seed).samples for seed in range(4)]
    new_cases = [
        cases.NewCase(MARKUP, Segment(one, 2, "<b>%{x}"), MARKUP, MARKUP, "import", MARKUP) for one in samples
    ]
    cases.add(founder, library, new_cases, {MARKUP: (MARKUP, MARKUP)})
    classes.add(founder, library, FORMULA)
    analysis = make_analysis(founder, library, MARKUP, MARKUP, "dft")
    decisions.decide(founder, analysis, [1, 2], note=MARKUP, propose=True)
    class_id = library.classes.first().pk
    table = SimpleUploadedFile("t.csv", b"label,id,x\n<img src=x>,<b>,60,64,70,66,61\n<b>,b,<img src=x>,1\n")
    preview = browser.post(url("import-table", library.pk), {"file": table}).url
    jobs.run_pending()

    forms = [url("edit-class", class_id), url("merge-class", class_id), url("copy", library.pk), preview]
    answers = [browser.get(page) for page in (*reading_pages(library), *forms)]
    for answer in (*answers, browser.post(url("erase"), {"subject": MARKUP})):
        html = answer.content.decode()
        assert "&lt;img src=x" in html
        assert "<img src=x" not in html and "<b>" not in html
        for figure in re.findall(r'<script type="application/json">(.*?)</script>', html):
            assert not re.search(r"<img|<b>|%\{x", json.dumps(json.loads(figure)))
    name = browser.post(url("export", library.pk))["Content-Disposition"]
    assert re.fullmatch(r'attachment; filename="\w[\w.-]+\.zip"', name)
    library_edits.edit(founder, library, FORMULA, "", seen=99)
    rows = list(csv.DictReader(io.StringIO(browser.get(url("trail-csv")).getvalue().decode("utf-8-sig"))))
    assert rows[0]["library"] == f"'{FORMULA}"
    assert json.loads(rows[0]["after"])["name"] == FORMULA


@pytest.mark.parametrize("samples", [[3.0] * 9, [0.0] * 4, [1e-300, 0, 3e-300, 0], [1e30, -1e30, 0, 5]])
def test_flat_and_extreme_cases_have_pages(browser, founder, samples):
    library = libraries.create(founder, "odd", "generic")
    segments = [Segment(np.array(samples), 1.0), breath("normal"), breath("inverted")]
    cases.add(founder, library, [cases.NewCase(f"class {n % 2}", one) for n, one in enumerate(segments)])
    jobs.run_pending()
    for page in (*reading_pages(library), url("descriptors", library.cases.earliest("pk").pk)):
        answer = browser.get(page)
        assert answer.status_code == 200
        assert not re.search(r"\bnan\b", answer.text, re.IGNORECASE)


def test_a_conflict_keeps_what_was_typed_and_shows_the_other_change(browser, library):
    normal, seen = library.classes.get(name="normal"), library.revision
    classes.edit(SYSTEM, normal, "normal", "Theirs", "", seen=seen)
    typed = {"name": "normal", "description": "Mine", "seen": seen}

    refused = browser.post(url("edit-class", normal.pk), typed)

    html = refused.content.decode()
    assert refused.status_code == 409
    assert "changed by system" in html and "“Theirs”" in html and "Mine</textarea>" in html
    typed["seen"] = re.search(r'name="seen" value="(\d+)"', html)[1]
    assert browser.post(url("edit-class", normal.pk), typed).status_code == 302
    assert library.classes.get(name="normal").description == "Mine"


def test_a_change_to_everything_reaches_the_filter_and_no_further(browser, library):
    change, told = (
        url("change-cases", library.pk),
        {"action": "retire", "everything": "on", "seen": library.revision},
    )

    assert "Retired 8 cases." in browser.post(f"{change}?subject=shapes-2", told, follow=True).text
    assert "nothing was saved" in browser.post(f"{change}?state=all", told, follow=True).text
    assert "Class: " in browser.post(f"{change}?case_class=0", told | {"seen": 99}, follow=True).text
    assert "No case is chosen" in browser.post(change, {"action": "retire", "seen": 99}, follow=True).text
    assert set(library.cases.filter(retired=True).values_list("subject__pseudonym", flat=True)) == {
        "shapes-2"
    }


def test_the_trail_is_filtered_alike_on_the_page_and_in_its_export(browser, founder, library):
    case = library.cases.first()
    case_edits.retire(founder, library, library.cases.filter(subject=case.subject), seen=99)
    today = Event.objects.first().at.astimezone().date()
    expected = {
        "who=founder": 8,
        "action=cases.add": 1,
        f"case={case.pk}": 1,
        f"library={library.pk}&since={today.year - 1}-01-01&until={today.year + 1}-01-01": 10,
        f"since={today.year + 1}-06-01": 0,
    }
    for query, count in expected.items():
        assert len(browser.get(f"{url('trail')}?{query}").context["rows"]) == count
        assert browser.get(f"{url('trail-csv')}?{query}").getvalue().count(b"\r\n") == count + 1


@pytest.mark.parametrize(
    "query",
    [
        "page=-1",
        "case=1e99",
        "case_class=x",
        "subject=%00",
        "text=%C2%B2",
        "until=9999-12-31",
        "proposal=1e30",
    ],
)
def test_odd_addresses_get_an_answer(browser, library, query):
    for page in (url("cases", library.pk), url("trail"), url("trail-csv"), url("review")):
        assert browser.get(f"{page}?{query}").status_code in (200, 400)


def test_a_library_is_exported_and_imported_through_the_pages(browser, library):
    content = browser.post(url("export", library.pk)).getvalue()

    def upload(page, content=content, **fields):
        return browser.post(page, {"file": SimpleUploadedFile("a.zip", content), **fields})

    assert "exists; choose another name" in upload(url("import-library")).text
    assert "damaged" in upload(url("import-library"), content[:-40], name="again").text
    assert "whole library" in upload(url("import-table", library.pk)).text
    waiting = upload(url("import-library"), name="again").url
    jobs.run_pending()
    assert "Added 32 cases." in browser.get(waiting, follow=True).text
    assert Library.objects.get(name="again").cases.count() == 32


@pytest.mark.django_db(transaction=True)  # an erasure is finished only once it is committed
def test_an_erasure_needs_the_pseudonym_twice(browser, library):
    assert "no subject" in browser.post(url("erase"), {"subject": "nobody"}).text
    assert "Cases in shapes" in browser.post(url("erase"), {"subject": "shapes-1"}).text
    assert (
        "nothing was erased" in browser.post(url("erase"), {"subject": "shapes-1", "again": "shapes-2"}).text
    )
    assert Subject.objects.count() == 4

    done = browser.post(url("erase"), {"subject": "shapes-1", "again": "shapes-1"}, follow=True)

    assert "erased, with 8 cases." in done.text
    assert library.cases.count() == 24
