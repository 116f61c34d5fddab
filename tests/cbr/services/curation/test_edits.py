"""Changing cases, classes and libraries."""

import pytest
from django.core.exceptions import PermissionDenied

from cbr import jobs
from cbr.models import Event, Library
from cbr.services.admin import accounts
from cbr.services.analysis import diagnosis
from cbr.services.base.access import SYSTEM, Conflict, Role
from cbr.services.curation import browsing, case_edits, classes, library_edits
from cbr.services.curation.browsing import CaseFilter
from cbr.services.review import decisions
from fixtures import ecg_starter
from signals.errors import InputError
from tests.world import PASSWORD, breath


@pytest.fixture
def colleague(db):
    return accounts.create(SYSTEM, "colleague", PASSWORD, [Role.CURATOR])


def named(library, name):
    return library.classes.get(name=name)


def nearest(library, segment):
    library.refresh_from_db()
    (differential,) = diagnosis.diagnose_segments(SYSTEM, library, [segment], "dtw").differentials
    return differential.neighbours[0]


def test_each_edit_counts_at_the_next_query_and_is_in_the_history(curator, library):
    case = library.cases.first()
    only = library.cases.filter(pk=case.pk)
    assert nearest(library, case.segment)["case_id"] == case.pk

    case_edits.relabel(curator, library, only, named(library, "inverted").pk, seen=library.revision)
    assert nearest(library, case.segment)["label"] == "inverted"
    case_edits.retire(curator, library, only, seen=library.revision)
    assert nearest(library, case.segment)["case_id"] != case.pk
    case_edits.restore(curator, library, only, seen=library.revision)
    assert nearest(library, case.segment)["case_id"] == case.pk

    *edits, arrival = browsing.history(curator, case)
    assert arrival.action == "cases.add"
    assert [(event.actor, event.before, event.after) for event in edits] == [
        (curator, {"retired": True}, {"retired": False}),
        (curator, {"retired": False}, {"retired": True}),
        (curator, {"class": "normal"}, {"class": "inverted"}),
    ]


def test_a_stale_edit_changes_nothing_and_names_who_was_quicker(curator, colleague, library):
    first, second = library.cases.order_by("pk").values_list("pk", flat=True)[:2]
    seen = library.revision
    case_edits.relabel(
        colleague, library, library.cases.filter(pk=first), named(library, "no-rise").pk, seen=seen
    )

    with pytest.raises(Conflict, match=f"Case {first} was changed by colleague"):
        case_edits.retire(curator, library, library.cases.filter(pk__in=[first, second]), seen=seen)
    assert not library.cases.filter(retired=True).exists()
    assert case_edits.retire(curator, library, library.cases.filter(pk=second), seen=seen) == 1


def test_an_edit_that_changes_nothing_leaves_no_trace(curator, library):
    revision, events = library.revision, Event.objects.count()
    normal = named(library, "normal")
    assert case_edits.relabel(curator, library, normal.cases.all(), normal.pk, seen=revision) == 0
    classes.edit(curator, normal, "normal", "", "", seen=revision)
    assert (library.revision, Event.objects.count()) == (revision, events)


def test_a_subject_is_given_to_cases_that_had_none(curator, library):
    some = library.cases.filter(case_class__name="normal")
    assert case_edits.set_subject(curator, library, some, "", seen=library.revision) == 8
    assert case_edits.set_subject(curator, library, some, "someone", seen=library.revision) == 8
    assert browsing.matching(curator, library, CaseFilter(subject="someone")).count() == 8


def test_edits_stay_within_the_library_and_the_role(curator, auditor, library):
    other = library_edits.copy(curator, library, "other")
    with pytest.raises(InputError, match="no such class"):
        case_edits.relabel(curator, library, library.cases.all(), named(other, "normal").pk, seen=99)
    assert case_edits.retire(curator, library, other.cases.all(), seen=99) == 0
    with pytest.raises(PermissionDenied):
        case_edits.retire(auditor, library, library.cases.all(), seen=99)


