"""Adding cases, indexing them, and how soon they count."""

from dataclasses import replace

import numpy as np
import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError

from cbr import jobs
from cbr.models import Case, Event, Library
from cbr.services.analysis import diagnosis
from cbr.services.base import trail
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, indexing, libraries
from signals import descriptors
from signals.errors import InputError
from signals.segment.types import Segment
from tests.world import SHAPES, breath, command, make_library

SPIKE = Segment(np.array([70, 70.5, 71, 104, 52, 70, 70.2, 70, 69.8]), 2.0, "bpm")


def first_finding(library, segment):
    return next(diagnosis.diagnose_segments(SYSTEM, library, [segment]).differentials)


def write_table(path, rows):
    lines = [
        ",".join(map(str, row)) for row in [["label", "subject", *(f"hr_{i}" for i in range(16))], *rows]
    ]
    path.write_text("\n".join(lines))
    return path


def test_every_case_gets_all_three_descriptor_families_even_a_flat_one(library):
    (flat_id,) = cases.add(
        SYSTEM, library, [cases.NewCase("absent", Segment(np.full(8, 70.0), 2.0))]
    ).case_ids
    jobs.run_pending()
    for case in library.cases.all():
        assert (set(case.descriptors), case.descriptor_version) == (
            {"d4", "sbsa", "dynalet"},
            descriptors.VERSION,
        )
    assert "undefined" in Case.objects.get(pk=flat_id).descriptors["dynalet"]


def test_a_new_case_of_a_new_class_counts_at_once_without_touching_the_index(db):
    library = make_library(per_class=15)
    jobs.run_pending()
    index = library.indexes.get()
    assert first_finding(library, SPIKE).ranking[0]["label"] != "ectopic"
    (case_id,) = cases.add(SYSTEM, library, [cases.NewCase("ectopic", SPIKE)]).case_ids
    jobs.run_pending()
    differential = first_finding(library, SPIKE)
    assert (differential.ranking[0]["label"], differential.neighbours[0]["case_id"]) == ("ectopic", case_id)
    assert library.indexes.get().folder == index.folder


def test_enough_change_brings_a_refit_under_a_new_revision(library):
    jobs.run_pending()
    index = library.indexes.get()
    cases.add(SYSTEM, library, [cases.NewCase(label, breath(label, 50)) for label in SHAPES])
    before_refit = library.revision
    jobs.run_pending()
    library.refresh_from_db()
    assert library.indexes.get().case_count == index.case_count + 4
    assert diagnosis.diagnose_segments(SYSTEM, library, [SPIKE]).revision == before_refit + 1


def test_a_query_at_a_known_revision_reads_nothing_from_the_database(library, django_assert_num_queries):
    first_finding(library, SPIKE)
    with django_assert_num_queries(0):
        first_finding(library, SPIKE)


def test_adding_is_all_or_nothing(library):
    good = [cases.NewCase("new", breath("normal", seed)) for seed in range(100, 1100)]
    bad = cases.NewCase("new", replace(SPIKE, samples=SPIKE.samples * 100))
    before = (library.cases.count(), Event.objects.count(), library.revision)
    with pytest.raises(InputError, match="impossible"):
        cases.add(SYSTEM, library, [*good, bad])
    library.refresh_from_db()
    assert (library.cases.count(), Event.objects.count(), library.revision) == before
    assert not library.classes.filter(name="new").exists()


def test_only_a_curator_adds_cases(library, clinician, auditor):
    for person in (clinician, auditor):
        with pytest.raises(PermissionDenied):
            cases.add(person, library, [cases.NewCase("ectopic", SPIKE)])


def test_reindex_does_only_what_is_outdated_and_the_library_stays_searchable(library, monkeypatch):
    jobs.run_pending()
    monkeypatch.setattr(descriptors, "VERSION", descriptors.VERSION + 1)
    done = library.cases.order_by("pk").values("pk")[:10]
    Case.objects.filter(pk__in=done).update(descriptor_version=descriptors.VERSION)
    assert indexing.reindex(SYSTEM, library) == 22
    assert first_finding(library, breath("no-rise", 77)).ranking[0]["label"] == "no-rise"
    assert command("reindex") == {"reindexed": {"shapes": 22}}
    assert command("reindex") == {"reindexed": {"shapes": 0}}


def test_an_empty_library_says_so(db):
    with pytest.raises(InputError, match="has no cases"):
        first_finding(libraries.create(SYSTEM, "empty", "rsa"), SPIKE)


def test_import_cases_returns_when_the_cases_are_indexed_and_adds_nothing_twice(db, tmp_path):
    rows = [[label, f"s{seed}", *breath(label, seed).samples] for label in SHAPES for seed in range(3)]
    arguments = ["import_cases", write_table(tmp_path / "t.csv", rows), "--library", "ward", "--kind", "rsa"]
    assert command(*arguments) == {"added": 12, "duplicates": 0, "rejected": 0, "errors": []}
    assert not Case.objects.filter(descriptor_version=0).exists()
    assert Library.objects.get().indexes.get().case_count == 12
    np.testing.assert_array_equal(Case.objects.order_by("pk")[0].segment.samples, rows[0][2:])
    assert command(*arguments) == {"added": 0, "duplicates": 12, "rejected": 0, "errors": []}


def test_a_bad_row_stops_an_import_unless_it_is_skipped(db, tmp_path):
    rows = [["normal", "a", *breath("normal").samples], ["normal", "a", 70, 9000, 71, 72]]
    arguments = ["import_cases", write_table(tmp_path / "t.csv", rows), "--library", "ward", "--kind", "rsa"]
    with pytest.raises(CommandError, match="1 row is bad"):
        command(*arguments)
    assert not Library.objects.exists()
    answer = command(*arguments, "--skip-bad-rows")
    assert (answer["added"], answer["rejected"]) == (1, 1)
    assert "line 3" in answer["errors"][0]


def test_the_trail_is_append_only(library):
    event = Event.objects.first()
    for change in (
        event.save,
        event.delete,
        Event.objects.all().delete,
        lambda: Event.objects.update(action=""),
    ):
        with pytest.raises(TypeError, match="append-only"):
            change()


def test_an_event_needs_the_transaction_of_its_change(transactional_db, library):
    with pytest.raises(RuntimeError, match="one transaction"):
        trail.record(SYSTEM, "library.edit", library)
