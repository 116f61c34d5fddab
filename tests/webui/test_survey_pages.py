"""The map, the health check and condensing, through their pages."""

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from cbr import jobs
from cbr.models import Case, Event
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits
from cbr.services.erasure import erasure
from cbr.services.library import cases, libraries
from cbr.services.upkeep import maps
from tests.world import breath, make_library


@pytest.fixture(autouse=True)
def signed_in(client, curator):
    client.force_login(curator, "django.contrib.auth.backends.ModelBackend")


@pytest.fixture
def surveyed(client):
    """Open a page, let the job that it starts finish, and open it again."""

    def visit(view, library):
        url = reverse(f"surveys:{view}", args=[library.pk])
        jobs.finish([client.get(url).context["survey"].job])
        return client.get(url)

    return visit


def post(client, view, *args, **data):
    return client.post(reverse(f"surveys:{view}", args=args), data)


def add(library, label, segment, subject):
    return cases.add(SYSTEM, library, [cases.NewCase(label, segment, subject)]).case_ids[0]


def spoil(library, count):
    """Mislabel `count` new breaths, and add as many twice."""
    for seed in range(count):
        add(library, "normal", breath("normal", seed), "copyist")
    wrong = ("inverted", "no-rise", "no-recovery")
    return [add(library, "normal", breath(wrong[seed], 100 + seed), f"new-{seed}") for seed in range(count)]


def test_the_map_thins_large_classes_first_and_shows_more_after_a_zoom(
    client, surveyed, library, monkeypatch
):
    rare = add(library, "rare", breath("normal", 50), "someone")
    monkeypatch.setattr(maps, "MOST_SHOWN", 9)
    page = surveyed("map", library)
    assert page.context["caption"].startswith("9 of the 33 cases")
    assert [len(trace["x"]) for trace in page.context["figure"]["data"]] == [2, 2, 2, 2, 1]

    whole = maps.surveys.arrays_of(page.context["survey"])
    left, bottom = whole["places"][0] - 0.1
    box = {"left": left, "bottom": bottom, "right": left + 0.2, "top": bottom + 0.2}
    inside = whole["case_ids"][(np.abs(whole["places"] - whole["places"][0]) <= 0.1).all(axis=1)]
    zoomed = client.get(reverse("surveys:map-points", args=[library.pk]), box).json()
    assert len(inside) <= 9
    assert {one for trace in zoomed["data"] for one in trace["customdata"]} == set(inside)
    assert f"Case {rare}" in client.get(reverse("surveys:map-case", args=[library.pk]), {"case": rare}).text


def test_the_map_follows_relabelling_and_retiring_without_being_drawn_again(surveyed, library):
    surveyed("map", library)
    first, second = library.cases.order_by("pk")[:2]
    other = library.classes.get(name="no-rise")
    case_edits.relabel(SYSTEM, library, Case.objects.filter(pk=first.pk), other.pk, seen=10**6)
    case_edits.retire(SYSTEM, library, Case.objects.filter(pk=second.pk), seen=10**6)
    page = surveyed("map", library)
    shown = {one: trace["name"] for trace in page.context["figure"]["data"] for one in trace["customdata"]}
    assert (shown[first.pk], second.pk in shown, page.context["changes"]) == ("no-rise", False, 2)


@pytest.mark.parametrize(
    ("action", "label", "retired"),
    [("relabel", "inverted", False), ("confirm", "normal", False), ("retire", "normal", True)],
)
def test_a_doubted_label_is_settled_for_good(client, surveyed, library, action, label, retired):
    [wrong] = spoil(library, 1)
    [suspect] = surveyed("health", library).context["suspects"]
    assert (suspect.case.pk, suspect.rival.name, suspect.witness.case_class.name) == (
        wrong,
        "inverted",
        "inverted",
    )
    told = {"case": wrong, "action": action, "case_class": suspect.rival.pk, "seen": suspect.case.revision}
    assert post(client, "settle", library.pk, **told).status_code == 302
    assert Case.objects.filter(pk=wrong, case_class__name=label, retired=retired).exists()
    assert not surveyed("health", library).context["suspects"]
    assert post(client, "settle", library.pk, **told).status_code == 409
    post(client, "check-health", library.pk)
    assert not surveyed("health", library).context["suspects"]


def test_copies_are_retired_but_twins_that_disagree_are_left_to_a_person(client, surveyed, library):
    copy = add(library, "normal", breath("normal", 0), "copyist")
    add(library, "no-rise", breath("inverted", 0), "dissenter")
    found = surveyed("health", library).context["duplicates"]
    assert (found.signals, found.disagreeing, found.copies) == (2, 1, 1)
    assert {case.case_class.name for case in found.sets[0]} == {"inverted", "no-rise"}
    post(client, "retire-copies", library.pk)
    assert list(library.cases.filter(retired=True).values_list("pk", flat=True)) == [copy]
    assert surveyed("health", library).context["duplicates"].signals == 1


