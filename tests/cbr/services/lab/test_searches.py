import numpy as np
import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from cbr import jobs
from cbr.models import Case, Event, Job, Library
from cbr.services.analysis import analyses
from cbr.services.base.access import NotFound
from cbr.services.lab import bank, searches, synthesis
from cbr.services.recordings import artefacts, recordings
from fixtures import lab_examples
from signals.errors import InputError
from tests import lab_scenes


def found(search):
    return search.matches.reaching().tolist()


def spans_s(analysis):
    return np.array(analysis.diagnoses.values_list("start_s", "end_s"))


def test_a_search_is_a_job_that_finds_the_planted_events(clinician, other_clinician):
    search = lab_scenes.eeg_search(clinician, channels=("F3", "C3"))
    assert search.job.state == Job.State.DONE
    assert search.matches.starts_s[found(search)] == pytest.approx(lab_examples.EEG_EVENTS_S, abs=0.04)
    with pytest.raises(NotFound):
        searches.get(other_clinician, search.pk)


def test_a_search_that_cannot_run_says_why(clinician):
    search = lab_scenes.eeg_search(clinician)
    with pytest.raises(InputError, match="F3, C3"):
        searches.start(clinician, search.wavelet, search.recording, ["O1"])
    long = searches.start(clinician, search.wavelet, search.recording, ["F3"], duration_s=90)
    with pytest.raises(InputError, match="no longer than the wavelet"):
        jobs.finish([long.job])
    with pytest.raises(NotFound, match="no results"):
        searches.finished(clinician, long.pk)


def test_averaging_brings_the_wavelet_nearer_to_the_true_wave(clinician):
    search = lab_scenes.eeg_search(clinician)
    again = searches.average(clinician, search, found(search)[1:])
    jobs.finish([again.job])
    truth = lab_examples.spike_and_wave(81)
    before, after = (np.corrcoef(one.wavelet.shape, truth)[0, 1] for one in (search, again))
    assert 1 - after < (1 - before) / 2
    assert bank.named(clinician, "spike and wave").sample_count == 12
    assert len(found(searches.finished(clinician, again.pk))) == 12


@pytest.mark.parametrize(
    ("rows", "reason"), [([], "No event"), ([-1], "no such event"), ([10**6], "no such")]
)
def test_only_events_of_the_search_can_be_confirmed(curator, rows, reason):
    with pytest.raises(InputError, match=reason):
        searches.retain(curator, lab_scenes.eeg_search(curator), rows, "events", "generic", "spike")
    assert not Library.objects.filter(name="events").exists()


def test_events_become_cases_once(curator):
    search = lab_scenes.eeg_search(curator)
    assert searches.retain(curator, search, found(search)[:1], "events", "generic", "spike")[1:] == (1, 0)
    case = Case.objects.get(library__name="events")
    assert case.segment.samples == pytest.approx(lab_examples.eeg().channels[0].samples[400:481])
    assert (case.case_class.name, case.origin) == ("spike", Case.Origin.SYNTHETIC)
    assert searches.retain(curator, search, found(search), "events", "generic", "spike")[1:] == (11, 1)


def test_a_library_of_beats_gets_the_beat_that_each_event_lies_in(curator):
    search = lab_scenes.ventricular_search(curator, subject="subject-3")
    library, added, _ = searches.retain(curator, search, found(search), "beats", "ecg", "V")
    assert (library.kind, added) == ("ecg", 6)
    assert {case.subject.pseudonym for case in library.cases.all()} == {"subject-3"}
    recording, ventricular_s = lab_scenes.ecg_with_ventricular_beats()
    segments = searches.segments_of(recording, search.matches, search.matches.reaching(), "ecg")
    assert all(one.start_s < at_s < one.end_s for one, at_s in zip(segments, ventricular_s, strict=True))


def test_a_clinician_adds_no_cases(clinician):
    search = lab_scenes.eeg_search(clinician)
    with pytest.raises(PermissionDenied):
        searches.retain(clinician, search, found(search), "events", "generic", "spike")


def test_later_analyses_leave_out_the_artefacts_and_earlier_ones_stay(clinician, analysis):
    before, stored = spans_s(analysis), analysis.recording

    def analysed_again():
        again = searches.analyse_without_artefacts(clinician, stored)
        jobs.finish([again.job])
        return spans_s(analyses.get_finished(clinician, again.pk))

    artefacts.exclude(clinician, stored, [(50, 58), (56, 63)])
    clear = (before[:, 1] <= 50) | (before[:, 0] >= 63)
    assert not clear.all()
    assert analysed_again() == pytest.approx(before[clear])
    assert np.array_equal(spans_s(analysis), before)
    assert Event.objects.get(action="artefacts.exclude").after == {"stretches": 1, "seconds": 13}
    artefacts.clear(clinician, stored)
    assert analysed_again() == pytest.approx(before)


def test_excluded_events_leave_the_beat_templates(clinician, other_clinician):
    search, ventricular_s = (
        lab_scenes.ventricular_search(clinician),
        lab_scenes.ecg_with_ventricular_beats()[1],
    )

    def ventricular_beats_surveyed():
        survey = synthesis.survey(clinician, search.recording_id)
        jobs.finish([survey.job])
        peaks_s = synthesis.finished_survey(clinician, survey.pk).found.peaks_s
        return np.sum(np.abs(peaks_s[:, None] - ventricular_s) < 0.1)

    assert ventricular_beats_surveyed() == 6
    searches.exclude(clinician, search, found(search), margin_s=0.2)
    starts_s = [gap.start_s for gap in artefacts.gaps(search.recording_id)]
    assert starts_s == pytest.approx(ventricular_s - 0.3, abs=0.03)
    assert ventricular_beats_surveyed() == 0
    with pytest.raises(NotFound):
        artefacts.clear(other_clinician, recordings.get(clinician, search.recording_id))


def test_two_tabs_add_to_the_confirmed_events(clinician):
    search = lab_scenes.eeg_search(clinician)
    searches.review(clinician, search.pk, [0, 2], [], 0.5)
    searches.review(clinician, search.pk, [1], [0])
    with pytest.raises(InputError, match="no such event"):
        searches.review(clinician, search.pk, [10**9], [])
    search.refresh_from_db()
    assert (search.confirmed, search.chosen_threshold) == ([1, 2], 0.5)


def test_every_search_can_be_reached(client, clinician):
    first = lab_scenes.eeg_search(clinician)
    for _ in range(24):
        searches.start(clinician, first.wavelet, first.recording, ["F3"])
    client.force_login(clinician, "django.contrib.auth.backends.ModelBackend")
    assert "?page=2" in client.get(reverse("lab:wavelets")).text
    assert reverse("lab:search", args=[first.pk]) in client.get(reverse("lab:wavelets"), {"page": 2}).text
