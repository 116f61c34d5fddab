"""Descriptors for every kind, and a reindex that is stopped part of the way."""

import numpy as np
import pytest
from django.core.management import CommandError

from cbr import jobs
from cbr.services.analysis import diagnosis
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, indexing, libraries
from signals import descriptors, kinds
from signals.segment import find_timeline
from signals.segment.types import Segment
from tests.signals.kinds.test_kind_contract import CUT_KINDS, EVERYTHING
from tests.world import breath, command


@pytest.mark.parametrize("kind", CUT_KINDS)
def test_every_case_of_every_kind_gets_three_families_and_a_flat_one_blocks_none(db, kind):
    first = kinds.get(kind).cut(EVERYTHING, find_timeline(EVERYTHING)).segments[0]
    shaped = Segment(first.samples[: None if kinds.get(kind).cycle else 400], first.rate_hz, first.unit)
    flat = Segment(np.full(len(shaped.samples), shaped.samples.max()), first.rate_hz, first.unit)
    library = libraries.create(SYSTEM, "ward", kind)
    cases.add(SYSTEM, library, [cases.NewCase("flat", flat), cases.NewCase("shaped", shaped)])
    indexing.finish(library)
    undefined, defined = library.cases.order_by("pk")
    assert undefined.descriptor_version == defined.descriptor_version == descriptors.VERSION
    assert undefined.descriptors == {name: {"undefined": "it is flat"} for name in ("d4", "sbsa", "dynalet")}
    stored = defined.descriptors
    assert stored["d4"]["slots"] and stored["sbsa"]["eigenvalues"] and stored["dynalet"]["parameters"]


def test_an_interrupted_reindex_carries_on_where_it_stopped_and_searches_go_on(library, monkeypatch):
    jobs.run_pending()
    query, describe, described = breath("no-rise", 77), descriptors.describe, []

    def nearest():
        return next(diagnosis.diagnose_segments(SYSTEM, library, [query]).differentials).neighbours

    def interrupted_once(segments, kind):
        assert nearest() == before
        described.append(len(segments))
        if len(described) == 3:
            raise KeyboardInterrupt
        return describe(segments, kind)

    before = nearest()
    monkeypatch.setattr(indexing, "_CASES_PER_COMMIT", 10)
    monkeypatch.setattr(descriptors, "VERSION", descriptors.VERSION + 1)
    monkeypatch.setattr(descriptors, "describe", interrupted_once)
    with pytest.raises(CommandError, match="again to carry on"):
        command("reindex")
    assert library.cases.filter(descriptor_version=descriptors.VERSION).count() == 20
    assert nearest() == before
    assert command("reindex") == {"reindexed": {"shapes": 12}}
    assert described == [10, 10, 10, 10, 2]
    assert not library.cases.exclude(descriptor_version=descriptors.VERSION).exists()