def test_a_renamed_class_is_suggested_under_its_new_name(curator, colleague, library):
    nearest(library, breath("normal"))
    seen = library.revision
    classes.edit(curator, named(library, "normal"), "usual", "Rises and falls.", "fine", seen=seen)
    assert nearest(library, breath("normal"))["label"] == "usual"
    with pytest.raises(Conflict, match="by curator"):
        classes.edit(colleague, named(library, "usual"), "typical", "", "", seen=seen)
    with pytest.raises(InputError, match="merge the two"):
        classes.edit(curator, named(library, "usual"), "inverted", "", "", seen=library.revision)


def test_a_merge_takes_cases_and_decisions_along(curator, clinician, library, analysis):
    (decision,) = decisions.decide(clinician, analysis, [1], "no-rise", reason="shape")
    source, target = named(library, "no-rise"), named(library, "inverted")
    case_edits.retire(curator, library, source.cases.filter(subject__pseudonym="shapes-0"), seen=99)
    with pytest.raises(InputError, match="merge it into another"):
        classes.remove(curator, source, seen=99)
    with pytest.raises(InputError, match="into itself"):
        classes.merge(curator, source, source.pk, seen=99)

    assert classes.merge(curator, source, target.pk, seen=99) == 8

    decision.refresh_from_db()
    assert (decision.case_class, decision.label, target.cases.count()) == (target, "no-rise", 16)
    library.refresh_from_db()
    (differential,) = diagnosis.diagnose_segments(SYSTEM, library, [breath("no-rise", 50)]).differentials
    assert differential.ranking[0]["label"] == "inverted"
    assert sum(ranked["probability"] for ranked in differential.ranking) == pytest.approx(1)


def test_an_earlier_suggestion_is_accepted_under_the_name_that_its_class_has_now(
    curator, clinician, library, analysis
):
    assert analysis.diagnoses.get(number=1).label == "normal"
    classes.edit(curator, named(library, "normal"), "usual", "", "", seen=99)
    classes.merge(curator, named(library, "usual"), named(library, "no-rise").pk, seen=99)
    classes.add(curator, library, "normal")

    (decision,) = decisions.decide(clinician, analysis, [1])

    assert (decision.label, decision.rank) == ("no-rise", 1)


def test_a_copy_is_equal_and_independent(curator, library):
    jobs.run_pending()
    classes.edit(curator, named(library, "normal"), "normal", "Rises and falls.", "fine", seen=99)
    case_edits.retire(curator, library, library.cases.filter(subject__pseudonym="shapes-1"), seen=99)

    def contents(one):
        columns = ("samples", "case_class__name", "case_class__group", "subject", "retired", "descriptors")
        return [(bytes(samples), *rest) for samples, *rest in one.cases.order_by("pk").values_list(*columns)]

    copy = library_edits.copy(curator, library, "copy")
    before = contents(library)
    assert contents(copy) == before
    assert copy.synthetic
    assert not copy.cases.exclude(case_class__library=copy).exists()
    case_edits.retire(curator, copy, copy.cases.all(), seen=copy.revision)
    assert contents(library) == before
    with pytest.raises(InputError, match="exists"):
        library_edits.copy(curator, library, "copy")
    assert Library.objects.count() == 2


def test_filters_agree_with_a_plain_search(curator, library):
    case_edits.retire(curator, library, library.cases.filter(subject__pseudonym="shapes-1"), seen=99)
    every, normal = list(library.cases.order_by("-pk")), named(library, "normal")
    expected = {
        CaseFilter(): lambda case: not case.retired,
        CaseFilter(state="retired"): lambda case: case.retired,
        CaseFilter(normal.pk, state="all"): lambda case: case.case_class == normal,
        CaseFilter(subject="shapes-2"): lambda case: case.subject.pseudonym == "shapes-2",
        CaseFilter(origin="public"): lambda case: False,
        CaseFilter(text=f"#{every[0].pk}"): lambda case: case == every[0],
        CaseFilter(text="9" * 30): lambda case: False,
    }
    for wanted, fits in expected.items():
        assert list(browsing.matching(curator, library, wanted)) == list(filter(fits, every))


def test_a_new_library_can_begin_with_a_starter_s_classes(curator):
    library = library_edits.create(curator, "clinic", "ecg", starter_classes=True)
    assert {one.name: (one.description, one.group) for one in library.classes.all()} == ecg_starter.CLASSES
    assert not library.cases.exists()
    with pytest.raises(InputError, match="no starter library of kind generic"):
        library_edits.create(curator, "spectra", "generic", starter_classes=True)
