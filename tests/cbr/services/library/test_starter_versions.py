"""A new version of a starter, taken up by a library that people have worked on."""

from dataclasses import replace

import pytest

from cbr.models import Event
from cbr.services.base.access import SYSTEM
from cbr.services.curation import case_edits, classes, library_edits
from cbr.services.library import lookup
from fixtures import rsa_starter
from tests.world import SHAPES, breath

SEEN = {"seen": 10**6}


@pytest.fixture
def release(db, monkeypatch):
    """Installs a small generator as that version, and asks for the starter. Its cases carry the version."""

    def install(version, labels=tuple(SHAPES), first_seed=0):
        made = [
            (label, "s", replace(breath(label, n), context={"v": version}))
            for label in labels
            for n in range(first_seed, first_seed + 3)
        ]
        monkeypatch.setattr(rsa_starter, "VERSION", version, raising=False)
        monkeypatch.setattr(rsa_starter, "CLASSES", dict.fromkeys(labels, (f"Version {version}", "")))
        monkeypatch.setattr(rsa_starter, "generate", lambda: made)
        return lookup.named(SYSTEM, "rsa-starter")

    return install


def in_use(library):
    return sorted(library.cases.active().values_list("case_class__name", "context__v"))


def test_each_version_replaces_the_last_once_and_an_earlier_one_changes_nothing(release):
    release(1, ["normal", "inverted"])
    library = release(2, ["normal", "no-rise"])
    assert in_use(library) == [("no-rise", 2)] * 3 + [("normal", 2)] * 3
    assert library.events.first().after == {"version": 2, "added": 6, "retired": 6}
    events = Event.objects.count()
    assert release(2).revision == release(1).revision == library.revision
    assert Event.objects.count() == events
    assert in_use(release(3)) == [(label, 3) for label in sorted(SHAPES) for _ in range(3)]
    assert library.cases.count() == 24
    assert set(library.classes.values_list("description", flat=True)) == {"Version 3"}


def test_a_verdict_on_a_signal_holds_through_later_versions(release, curator):
    library = release(1, ["normal", "inverted"])
    moved, retired, _ = (library.cases.filter(pk=case.pk) for case in library.cases.order_by("pk")[:3])
    case_edits.relabel(curator, library, moved, library.classes.get(name="inverted").pk, **SEEN)
    case_edits.retire(curator, library, retired, **SEEN)
    for version in (2, 3):
        release(version, ["normal", "inverted"])
        assert in_use(library) == [("inverted", 1), *[("inverted", version)] * 3, ("normal", version)]


def test_classes_that_were_emptied_or_removed_are_not_filled_again(release, curator):
    library = release(1)
    named = {one.name: one for one in library.classes.all()}
    case_edits.retire(curator, library, named["inverted"].cases.all(), **SEEN)
    case_edits.relabel(curator, library, named["no-rise"].cases.all(), named["normal"].pk, **SEEN)
    classes.remove(curator, named["no-rise"], **SEEN)
    for version in (2, 3):
        assert {name for name, _ in in_use(release(version, first_seed=10 * version))} == {
            "normal",
            "no-recovery",
        }
    assert not library.classes.filter(name="no-rise").exists()


def test_a_starter_emptied_of_synthetic_cases_stays_so(release, curator):
    library = release(1, ["normal"])
    case_edits.retire(curator, library, library.cases.all(), **SEEN)
    assert in_use(release(2)) == []


def test_a_library_of_the_users_own_under_a_starters_name_is_left_alone(release, curator):
    original = release(1)
    copy = library_edits.copy(curator, original, "copy")
    library_edits.edit(curator, original, "aside", "", **SEEN)
    library_edits.edit(curator, copy, "rsa-starter", "", **SEEN)
    assert {version for _, version in in_use(release(2))} == {1}


def test_new_cases_go_to_the_class_of_their_meaning(release, curator):
    library = release(1, ["normal"])
    classes.edit(curator, library.classes.get(), "Usual", "", "", **SEEN)
    classes.add(curator, library, "Falls", meaning="no-rise")
    assert in_use(release(2, ["normal", "no-rise"])) == [("Falls", 2)] * 3 + [("Usual", 2)] * 3
    assert library.classes.count() == 2
