import numpy as np
import pytest
from django.core.exceptions import PermissionDenied

from cbr.models import Event
from cbr.models.lab import EventSearch, Wavelet
from cbr.services.base.access import COMMAND_LINE, Conflict, NotFound
from cbr.services.erasure import erasure
from cbr.services.lab import bank, searches
from signals.errors import InputError
from signals.spline_wavelet import Pattern, from_sample
from tests import lab_scenes

T = np.linspace(0, 1, 100)
SLOW, FAST = np.sin(2 * np.pi * T), np.sin(4 * np.pi * T)
PATTERN = Pattern(from_sample(SLOW), 0.5)


def names(user):
    return sorted(wavelet.name for wavelet in bank.current(user))


def test_a_wavelet_is_kept_exactly_and_for_its_maker_alone(clinician, other_clinician):
    kept = bank.keep(clinician, "slow", PATTERN)
    assert bank.named(clinician, "slow").pattern.wavelet(T) == pytest.approx(PATTERN.wavelet(T), abs=1e-12)
    assert Event.objects.filter(action="wavelet.add").count() == 1
    assert names(other_clinician) == []
    with pytest.raises(NotFound):
        bank.delete(other_clinician, kept)
    with pytest.raises(InputError, match="already"):
        bank.keep(clinician, "slow", PATTERN)


def test_averaging_can_be_undone_and_is_not_done_twice(clinician):
    first = bank.keep(clinician, "slow", PATTERN)
    averaged = bank.average(clinician, first, [FAST])
    assert bank.named(clinician, "slow").pattern.wavelet(T) == pytest.approx(SLOW + FAST, abs=1e-3)
    with pytest.raises(Conflict):
        bank.average(clinician, first, [FAST])
    bank.undo(clinician, averaged)
    assert bank.named(clinician, "slow") == first
    with pytest.raises(InputError, match="Nothing was averaged"):
        bank.undo(clinician, first)


def test_deleting_takes_the_earlier_versions_too(clinician):
    bank.delete(clinician, bank.average(clinician, bank.keep(clinician, "slow", PATTERN), [FAST]))
    assert not Wavelet.objects.exists()


def test_private_events_never_enter_everyones_wavelet(clinician, other_clinician):
    shared = bank.keep(COMMAND_LINE, "slow", PATTERN)
    bank.average(clinician, shared, [FAST])
    assert names(clinician) == ["slow", "slow (2)"]
    assert [wavelet.sample_count for wavelet in bank.current(other_clinician)] == [1]
    with pytest.raises(PermissionDenied):
        bank.delete(clinician, shared)


def test_an_import_skips_known_shapes_and_numbers_taken_names(clinician):
    bank.keep(clinician, "slow", PATTERN)
    fast = Pattern(from_sample(FAST), 0.5)
    with pytest.raises(InputError):
        bank.bring_in(clinician, [("fast", fast), (" ", Pattern(from_sample(T), 1))])
    assert names(clinician) == ["slow"]
    bank.bring_in(clinician, [("renamed", PATTERN), ("slow", fast)])
    assert names(clinician) == ["slow", "slow (2)"]


def test_erasing_a_subject_takes_the_wavelets_that_hold_their_signal(clinician, administrator):
    bank.keep(clinician, "slow", PATTERN)
    search = lab_scenes.ventricular_search(clinician, subject="subject-3")
    searches.average(clinician, search, search.matches.reaching().tolist())
    erasure.erase(administrator, "subject-3")
    assert [wavelet.name for wavelet in Wavelet.objects.all()] == ["slow"]
    assert not EventSearch.objects.exists()
