"""Labelling recordings a group at a time, through its pages."""

from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from cbr import jobs
from cbr.models import Case
from cbr.models.curation import Labelling, LabellingSegment
from cbr.services.admin import accounts
from cbr.services.base import transactions
from cbr.services.base.access import SYSTEM, Role
from cbr.services.curation import case_edits
from cbr.services.library import libraries, snapshots
from cbr.services.recordings import recordings
from cbr.services.review import retention
from signals.errors import InputError
from tests.unlabelled import store_unlabelled, true_label
from tests.world import PASSWORD, breath, make_analysis

BACKEND = "django.contrib.auth.backends.ModelBackend"


class Desk:
    """A curator who has had some recordings grouped."""

    def __init__(self, client, library, *stored):
        self.client, self.library = client, library
        client.post(reverse("surveys:label", args=[library.pk]), {"recording": [one.pk for one in stored]})
        self.labelling = Labelling.objects.first()
        jobs.execute(self.labelling.job_id)

    def page(self):
        return self.client.get(reverse("surveys:labelling", args=[self.labelling.pk]))

    def offer(self):
        return self.page().context.get("offer")

    def step(self, offer, **data):
        url = reverse("surveys:step", args=[self.labelling.pk])
        return self.client.post(url, {"group": offer.group.pk, **data}, follow=True)

    def label_truly(self):
        offer = self.offer()
        return self.step(offer, new_name=true_label(offer.shown[0].start_s))


@pytest.fixture(autouse=True)
def signed_in(client, curator):
    client.force_login(curator, BACKEND)


@pytest.fixture
def empty(db):
    return libraries.create(SYSTEM, "new", "rsa")


@pytest.fixture
def desk(client, curator, empty):
    return Desk(client, empty, store_unlabelled(curator))


def test_an_empty_library_is_filled_truly_in_far_fewer_steps_than_breaths(desk, curator):
    desk.label_truly()
    desk.label_truly()
    assert set(desk.library.classes.values_list("name", flat=True)) == {"normal", "inverted"}
    steps = 2
    while offer := desk.offer():
        assert offer.suggestion.name == true_label(offer.shown[0].start_s)
        desk.step(offer, name=offer.suggestion.name)
        steps += 1
    made = list(desk.library.cases.all())
    assert len(made) > 35 > 3 * steps
    assert all(case.case_class.name == true_label(case.start_s) for case in made)
    assert {(case.subject.pseudonym, case.origin) for case in made} == {("volunteer-0", "synthetic")}
    snapshot = snapshots.current(libraries.get(curator, desk.library.pk))
    assert snapshot.class_names[snapshot.retriever.predict([breath("inverted")])[0]] == "inverted"
    assert "Every group is dealt with" in desk.page().text


def test_the_library_suggests_a_class_and_its_cases_are_not_offered_again(client, curator, library):
    stored = store_unlabelled(curator)
    desk = Desk(client, library, stored)
    offer, total = desk.offer(), desk.page().context["total"]
    assert offer.suggestion.name == true_label(offer.shown[0].start_s)
    desk.label_truly()
    assert Desk(client, library, stored).page().context["total"] == total - offer.group.size


def test_unticked_segments_come_back_as_a_group_of_their_own(desk):
    offer = desk.offer()
    odd, *rest = shown = [one.pk for one in offer.shown]
    desk.step(offer, new_name="normal", shown=shown, ticked=rest)
    assert desk.library.cases.count() == len(rest)
    assert desk.labelling.groups.get(segments=odd, state="open").size == 1


def test_a_split_parts_a_group_and_offers_its_largest_part(desk):
    offer, before = desk.offer(), desk.page().context["tally"]
    page = desk.step(offer, action="split")
    assert page.context["offer"].group.pk == offer.group.pk
    assert page.context["offer"].group.size < offer.group.size
    assert page.context["tally"].groups["open"] == before.groups["open"] + 2
    assert all(group.size == group.segments.count() for group in desk.labelling.groups.all())


