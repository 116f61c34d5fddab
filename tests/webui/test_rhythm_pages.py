"""The rhythm in stored analyses, on their pages and from the command."""

import numpy as np
import pytest
from django.urls import reverse

from cbr import jobs
from cbr.models import Library
from cbr.services.analysis import analyses, diagnosis, time_course
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from signals import kinds
from signals.segment.types import SegmentOptions
from tests.rhythms import fibrillation_ms, paroxysm_ms, sinus_ms
from tests.signals.segment.simulated import recording, rr_list
from tests.world import command, summarised

PACED = SegmentOptions(paced_per_min=10)


def analysed(clinician, library, rr_ms):
    stored = recordings.store(clinician, "intervals", recording(rr_list(rr_ms)), synthetic=True)
    analysis = analyses.start(clinician, stored, library, options=PACED)
    jobs.finish([analysis.job])
    return analyses.get(clinician, analysis.pk)


def rhythms(**intervals_ms):
    """A library of bare stretches, as a table gives them."""
    library = libraries.create(SYSTEM, "rhythms", "rhythm")
    new_cases = [
        cases.NewCase(label, kinds.get("rhythm").bare(part, 1.0, "ms"))
        for label, rr_ms in intervals_ms.items()
        for part in np.array_split(rr_ms, 8)
    ]
    cases.add(SYSTEM, library, new_cases)
    return library


def test_fibrillation_counts_in_no_swing_and_the_page_says_why(client, clinician, library):
    analysis = analysed(clinician, library, paroxysm_ms())
    assert analysis.summary["means"]["swing_bpm"] == pytest.approx(10, abs=1)
    assert time_course.deep_breathing(analysis) is None
    assert not Library.objects.filter(kind="rhythm").exists()
    client.force_login(clinician)
    page = client.get(reverse("analyses:detail", args=[analysis.pk]), {"at": 180}).text
    assert "In fibrillation." in page and "<dt>Fibrillation</dt>" in page
    assert "Mean swing" not in page


def test_a_recording_that_is_all_fibrillation_has_no_swing(client, clinician, library):
    analysis = analysed(clinician, library, fibrillation_ms(90))
    client.force_login(clinician)
    for view in ("analyses:detail", "analyses:report"):
        assert "mean swing" not in client.get(reverse(view, args=[analysis.pk])).text.lower()


def test_the_rhythm_page_lists_episodes_and_pauses(client, clinician, small_starters):
    library = rhythms(sinus=sinus_ms(240), af=fibrillation_ms(240))
    analysis = analysed(clinician, library, np.insert(paroxysm_ms(), 60, 4200))
    summarised(clinician, analysis)
    client.force_login(clinician)
    for view in ("analyses:detail", "analyses:report"):
        page = client.get(reverse(view, args=[analysis.pk])).text
        assert "Episodes" in page and "4.2 s" in page and "or missed beats" in page and "flutter" in page
    assert client.get(reverse("analyses:strip", args=[analysis.pk])).json()["figure"]["layout"]["shapes"]


def test_a_library_that_lacks_fibrillation_does_not_blind_the_guard(clinician, library):
    blind = rhythms(steady=sinus_ms(240), unsteady=fibrillation_ms(240))
    intervals = recording(rr_list(fibrillation_ms(90)))
    assert "no class af" in diagnosis.diagnose_recording(clinician, blind, intervals).warnings[-1]
    answer = diagnosis.diagnose_recording(clinician, library, intervals, PACED)
    assert answer.rhythm.af_burden == pytest.approx(1)


def test_the_command_marks_the_breaths(library, tmp_path):
    np.savetxt(tmp_path / "rr.txt", paroxysm_ms(), "%.0f")
    result = command("diagnose", tmp_path / "rr.txt", "--library", library.name)
    assert [episode["label"] for episode in result["rhythm"]["episodes"]] == ["af"]
    assert {one["in_fibrillation"] for one in result["segments"]} == {True, False}
