"""Signing in, the first account, and what protects a session."""

import io
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.db import OperationalError, connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from cbr.models import Event
from cbr.models.tokens import ApiToken
from cbr.services.admin import accounts, tokens
from cbr.services.base.access import Role, roles
from signals.errors import InputError
from tests.world import PASSWORD

pytestmark = pytest.mark.django_db


def new_account(name, **more):
    return {"username": name, "password": PASSWORD, "password_again": PASSWORD, **more}


def sign_in(client, name, password=PASSWORD):
    return client.post(reverse("accounts:sign-in"), {"username": name, "password": password})


def signed_in(client):
    return client.get(reverse("accounts:password")).status_code == 200


def test_the_set_up_link_works_once_and_gives_every_role(client):
    link = reverse("accounts:set-up", args=[accounts.setup_token()])
    assert client.post(reverse("accounts:set-up", args=["0" * 40]), new_account("a")).status_code == 404
    weak = client.post(link, new_account("first", password="password", password_again="password"))
    assert "too common" in weak.text
    assert 'value="first"' in weak.text
    client.post(link, new_account("first"))
    assert signed_in(client)
    assert roles(User.objects.get()) == set(Role)
    assert client.post(link, new_account("second")).status_code == 404


def test_an_administrator_adds_and_switches_off_accounts_on_the_record(client, administrator):
    sign_in(client, "administrator")
    client.post(reverse("accounts:new"), new_account("ward", roles=["clinician", "auditor"]))
    user = User.objects.get(username="ward")
    assert roles(user) == {Role.CLINICIAN, Role.AUDITOR}
    assert "already exists" in client.post(reverse("accounts:new"), new_account("ward")).text
    client.post(reverse("accounts:edit", args=[user.pk]), {"roles": ["clinician"]})
    event = Event.objects.first()
    assert (event.actor, event.before["active"], event.after["active"]) == (administrator, True, False)
    client.logout()
    sign_in(client, "ward")
    assert not signed_in(client)


def test_the_last_administrator_stays(client, administrator):
    sign_in(client, "administrator")
    page = client.post(
        reverse("accounts:edit", args=[administrator.pk]), {"roles": ["curator"], "active": "on"}
    )
    assert "no administrator" in page.text
    assert roles(User.objects.get()) == {Role.ADMINISTRATOR}


def test_changing_a_password_needs_the_current_one(client, clinician):
    sign_in(client, "clinician")
    new = {"password": "another long phrase", "password_again": "another long phrase"}
    assert "not your current" in client.post(reverse("accounts:password"), {"current": "x", **new}).text
    client.post(reverse("accounts:password"), {"current": PASSWORD, **new})
    assert signed_in(client)
    assert User.objects.get().check_password(new["password"])


def test_five_wrong_passwords_lock_that_account_alone_until_it_is_given_a_new_one(
    client, clinician, administrator
):
    statuses = [sign_in(client, "clinician", "wrong").status_code for _ in range(5)]
    assert statuses == [200, 200, 200, 200, 429]
    assert sign_in(client, "clinician").status_code == 429
    assert sign_in(client, "administrator").status_code == 302
    accounts.update(administrator, clinician, [Role.CLINICIAN], active=True, password=PASSWORD)
    assert sign_in(client, "clinician").status_code == 302


def test_use_keeps_a_session_and_idleness_ends_it(client, clinician, monkeypatch):
    sign_in(client, "clinician")
    start = timezone.now()

    def after(minutes):
        now = start + timedelta(minutes=minutes)
        monkeypatch.setattr("django.utils.timezone.now", lambda: now)
        monkeypatch.setattr("webui.middleware.time.time", now.timestamp)
        return signed_in(client)

    assert [after(20), after(45), after(76)] == [True, True, False]
    assert Session.objects.count() <= 1


def test_pages_carry_the_security_headers_and_are_not_cached(client, clinician):
    sign_in(client, "clinician")
    page = client.get(reverse("accounts:password"))
    assert "default-src 'self'" in page["Content-Security-Policy"]
    assert "no-store" in page["Cache-Control"]
    assert page["X-Content-Type-Options"] == "nosniff"


def test_readiness_names_what_is_missing(client, settings, tmp_path):
    assert client.get("/ready/").json() == {"ready": True, "database": True, "storage": True}
    (tmp_path / "file").touch()
    settings.MEDIA_ROOT = tmp_path / "file"
    response = client.get("/ready/")
    assert (response.status_code, response.json()["storage"]) == (503, False)
    assert client.get("/health/").status_code == 200


