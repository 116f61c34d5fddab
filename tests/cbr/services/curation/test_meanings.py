"""The meanings of classes, and the rules that a curator switches off."""

from cbr.services.curation import classes, library_edits
from cbr.services.library import cases, class_names, snapshots
from tests.world import breath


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
