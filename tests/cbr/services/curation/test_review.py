from functools import partial

import pytest

from cbr.models import Proposal
from cbr.services.admin import accounts
from cbr.services.analysis import analyses, diagnosis
from cbr.services.base import transactions
from cbr.services.base.access import SYSTEM, Conflict, Role
from cbr.services.curation import case_edits
from cbr.services.review import decisions, proposals
from signals.errors import InputError
from tests.world import PASSWORD, make_analysis


def propose(user, analysis, *numbers, label="no-rise"):
    made = decisions.decide(user, analysis, numbers, label, reason="shape", propose=True)
    return [Proposal.objects.get(decision=decision).pk for decision in made]


def neighbours(analysis, number):
    analysis.library.refresh_from_db()
    segment = analyses.segment(analysis, number).segment
    (differential,) = diagnosis.diagnose_segments(SYSTEM, analysis.library, [segment]).differentials
    return {one["case_id"]: one["label"] for one in differential.neighbours}


def test_an_approved_case_is_found_by_the_next_query(curator, clinician, library, analysis):
    (case_id,) = proposals.approve(curator, propose(clinician, analysis, 3))

    assert neighbours(analysis, 3)[case_id] == "no-rise"
    case = library.cases.get(pk=case_id)
    assert (case.subject.pseudonym, case.source.recording) == ("subject-7", analysis.recording)
    assert case.origin_note == "Proposed by clinician, approved by curator"
    assert not proposals.waiting(curator).exists()


def test_a_segment_approved_twice_is_one_case_with_the_later_label(curator, clinician, library, analysis):
    first = proposals.approve(curator, propose(clinician, analysis, 3))
    inverted = library.classes.get(name="inverted")
    again = propose(clinician, analysis, 3)

    assert proposals.approve(curator, again, inverted.pk) == first
    assert library.cases.get(pk=first[0]).case_class == inverted
    with pytest.raises(InputError, match="was a case before"):
        proposals.undo(curator, again[0])


def test_a_rejection_adds_nothing_and_a_second_verdict_is_refused(curator, clinician, library, analysis):
    first, second = propose(clinician, analysis, 1, 2)
    proposals.reject(curator, [first], "Too noisy")

    with pytest.raises(Conflict):
        proposals.approve(curator, [first, second])
    assert library.cases.count() == 32
    assert Proposal.objects.get(pk=first).review_note == "Too noisy"
    assert proposals.place(curator, first).proposal.pk == second


def test_a_second_curator_is_asked_only_where_there_is_one(founder, library):
    analysis = make_analysis(founder, library)
    first, second = propose(founder, analysis, 1, 2)
    assert proposals.approve(founder, [first])

    colleague = accounts.create(SYSTEM, "colleague", PASSWORD, [Role.CURATOR])
    with pytest.raises(InputError, match="another curator"):
        proposals.approve(founder, [second])
    assert proposals.approve(colleague, [second])


def test_undo_walks_back_step_by_step(curator, clinician, library, analysis):
    ids = propose(clinician, analysis, 1, 2, 3)
    case_ids = proposals.approve(curator, ids[:2])
    proposals.reject(curator, ids[2:])
    with pytest.raises(Conflict, match="no longer your latest"):
        proposals.undo(curator, ids[0])

    proposals.undo(curator, ids[2])
    assert proposals.last_step(curator).count == 2
    proposals.undo(curator, ids[0])

    assert [proposal.pk for proposal in proposals.waiting(curator)] == ids
    assert proposals.last_step(curator) is None
    assert not set(case_ids) & set(neighbours(analysis, 1))
    assert proposals.approve(curator, ids[:2]) == case_ids
    assert library.cases.active().count() == 34


def test_undo_spares_later_changes(curator, clinician, library, analysis):
    ids = propose(clinician, analysis, 1)
    made = library.cases.filter(pk__in=proposals.approve(curator, ids))
    case_edits.relabel(SYSTEM, library, made, library.classes.get(name="normal").pk, seen=99)
    with pytest.raises(Conflict, match="was changed"):
        proposals.undo(curator, ids[0])

    proposals.reject(curator, ids := propose(clinician, analysis, 2))
    decisions.decide(clinician, analysis, [2])
    with pytest.raises(Conflict, match="decided again"):
        proposals.undo(curator, ids[0])


def test_the_queue_is_told_in_batches(curator, clinician, analysis):
    many, (other,) = propose(clinician, analysis, 1, 2, 3), propose(clinician, analysis, 4, label="inverted")

    batches = [(batch["label"], batch["size"], batch["first"]) for batch in proposals.batches(curator)]
    assert batches == [("no-rise", 3, many[0]), ("inverted", 1, other)]
    place = proposals.place(curator, many[1])
    assert (place.number, place.total, place.previous, place.next) == (2, 4, many[0], many[2])
    assert [one.pk for one in proposals.alike(curator, place.proposal)] == many
    assert proposals.place(curator, other + 1).number == 1


def test_many_are_approved_in_steps_and_undone_as_one(curator, clinician, library, analysis, monkeypatch):
    monkeypatch.setattr(transactions, "batches", partial(transactions.batches, size=2))
    ids = propose(clinician, analysis, 1, 2, 3, 4, 5)
    case_ids = proposals.approve(curator, ids)
    assert len(set(library.cases.filter(pk__in=case_ids).values_list("revision"))) == 3
    assert proposals.last_step(curator).count == 5

    proposals.undo(curator, ids[0])
    assert proposals.waiting(curator).count() == 5 and library.cases.active().count() == 32
