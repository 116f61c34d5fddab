"""Every URL, as nobody and as each role."""

import pkgutil
from contextlib import contextmanager
from importlib import import_module

import pytest
from django.contrib.auth.models import User
from django.db import transaction
from django.test import Client
from django.urls import get_resolver, reverse

from cbr import jobs
from cbr.services.admin import tokens
from tests.webui import access

AREAS = {
    module.name: import_module(f"{access.__name__}.{module.name}").ENTRIES
    for module in pkgutil.iter_modules(access.__path__)
}


def url_names(resolver, prefix=""):
    for pattern in resolver.url_patterns:
        if hasattr(pattern, "url_patterns"):
            yield from url_names(pattern, f"{prefix}{pattern.namespace}:" if pattern.namespace else prefix)
        else:
            yield f"{prefix}{pattern.name}"


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def visit(person, name, url, method, data):
    """The status of the answer, where being sent to sign in counts as 401."""
    client, encoding = Client(raise_request_exception=False), {}
    with undone():
        if person and name.startswith("api:"):
            encoding["headers"] = {"Authorization": f"Bearer {tokens.issue(person, person, 'visit')}"}
        elif person:
            client.force_login(User.objects.get(pk=person.pk), "django.contrib.auth.backends.ModelBackend")
        if method.endswith("-json"):
            method, encoding["content_type"] = method.removesuffix("-json"), "application/json"
        response = getattr(client, method)(url, data, **encoding)
        if response.streaming:
            b"".join(response.streaming_content)
    sent_to_sign_in = response.get("Location", "").startswith(f"{reverse('accounts:sign-in')}?next=")
    return 401 if sent_to_sign_in else response.status_code


def faults_of(scene, name, entry):
    url = reverse(name, args=entry.args(scene))
    for who, person in (scene.people | {"nobody": None}).items():
        with undone():
            status = visit(person, name, url, entry.method, entry.data and entry.data(scene))
        if (status in (401, 403, 404)) == (who in entry.allowed) or status == 405 or status >= 500:
            yield f"{entry.method} {name} as {who}: {status}"


def test_every_url_has_an_entry():
    assert {name for entries in AREAS.values() for name in entries} == set(url_names(get_resolver()))


@pytest.mark.parametrize("area", AREAS)
def test_each_url_opens_for_its_roles_alone(area, request, library, analysis, small_starters):
    jobs.run_pending()
    people = {who: request.getfixturevalue(who) for who in sorted(access.SIGNED_IN)}
    scene = access.Scene(people, library, analysis)
    faults = []
    for name, entries in AREAS[area].items():
        for entry in entries if isinstance(entries, list) else [entries]:
            faults += faults_of(scene, name, entry)
    assert faults == []