def test_a_superuser_made_on_the_command_line_holds_every_role():
    call_command("createsuperuser", username="first", email="", interactive=False, verbosity=0)
    assert roles(User.objects.get()) == set(Role)


def test_changepassword_lifts_a_lock_out_and_trying_meanwhile_does_not_prolong_it(
    client, clinician, monkeypatch
):
    for _ in range(5):
        sign_in(client, "clinician", "wrong")
    locked_at = AccessAttempt.objects.get().attempt_time
    assert sign_in(client, "clinician").status_code == 429
    assert AccessAttempt.objects.get().attempt_time == locked_at

    monkeypatch.setattr("getpass.getpass", lambda prompt: "another long phrase")
    call_command("changepassword", "clinician", stdout=io.StringIO())
    assert sign_in(client, "clinician", "another long phrase").status_code == 302


def test_a_late_sign_out_leads_to_a_plain_sign_in(client, clinician):
    assert client.post(reverse("accounts:sign-out"))["Location"] == reverse("accounts:sign-in")


@pytest.mark.parametrize(
    ("came_from", "lands_on"),
    [("http://testserver/tokens/?page=1", "/tokens/"), ("http://elsewhere.invalid/tokens/", "/new/")],
)
def test_a_late_action_leads_back_to_its_page_and_is_said_not_to_be_done(
    client, clinician, came_from, lands_on
):
    secret = tokens.issue(clinician, clinician, "ward")
    revoke = reverse("accounts:revoke-token", args=[ApiToken.objects.get().pk])
    form = client.post(revoke, headers={"Referer": came_from})["Location"]
    page = client.post(form, {"username": "clinician", "password": PASSWORD}, follow=True)
    assert (page.status_code, page.request["PATH_INFO"]) == (200, lands_on)
    assert "was not carried out" in page.text
    assert tokens.holder(secret) == clinician
    opened = client.get(revoke)
    assert (opened.status_code, opened["Allow"], "nothing was done" in opened.text) == (405, "POST", True)


def test_reloading_the_tokens_page_makes_no_second_token(client, clinician):
    sign_in(client, "clinician")
    first, reloaded = (client.post(reverse("accounts:tokens"), {"name": "ward"}) for _ in range(2))
    assert tokens.holder(first.context["secret"]) == clinician
    assert "already have a token" in reloaded.text
    tokens.revoke(clinician, ApiToken.objects.get().pk)
    assert client.post(reverse("accounts:tokens"), {"name": "ward"}).context["secret"]


@pytest.mark.parametrize("switched_off_by", ["this release", "an earlier release"])
def test_switching_an_account_on_again_revives_nothing(client, clinician, administrator, switched_off_by):
    sign_in(client, "clinician")
    sign_in(colleague := Client(), "administrator")
    secret, theirs = (tokens.issue(user, user, "ward") for user in (clinician, administrator))
    if switched_off_by == "this release":
        accounts.update(administrator, clinician, [Role.CLINICIAN], active=False)
    else:
        User.objects.filter(pk=clinician.pk).update(is_active=False)
    accounts.update(administrator, User.objects.get(pk=clinician.pk), [Role.CLINICIAN], active=True)
    assert (signed_in(client), tokens.holder(secret)) == (False, None)
    assert (signed_in(colleague), tokens.holder(theirs)) == (True, administrator)
    assert Event.objects.get(action="token.revoke").actor == administrator


@pytest.mark.parametrize("name", ["Clin", "ÅSA", "System"])
def test_a_name_that_differs_only_in_capitals_is_refused(administrator, name):
    for taken in ("clin", "åsa"):
        accounts.create(administrator, taken, PASSWORD, [])
    with pytest.raises(InputError, match="already exists"):
        accounts.create(administrator, name, PASSWORD, [])


def test_the_probes_answer_a_signed_in_caller_while_the_database_is_down(client, clinician):
    def down(*_):
        raise OperationalError("connection refused")

    sign_in(client, "clinician")
    with connection.execute_wrapper(down):
        ready, health = client.get("/ready/"), client.get("/health/")
    assert (ready.status_code, ready.json()["database"], health.status_code) == (503, False, 200)
