import pytest

from cbr.models import Proposal
from cbr.services import accounts, analyses, decisions, diagnosis
from cbr.services.access import SYSTEM, Conflict, Role
from cbr.services.curation import case_edits, review
from signals.errors import InputError
from tests.world import PASSWORD, make_analysis


def propose(user, analysis, *numbers, label="no-rise"):
    made = decisions.decide(user, analysis, numbers, label, reason="shape", propose=True)
    return [Proposal.objects.get(decision=decision).pk for decision in made]


def neighbours(analysis, number):
    analysis.library.refresh_from_db()
    segment = analyses.segment(analysis, number).segment
    (finding,) = diagnosis.diagnose_segments(SYSTEM, analysis.library, [segment]).findings
    return {one["case_id"]: one["label"] for one in finding.neighbours}


def test_an_approved_case_is_found_by_the_next_query(curator, clinician, library, analysis):
    (case_id,) = review.approve(curator, propose(clinician, analysis, 3))

    assert neighbours(analysis, 3)[case_id] == "no-rise"
    case = library.cases.get(pk=case_id)
    assert (case.subject.pseudonym, case.source.recording) == ("subject-7", analysis.recording)
    assert case.origin_note == "Proposed by clinician, approved by curator"
    assert not review.waiting(curator).exists()


def test_a_segment_approved_twice_is_one_case_with_the_later_label(curator, clinician, library, analysis):
    first = review.approve(curator, propose(clinician, analysis, 3))
    inverted = library.classes.get(name="inverted")
    again = propose(clinician, analysis, 3)

    assert review.approve(curator, again, inverted.pk) == first
    assert library.cases.get(pk=first[0]).case_class == inverted
    with pytest.raises(InputError, match="was a case before"):
        review.undo(curator, again[0])


def test_a_rejection_adds_nothing_and_a_second_verdict_is_refused(curator, clinician, library, analysis):
    first, second = propose(clinician, analysis, 1, 2)
    review.reject(curator, [first], "Too noisy")

    with pytest.raises(Conflict):
        review.approve(curator, [first, second])
    assert library.cases.count() == 32
    assert Proposal.objects.get(pk=first).review_note == "Too noisy"
    assert review.place(curator, first).proposal.pk == second


def test_a_second_curator_is_asked_only_where_there_is_one(founder, library):
    analysis = make_analysis(founder, library)
    first, second = propose(founder, analysis, 1, 2)
    assert review.approve(founder, [first])

    colleague = accounts.create(SYSTEM, "colleague", PASSWORD, [Role.CURATOR])
    with pytest.raises(InputError, match="another curator"):
        review.approve(founder, [second])
    assert review.approve(colleague, [second])


def test_undo_walks_back_step_by_step(curator, clinician, library, analysis):
    ids = propose(clinician, analysis, 1, 2, 3)
    case_ids = review.approve(curator, ids[:2])
    review.reject(curator, ids[2:])
    with pytest.raises(Conflict, match="no longer your latest"):
        review.undo(curator, ids[0])

    review.undo(curator, ids[2])
    assert review.last_step(curator).count == 2
    review.undo(curator, ids[0])

    assert [proposal.pk for proposal in review.waiting(curator)] == ids
    assert review.last_step(curator) is None
    assert not set(case_ids) & set(neighbours(analysis, 1))
    assert review.approve(curator, ids[:2]) == case_ids
    assert library.cases.active().count() == 34


def test_undo_spares_later_changes(curator, clinician, library, analysis):
    ids = propose(clinician, analysis, 1)
    made = library.cases.filter(pk__in=review.approve(curator, ids))
    case_edits.relabel(SYSTEM, library, made, library.classes.get(name="normal").pk, seen=99)
    with pytest.raises(Conflict, match="was changed"):
        review.undo(curator, ids[0])

    review.reject(curator, ids := propose(clinician, analysis, 2))
    decisions.decide(clinician, analysis, [2])
    with pytest.raises(Conflict, match="decided again"):
        review.undo(curator, ids[0])


def test_the_queue_is_told_in_batches(curator, clinician, analysis):
    many, (other,) = propose(clinician, analysis, 1, 2, 3), propose(clinician, analysis, 4, label="inverted")

    batches = [(batch["label"], batch["size"], batch["first"]) for batch in review.batches(curator)]
    assert batches == [("no-rise", 3, many[0]), ("inverted", 1, other)]
    place = review.place(curator, many[1])
    assert (place.number, place.total, place.previous, place.next) == (2, 4, many[0], many[2])
    assert [one.pk for one in review.alike(curator, place.proposal)] == many
    assert review.place(curator, other + 1).number == 1
