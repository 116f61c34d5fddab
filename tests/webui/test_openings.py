"""The trail says who opened or downloaded a recording, once for each person and day."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.urls import get_resolver, reverse
from django.utils import timezone

from cbr.models import Event
from cbr.services.erasure import erasure
from tests.servers import wait_until
from tests.webui.test_api import Api
from tests.world import make_analysis


def browser_of(user):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def openings():
    found = Event.objects.filter(action__in=["recording.open", "recording.download"]).order_by("pk")
    return list(found.values_list("actor_name", "action", "object_id"))


def test_pages_downloads_and_the_api_are_recorded_once_a_day(
    clinician, other_clinician, analysis, monkeypatch
):
    own, number = browser_of(clinician), analysis.recording_id
    assert own.get(reverse("analyses:list")).status_code == 200
    assert Api(other_clinician).get(f"analyses/{analysis.pk}").status_code == 404
    assert openings() == []
    analysis.recording.shared_with.add(other_clinician)
    for name in 2 * ["analyses:detail", "analyses:gallery", "analyses:csv"]:
        own.get(reverse(name, args=[analysis.pk]))
    Api(other_clinician).get(f"analyses/{analysis.pk}/segments")
    assert openings() == [
        ("clinician", "recording.open", number),
        ("clinician", "recording.download", number),
        ("other_clinician", "recording.open", number),
    ]
    tomorrow = timezone.now() + timedelta(days=1)
    monkeypatch.setattr(timezone, "now", lambda: tomorrow)
    browser_of(clinician).get(reverse("lab:wavelets"), {"recording": number})
    assert openings()[3:] == [("clinician", "recording.open", number)]


def test_an_auditor_finds_them_by_recording_and_by_number_alone(clinician, auditor, administrator, analysis):
    other = make_analysis(clinician, analysis.library, method="dft")
    for one in (analysis, other):
        browser_of(clinician).get(reverse("analyses:detail", args=[one.pk]))
    erasure.erase(administrator, "subject-7")
    wanted = {"recording": analysis.recording_id}
    page = browser_of(auditor).get(reverse("curation:trail"), wanted)
    assert [row.title for row in page.context["rows"]] == ["Recording opened", "Recording added"]
    table = browser_of(auditor).get(reverse("curation:trail-csv"), wanted).getvalue().decode()
    assert (table.count("clinician,recording.open"), "subject-7" in table, "paced" in table) == (
        1,
        False,
        False,
    )


def test_every_id_in_an_address_is_known_to_lead_to_recordings_or_not():
    from webui._openings import RECORDINGS_BEHIND

    def ids(resolver):
        for route in resolver.url_patterns:
            yield from (name for name in route.pattern.converters if name.endswith("_id"))
            yield from ids(route) if hasattr(route, "url_patterns") else ()

    of_no_recording = (
        "case class import job library proposal run spectrum study survey token upload user wavelet"
    )
    within_an_analysis = {"signature_id"}
    known = {*RECORDINGS_BEHIND, *within_an_analysis, *(f"{name}_id" for name in of_no_recording.split())}
    assert set(ids(get_resolver())) - known == set()


@pytest.mark.sqlite
@pytest.mark.django_db(transaction=True)
def test_a_read_does_not_wait_for_a_writer_and_is_recorded_after_it(clinician, library):
    analysis, api = make_analysis(clinician, library, method="dft"), Api(clinician)
    with closing(sqlite3.connect(connection.settings_dict["NAME"], isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert [api.get(f"analyses/{analysis.pk}").status_code for _ in range(3)] == [200] * 3
        assert openings() == []
    wait_until(openings, "the opening is recorded", 30)
    api.get(f"analyses/{analysis.pk}")
    assert openings() == [("clinician", "recording.open", analysis.recording_id)]
