import numpy as np
import pytest

from cbr.engine import Retriever
from signals import descriptors
from signals.segment.types import Segment


@pytest.fixture(params=["sbsa", "dynalet"])
def family(request):
    return request.param


def test_the_nearest_case_is_that_of_a_plain_search_on_the_familys_descriptors(family, draw_breaths):
    breaths, labels, _ = draw_breaths(60)
    cases, queries = ([Segment(one, 2.0) for one in some] for some in (breaths, draw_breaths(10, seed=1)[0]))
    stored, asked = (descriptors.matrix(some, "rsa", family)[1] for some in (cases, queries))
    known = np.ma.masked_invalid(stored)
    stored, asked = (
        ((one - known.mean(0)) / known.std(0)).filled(np.nan).clip(-4, 4) for one in (stored, asked)
    )
    retriever = Retriever(family, "rsa").fit(cases, labels)
    for query, row in zip(queries, asked, strict=True):
        distances = [np.sqrt(np.nanmean((row - other) ** 2)) for other in stored]
        nearest = retriever.retrieve(query, k=1)[0]
        assert nearest.case_id == np.argmin(distances)
        assert nearest.similarity == pytest.approx(1 / (1 + min(distances)), abs=1e-4)


def test_a_segment_without_descriptors_resembles_nothing(family, draw_breaths):
    breaths, labels, _ = draw_breaths(20)
    retriever = Retriever(family).fit([*breaths, [70] * 9], [*labels, "flat"])
    assert {one.similarity for one in retriever.retrieve([70] * 9)} == {0}
    assert retriever.retrieve(breaths[0]).ranking[-1].label == "flat"
