from dataclasses import replace

import numpy as np
import pytest
from django.core.exceptions import PermissionDenied

from cbr import jobs
from cbr.models import Case, Job, Library
from cbr.models.lab import StoredSpectrum
from cbr.services.base.access import NotFound
from cbr.services.erasure import erasure
from cbr.services.lab import searches, spectra, synthesis
from cbr.services.recordings import recordings
from fixtures import lab_examples
from signals import stethoscope
from signals.errors import InputError
from signals.recording import ChannelRole
from signals.synthesis.fourier import PAPER_MODEL
from signals.synthesis.generator import Recipe, synthesise

RECIPE = Recipe(duration_s=12, snr_db=30)


@pytest.mark.parametrize(
    ("role", "kind"), [(ChannelRole.ICG, "icg"), (ChannelRole.ECG, "ecg"), (ChannelRole.PRESSURE, "abp")]
)
def test_synthetic_beats_are_marked_and_added_once(curator, role, kind):
    signal = synthesise(replace(PAPER_MODEL, role=role, offset=90, scale=12), RECIPE)
    library, added = synthesis.add_beats(curator, signal, "made", "steady")
    library.refresh_from_db()
    assert (library.kind, library.synthetic) == (kind, True)
    assert 10 <= len(added.case_ids) <= 12
    assert set(library.cases.values_list("origin", flat=True)) == {Case.Origin.SYNTHETIC}
    assert synthesis.add_beats(curator, signal, "made", "steady")[1].duplicates == len(added.case_ids)


def test_beats_go_to_no_other_kind_and_from_no_clinician(curator, clinician, library):
    signal = synthesise(PAPER_MODEL, RECIPE)
    with pytest.raises(InputError):
        synthesis.add_beats(curator, signal, library.name, "steady")
    with pytest.raises(PermissionDenied):
        synthesis.add_beats(clinician, signal, "made", "steady")
    with pytest.raises(InputError):
        synthesis.add_beats(curator, signal, "made", " ")
    assert not Library.objects.filter(name="made").exists()
    assert library.cases.count() == 32


def test_beats_modelled_on_a_person_are_erased_with_them(curator, administrator):
    recording = synthesise(PAPER_MODEL, replace(RECIPE, duration_s=40)).as_recording()
    stored = recordings.store(curator, "rest", recording, subject="subject-3")
    survey = synthesis.survey(curator, stored.pk)
    jobs.finish([survey.job])
    assert synthesis.survey(curator, stored.pk) == survey
    assert Job.objects.count() == 1
    model = synthesis.finished_survey(curator, survey.pk).found.model()
    assert model.amplitudes == pytest.approx(PAPER_MODEL.amplitudes, abs=0.03)
    library, _ = synthesis.add_beats(curator, synthesise(model, RECIPE), "made", "steady", stored)
    assert library.cases.count() == 10
    erasure.erase(administrator, "subject-3")
    assert not library.cases.exists()


def test_an_eeg_has_no_beat_templates(clinician):
    with pytest.raises(InputError, match="no ICG, ECG or pressure"):
        synthesis.survey(clinician, searches.example(clinician).pk)


def test_a_spectrum_is_kept_for_whoever_brought_it(clinician, other_clinician):
    spectrum = lab_examples.spectrum()
    with pytest.raises(InputError, match="No peak"):
        spectra.store(clinician, "flat.csv", replace(spectrum, intensity=np.ones(len(spectrum.axis))))
    stored = spectra.get(clinician, spectra.store(clinician, "serum.csv", spectrum).pk)
    assert stored.name == "serum"
    assert np.array_equal(stored.spectrum.intensity, spectrum.intensity)
    with pytest.raises(NotFound):
        spectra.delete(other_clinician, stored.pk)
    spectra.delete(clinician, stored.pk)
    assert not StoredSpectrum.objects.exists()


def test_peaks_become_cases_as_they_were_measured(curator):
    spectrum = lab_examples.spectrum()
    fitted = stethoscope.fit_peaks(spectrum, stethoscope.find_peaks(spectrum.axis, spectrum.intensity, 2))
    library, _ = spectra.add_peaks(curator, fitted, "peaks", "serum", synthetic=True)
    cases = library.cases.order_by("pk")
    assert [case.segment.samples.max() for case in cases] == pytest.approx([100, 62], rel=0.12)
    assert {case.origin for case in cases} == {Case.Origin.SYNTHETIC}
