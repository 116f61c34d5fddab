"""Classes from before there were meanings get theirs, by name or through the trail."""

from importlib import import_module
from itertools import pairwise
from types import SimpleNamespace

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from cbr.models import CaseClass
from cbr.services.base.access import SYSTEM
from cbr.services.curation import classes, library_edits

SEEN = {"seen": 10**6}


def old_library(name, kind, *names):
    library = library_edits.create(SYSTEM, name, kind)
    for one in names:
        classes.add(SYSTEM, library, one, meaning="")
    return library


def rename(library, *names):
    for old, new in pairwise(names):
        classes.edit(SYSTEM, library.classes.get(name=old), new, "", "", **SEEN)


def merge(library, source, target):
    classes.merge(SYSTEM, library.classes.get(name=source), library.classes.get(name=target).pk, **SEEN)


@pytest.fixture
def migrated(db):
    def meanings(*libraries):
        assert not CaseClass.objects.exclude(meaning="").exists()
        apps = MigrationLoader(None).project_state(("cbr", "0011_meanings")).apps
        import_module("cbr.migrations.0011_meanings").give_meanings(
            apps, SimpleNamespace(connection=connection)
        )
        return [dict(library.classes.values_list("name", "meaning")) for library in libraries]

    return meanings


def test_a_meaning_is_traced_through_renames(migrated):
    beats = old_library("beats", "ecg", "N", "V", "A", "F", "af")
    rename(beats, "V", "PVC", "Ventricular")
    rename(beats, "A", "S")
    rename(beats, "F", "Fusion")
    classes.remove(SYSTEM, beats.classes.get(name="Fusion"), **SEEN)
    for name in ("PVC", "Fusion"):
        classes.add(SYSTEM, beats, name)
    assert migrated(beats, old_library("other", "generic", "N")) == [
        {"N": "N", "Ventricular": "V", "S": "S", "af": "", "PVC": "", "Fusion": ""},
        {"N": ""},
    ]


def test_in_a_merge_only_a_target_without_a_meaning_takes_the_sources(migrated):
    rhythms = old_library("rhythms", "rhythm", "af", "irregular", "sinus", "ectopy", "bigeminy", "trigeminy")
    merge(rhythms, "af", "irregular")
    rename(rhythms, "irregular", "Atrial fibrillation")
    rename(rhythms, "sinus", "Regular")
    merge(rhythms, "ectopy", "Regular")
    merge(rhythms, "trigeminy", "bigeminy")
    assert migrated(rhythms) == [{"Atrial fibrillation": "af", "Regular": "sinus", "bigeminy": "bigeminy"}]


def test_a_copy_has_the_meanings_of_its_source_on_that_day(migrated):
    source = old_library("first", "rhythm", "af", "sinus")
    rename(source, "af", "AF")
    library_edits.edit(SYSTEM, source, "second", "", **SEEN)
    copy = library_edits.copy(SYSTEM, source, "first")
    rename(source, "AF", "Fibrillation")
    rename(source, "sinus", "AF")
    again = library_edits.copy(SYSTEM, copy, "third")
    rename(again, "AF", "Irregular")
    assert migrated(source, copy, again) == [
        {"Fibrillation": "af", "AF": "sinus"},
        {"AF": "af", "sinus": "sinus"},
        {"Irregular": "af", "sinus": "sinus"},
    ]