def test_an_undone_step_retires_its_cases_and_a_new_label_takes_them_up_again(desk):
    offer = desk.offer()
    desk.step(offer, new_name="a slip")
    assert desk.step(offer, action="reopen").context["offer"].group.pk == offer.group.pk
    assert not desk.library.cases.active().exists()
    desk.step(offer, new_name="right")
    assert (
        list(desk.library.cases.values_list("case_class__name", "retired"))
        == [("right", False)] * offer.group.size
    )

    case_edits.confirm(SYSTEM, desk.library, Case.objects.filter(pk=Case.objects.first().pk), seen=10**6)
    assert desk.step(offer, action="reopen").status_code == 409
    assert desk.library.cases.active().count() == offer.group.size


def test_a_refused_step_stores_nothing(desk):
    offer = desk.offer()
    shown = [one.pk for one in offer.shown]
    assert "class name" in desk.step(offer, new_name=" ").text
    assert "tick some" in desk.step(offer, new_name="normal", shown=shown).text
    assert desk.step(offer, action="skip").context["offer"].group.pk != offer.group.pk
    assert desk.step(offer, new_name="normal").status_code == 409
    assert not desk.library.classes.exists()
    assert not desk.library.cases.exists()


def test_a_recording_is_cut_as_it_was_last_analysed(client, founder, library):
    client.force_login(founder, BACKEND)
    paced = make_analysis(founder, library)
    desk = Desk(client, library, paced.recording)
    starts_s = desk.labelling.groups.values_list("segments__start_s", flat=True)
    assert sorted(starts_s) == list(paced.diagnoses.values_list("start_s", flat=True))


def test_a_labelling_is_its_curators_and_ends_with_the_sharing(client, clinician, curator, empty):
    stored = store_unlabelled(clinician)
    refused = client.post(reverse("surveys:label", args=[empty.pk]), {"recording": stored.pk})
    assert "not shared with you" in refused.text
    colleague = accounts.create(SYSTEM, "colleague", PASSWORD, [Role.CURATOR])
    recordings.edit(clinician, stored, name="shared", subject="", shared_with=[curator, colleague])
    desk = Desk(client, empty, stored)
    assert desk.page().status_code == 200
    client.force_login(colleague, BACKEND)
    assert desk.page().status_code == 404
    recordings.edit(clinician, stored, name="private", subject="", shared_with=[])
    client.force_login(curator, BACKEND)
    assert desk.page().status_code == 404


def test_finishing_keeps_the_cases(client, desk):
    desk.label_truly()
    client.post(reverse("surveys:close", args=[desk.labelling.pk]))
    assert not Labelling.objects.exists()
    assert desk.library.cases.active().exists()


def test_the_pages_take_as_many_queries_however_much_there_is(client, curator, empty):
    counts = []
    for size in (1, 3):
        desk = Desk(client, empty, *(store_unlabelled(curator, seed=10 * size + n) for n in range(size)))
        for _ in range(size):
            desk.label_truly()
        with CaptureQueriesContext(connection) as queries:
            desk.page()
            client.get(reverse("surveys:label", args=[empty.pk]))
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_large_group_goes_in_steps_and_is_finished_by_labelling_it_again(
    client, curator, empty, monkeypatch
):
    monkeypatch.setattr(transactions, "batches", partial(transactions.batches, size=2))
    desk = Desk(client, empty, store_unlabelled(curator))
    assert LabellingSegment.objects.count() == sum(group.size for group in desk.labelling.groups.all())
    offer, retain = desk.offer(), retention.retain

    def once(*arguments):
        if Case.objects.exists():
            raise InputError("Cut short.")
        return retain(*arguments)

    monkeypatch.setattr(retention, "retain", once)
    desk.step(offer, new_name="normal")
    assert (Case.objects.count(), desk.labelling.groups.get(pk=offer.group.pk).state) == (2, "open")
    monkeypatch.setattr(retention, "retain", retain)
    desk.step(offer, new_name="normal")
    assert Case.objects.count() == offer.group.size > 2
    assert desk.labelling.groups.get(pk=offer.group.pk).state == "labelled"