def test_a_class_is_thin_with_few_cases_or_few_subjects(surveyed):
    library = make_library(per_class=10)
    add(library, "rare", breath("normal", 50), "someone")
    cases.add(SYSTEM, library, [cases.NewCase("own", breath("normal", 60 + n), "loner") for n in range(12)])
    page = surveyed("health", library)
    assert [count.case_class.name for count in page.context["thin"]] == ["rare", "own"]
    assert "13 cases cannot be judged" in page.text


def test_condensing_is_audited_first_then_applied_and_undone(client, surveyed, library):
    post(client, "propose-condensing", library.pk, percent=50)
    page = surveyed("condense", library)
    survey = page.context["survey"]
    assert "16 of 32 cases would stay" in page.text
    assert "Folds grouped by subject" in page.text
    assert library.cases.active().count() == 32

    post(client, "apply-condensing", library.pk, survey.pk)
    kept = {one.name: one.cases.active().count() for one in library.classes.all()}
    assert kept == {row["name"]: row["kept"] for row in page.context["classes"]}
    assert library.events.get(action="library.condense").after == {"percent": 50, "retired": 16}
    assert post(client, "apply-condensing", library.pk, survey.pk).status_code == 409

    touched = Case.objects.filter(pk=library.cases.filter(retired=True).first().pk)
    case_edits.restore(SYSTEM, library, touched, seen=10**6)
    case_edits.retire(SYSTEM, library, touched, seen=10**6)
    post(client, "undo-condensing", library.pk, survey.pk)
    assert list(library.cases.filter(retired=True)) == list(touched)


@pytest.mark.parametrize("marked", [True, False], ids=["today", "as 0.2.0 recorded it"])
def test_condensing_is_undone_whole_after_a_merge_an_erasure_and_another_proposal(
    client, curator, surveyed, library, marked
):
    post(client, "propose-condensing", library.pk, percent=50)
    post(client, "apply-condensing", library.pk, surveyed("condense", library).context["survey"].pk)
    if not marked:
        Event._base_manager.filter(action="case.retire").update(after={"retired": True})
    by_hand = library.cases.active().exclude(subject__pseudonym="shapes-1").first()
    case_edits.retire(curator, library, Case.objects.filter(pk=by_hand.pk), seen=10**6)
    source, target = library.classes.all()[:2]
    case_edits.move(SYSTEM, library, source.cases.all(), target, "case.merge")
    erasure.erase(SYSTEM, "shapes-1")
    left = library.cases.filter(retired=True).count() - 1
    assert (
        f"Restore the {left} retired cases" in client.get(reverse("surveys:condense", args=[library.pk])).text
    )

    for number in range(30):
        add(library, "normal", breath("normal", 50 + number), "someone")
    post(client, "propose-condensing", library.pk, percent=20)
    post(client, "undo-condensing", library.pk, 0)
    assert left > 8 and list(library.cases.filter(retired=True)) == [by_hand]


def test_a_class_is_not_thin_because_one_of_its_cases_has_a_subject(surveyed, library):
    for label, others in (("mostly unknown", None), ("one person", "someone")):
        for number in range(12):
            add(library, label, breath("normal", 50 + number), others if number else "someone")
    thin = {count.case_class.name for count in surveyed("health", library).context["thin"]}
    assert "one person" in thin and "mostly unknown" not in thin


def test_a_proposal_is_not_applied_to_a_library_that_has_changed(client, surveyed, library):
    post(client, "propose-condensing", library.pk, percent=20)
    survey = surveyed("condense", library).context["survey"]
    add(library, "normal", breath("normal", 50), "someone")
    assert "cannot be applied" in surveyed("condense", library).text
    assert post(client, "apply-condensing", library.pk, survey.pk).status_code == 409
    assert not library.cases.filter(retired=True).exists()


def test_empty_libraries_and_bad_requests_get_a_sentence(client, library):
    empty = libraries.create(SYSTEM, "empty", "rsa")
    for view in ("map", "health"):
        assert "no cases in use" in client.get(reverse(f"surveys:{view}", args=[empty.pk])).text
    assert "needs 30 cases" in post(client, "propose-condensing", empty.pk, percent=20).text
    assert "choose one of 10, 20" in post(client, "propose-condensing", library.pk, percent=0).text
    assert "cannot be read" in post(client, "settle", library.pk, case="9" * 30).text
    assert "not drawn yet" in client.get(reverse("surveys:map-points", args=[library.pk])).text
    assert client.get(reverse("surveys:map-case", args=[library.pk]), {"case": "1e99"}).status_code == 404


@pytest.mark.parametrize("view", ["map", "health"])
def test_a_page_takes_as_many_queries_whatever_the_librarys_size(client, surveyed, view):
    counts = []
    for size in (1, 3):
        library = make_library(f"size-{size}", per_class=6 * size)
        spoil(library, size)
        surveyed(view, library)
        with CaptureQueriesContext(connection) as queries:
            page = client.get(reverse(f"surveys:{view}", args=[library.pk]))
        assert view == "map" or len(page.context["suspects"]) == len(page.context["duplicates"].sets) == size
        counts.append(len(queries))
    assert counts[0] == counts[1]
