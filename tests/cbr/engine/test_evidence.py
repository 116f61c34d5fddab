"""The evidence for each class, against a count of all the voters."""

import numpy as np
import pytest

from cbr.engine import Retriever
from cbr.engine.features.ecg import SIGNATURE
from signals.segment.types import Segment


@pytest.fixture(scope="module")
def doubtful(draw_breaths):
    return Retriever(options={"with": []}).fit(*draw_breaths(200, noise_bpm=5))


def test_evidence_is_the_vote_counted_by_class(doubtful, draw_breaths):
    queries = draw_breaths(12, seed=1, noise_bpm=5)[0]
    for found, everyone in zip(*(doubtful.retrieve_many(queries, k) for k in (0, 200)), strict=True):
        assert [one.label for one in found.evidence] == [one.label for one in found.ranking[:3]]
        assert found.rivals == tuple(one.cases[0] for one in found.evidence)
        assert [one.voters for one in everyone.evidence] == [one.voters for one in found.evidence]
        for one in found.evidence:
            weights = {case.case_id: case.weight for case in everyone if case.label == one.label}
            cast = sorted((weight for weight in weights.values() if weight > 1e-150), reverse=True)
            assert (one.voters, one.share) == (len(cast), pytest.approx(sum(cast)))
            assert [weights[case.case_id] for case in one.cases] == pytest.approx(cast[:3], rel=1e-4)


def test_a_class_with_one_case_has_one_voter_and_a_withheld_class_has_none(doubtful, draw_breaths):
    query = draw_breaths(1, seed=2)[0][0]
    found = doubtful.updated([query], ["new"], case_ids=[-1]).retrieve(query, withheld=["arch"])
    first = found.evidence[0]
    assert (first.label, first.voters, [case.case_id for case in first.cases]) == ("new", 1, [-1])
    assert "arch" not in {case.label for one in found.evidence for case in one.cases}


def test_only_the_very_same_segment_is_called_so(doubtful, draw_breaths):
    stored = draw_breaths(200, noise_bpm=5)[0][7]
    same, near = doubtful.retrieve_many([stored, stored + np.linspace(0, 0.05, len(stored))])
    assert [(case.case_id, case.same) for case in same if case.same] == [(7, "segment")]
    assert (near[0].case_id, near[0].same) == (7, None)


def test_a_beat_with_the_querys_signature_is_the_same_patients():
    rng = np.random.default_rng(0)

    def beat(patient):
        return Segment(rng.normal(size=70), 100.0, context=dict.fromkeys(SIGNATURE, float(patient)))

    patients = np.arange(24) // 6
    retriever = Retriever(kind="ecg").fit([beat(one) for one in patients], "NV" * 12, patients)
    own, stranger = retriever.retrieve_many([beat(2), beat(9)], k=24)
    assert {case.case_id for case in own if case.same == "patient"} == set(range(12, 18))
    assert {case.same for case in stranger} == {None}


def test_a_method_without_a_vote_gives_the_case_that_decided(draw_breaths):
    found = Retriever(method="dtw").fit(*draw_breaths(20)).retrieve(draw_breaths(1, seed=1)[0][0])
    assert [(one.label, one.share, one.voters, one.cases) for one in found.evidence] == [
        (ranked.label, ranked.probability, 1, (rival,))
        for ranked, rival in zip(found.ranking[:3], found.rivals, strict=True)
    ]
