"""The meanings of classes, and the rules that a curator switches off."""

import io

import pytest

from cbr import jobs
from cbr.models import Library
from cbr.pipeline import rankers
from cbr.pipeline.interpretation import Rules
from cbr.services.audits import runs, work
from cbr.services.curation import classes, exports, imports, library_edits, switch_rule
from cbr.services.library import cases, class_names, intakes, snapshots
from signals import kinds
from signals.errors import InputError
from tests.cbr.services.curation.test_exports import altered, exported
from tests.world import breath, make_library

SEEN = {"seen": 10**6}


def mean(curator, library, name, meaning):
    classes.edit(curator, library.classes.get(name=name), name, "", "", meaning, **SEEN)
    library.refresh_from_db()


def counts(library):
    return {one.name: one.cases.count() for one in library.classes.all()}


@pytest.fixture
def ruled(curator):
    """A small library of the kind with the most rules, and the names of those."""
    kind = max(kinds.NAMES, key=lambda name: len(Rules.of_kind(name)))
    library = library_edits.create(curator, "ruled", kind)
    generated = rankers.starter_generator(kind).generate()
    some = generated[:: len(generated) // 12]
    cases.add(curator, library, [cases.NewCase(label, segment) for label, _, segment in some])
    return library, list(Rules.of_kind(kind))


def meanings(library):
    return dict(library.classes.values_list("name", "meaning"))


def rename(curator, library, old, new):
    library.refresh_from_db()
    case_class = library.classes.get(name=old)
    classes.edit(curator, case_class, new, case_class.description, case_class.group, seen=library.revision)
    library.refresh_from_db()


def test_a_new_class_means_its_name_if_its_kind_knows_the_word(curator, library):
    classes.add(curator, library, "blunted")
    classes.add(curator, library, "af")
    cases.add(curator, library, [cases.NewCase(label, breath("normal")) for label in ("absent", "odd")])
    wanted = {"blunted": "blunted", "af": "", "absent": "absent", "odd": ""}
    assert meanings(library).items() >= wanted.items()
    assert "odd" not in class_names.described(library)[1]


def test_the_ranker_has_todays_names_and_the_same_meanings(curator, library):
    assert snapshots.current(library, "dtw").ranker.meanings["normal"] == "normal"
    rename(curator, library, "normal", "Usual")
    library_edits.edit(curator, library, "Ward 4", "", seen=library.revision)
    ranker = snapshots.current(library, "dtw").ranker
    assert (ranker.library, ranker.meanings["Usual"]) == ("Ward 4", "normal")
    assert set(ranker.classes) == set(ranker.meanings) == set(meanings(library))


def test_a_meaning_is_set_shared_and_taken_away_with_an_event_each(curator, library):
    snapshots.current(library, "dtw")
    mean(curator, library, "no-rise", "inverted")
    mean(curator, library, "normal", "")
    assert snapshots.current(library, "dtw").ranker.meanings == {
        "inverted": "inverted",
        "no-rise": "inverted",
        "no-recovery": "no-recovery",
    }
    assert list(library.events.values_list("before", "after")[:2]) == [
        ({"meaning": "normal"}, {"meaning": ""}),
        ({"meaning": "no-rise"}, {"meaning": "inverted"}),
    ]
    with pytest.raises(InputError, match=r"cannot mean 'af'.*one of normal, blunted"):
        mean(curator, library, "normal", "af")


def test_a_merge_gives_a_meaning_to_a_target_without_one_and_records_a_lost_one(curator, library):
    other = classes.add(curator, library, "other")
    classes.merge(curator, library.classes.get(name="inverted"), other.pk, **SEEN)
    classes.merge(curator, library.classes.get(name="no-rise"), other.pk, **SEEN)
    assert meanings(library) == {"normal": "normal", "no-recovery": "no-recovery", "other": "inverted"}
    lost = library.events.filter(action="class.merge").first()
    assert (lost.before["meaning"], lost.after["meaning"]) == ("no-rise", "inverted")
    assert library.events.get(action="class.edit").after == {"meaning": "inverted"}


def test_meanings_travel_in_exports_and_copies(curator, library, tmp_path):
    rename(curator, library, "normal", "Usual")
    mean(curator, library, "inverted", "")
    mean(curator, library, "no-rise", "no-recovery")
    wanted = {"Usual": "normal", "no-recovery": "no-recovery", "no-rise": "no-recovery"}
    file = exported(curator, library)
    (path := tmp_path / "export.zip").write_bytes(file.getvalue())
    assert rankers.from_export(path, "dtw").meanings == wanted
    for again in (
        exports.import_library(curator, file, "again"),
        library_edits.copy(curator, library, "copy"),
    ):
        assert meanings(again) == wanted | {"inverted": ""}
        assert counts(again) == counts(library)


def test_an_export_without_meanings_has_them_by_name(curator, tmp_path):
    (path := tmp_path / "export.zip").write_bytes(altered().getvalue())
    library = exports.import_library(curator, altered())
    assert meanings(library)["normal"] == rankers.from_export(path, "dtw").meanings["normal"] == "normal"
    assert library.rules_off == []


@pytest.mark.parametrize(
    ("about", "message"),
    [
        ({"classes": [{"name": "normal", "meaning": "Normal"}]}, "cannot mean 'Normal'"),
        ({"classes": [{"name": "normal", "meaning": 1}]}, "'meaning' is missing or of the wrong type"),
        ({"rules_off": "all"}, "'rules_off' is missing or of the wrong type"),
        ({"rules_off": [["all"]]}, "'rules_off' is missing or of the wrong type"),
    ],
)
def test_a_bad_meaning_or_list_of_rules_is_refused(curator, tmp_path, about, message):
    (path := tmp_path / "export.zip").write_bytes(altered(about).getvalue())
    with pytest.raises(InputError, match=message):
        exports.import_library(curator, altered(about))
    with pytest.raises(InputError, match=message):
        rankers.from_export(path, "dtw")
    assert not Library.objects.exists()


def test_an_export_is_added_to_the_classes_of_its_meanings(curator, library):
    other = make_library("other", per_class=1, first_seed=50)
    rename(curator, library, "normal", "Usual")
    rename(curator, other, "normal", "Typical")
    rename(curator, other, "inverted", "Usual")
    rename(curator, other, "no-rise", "Falls")
    mean(curator, other, "Falls", "no-recovery")
    exports.add_export(curator, library, exported(curator, other))
    assert counts(library) == {"Usual": 9, "inverted": 9, "no-recovery": 9, "no-rise": 8, "Falls": 1}
    assert meanings(library)["Falls"] == "no-recovery"


def test_a_table_goes_to_a_renamed_class_and_its_preview_says_so(curator, library):
    classes.add(curator, library, "Also usual", meaning="normal")
    rename(curator, library, "normal", "Usual")
    table = io.BytesIO(b"label,samples\nnormal,60,63,68,71,69,65,62,60\n")
    staged = imports.stage_table(curator, library, table, "table.csv", {})
    jobs.finish([staged.job])
    assert imports.get(curator, staged.pk).preview["classes"] == [{"name": "Usual", "cases": 1, "new": False}]
    imports.confirm(curator, staged)
    jobs.finish([imports.get(curator, staged.pk).job])
    assert counts(library)["Usual"] == 9
    assert "normal" not in counts(library)


def test_annotations_go_by_meaning_where_another_class_has_their_name(curator, library):
    rename(curator, library, "normal", "Usual")
    rename(curator, library, "inverted", "normal")
    with intakes.opened(curator, library) as intake:
        cases.stage(curator, intake, [cases.NewCase("normal", breath("normal", 50))], {"normal": ("", "")})
        with intakes.publishing(curator, intake):
            pass
    assert (counts(library)["Usual"], counts(library)["normal"]) == (9, 8)


def test_an_audit_matches_the_classes_of_two_libraries_by_meaning(curator, library):
    queries = make_library("queries", per_class=1, first_seed=50)
    rename(curator, library, "normal", "Usual")
    rename(curator, queries, "inverted", "Upside down")
    run = runs.start(curator, library, queries=queries, methods=["dtw"])
    assert work.rosters_of(run)["queries"].labels == ["Usual", "inverted", "no-recovery", "no-rise"]


def test_a_rule_is_switched_off_and_on_with_an_event_each(curator, ruled):
    library, (rule, *_) = ruled
    assert snapshots.current(library, "dtw").ranker.rules_off == ()
    for _ in range(2):
        switch_rule(curator, library, rule, on=False)
    assert snapshots.current(library, "dtw").ranker.rules_off == (rule,)
    switch_rule(curator, library, rule, on=True)
    assert snapshots.current(library, "dtw").ranker.rules_off == ()
    told = library.events.filter(action="library.rule").values_list("after", flat=True)
    assert list(told) == [{"rule": rule, "in_force": True}, {"rule": rule, "in_force": False}]


def test_a_rule_of_another_kind_is_refused(curator, ruled):
    with pytest.raises(InputError, match="No rule"):
        switch_rule(curator, library_edits.create(curator, "any", "generic"), ruled[1][0], on=False)


def test_rules_travel_to_new_and_empty_libraries_only(curator, ruled, tmp_path):
    library, (rule, *_) = ruled
    filled = library_edits.copy(curator, library, "filled")
    empty = library_edits.create(curator, "empty", library.kind, "Described.")
    switch_rule(curator, library, rule, on=False)
    file = exported(curator, library)
    (path := tmp_path / "export.zip").write_bytes(file.getvalue())
    exports.import_library(curator, file, "again")
    library_edits.copy(curator, library, "copy")
    for one in (filled, empty):
        exports.add_export(curator, one, file)
    assert rankers.from_export(path, "dtw").rules_off == (rule,)
    wanted = {name: [rule] for name in ("ruled", "again", "copy", "empty")} | {"filled": []}
    assert dict(Library.objects.values_list("name", "rules_off")) == wanted
