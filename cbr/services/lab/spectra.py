"""Spectra kept for the stethoscope, each seen only by whoever brought it."""

from collections.abc import Sequence
from pathlib import PurePath

from django.db import transaction
from django.db.models import QuerySet

from cbr.models import Case, Library
from cbr.models.cases import NAME_LENGTH
from cbr.models.lab import StoredSpectrum
from cbr.models.samples import pack
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, account, require
from cbr.services.base.names import clean_name
from cbr.services.lab import feeding
from cbr.services.library import cases
from cbr.services.recordings import recordings
from signals import kinds, stethoscope
from signals.errors import InputError
from signals.readers.spectrum import Spectrum
from signals.segment.types import Segment

MOST_POINTS = 2_000_000
MOST_BYTES = 128 * 2**20


def store(actor: Actor, file_name: str, spectrum: Spectrum, subject: str = "") -> StoredSpectrum:
    require(actor, *recordings.BRINGERS)
    if len(spectrum.axis) > MOST_POINTS:
        raise InputError(f"The spectrum has {len(spectrum.axis):,} points; export up to {MOST_POINTS:,}.")
    stethoscope.find_peaks(spectrum.axis, spectrum.intensity)  # refuses a spectrum with nothing to hear
    with transaction.atomic():
        stored = StoredSpectrum.objects.create(
            owner=account(actor),
            name=clean_name(PurePath(file_name).stem[:200], "spectrum's name", limit=200),
            subject=cases.subject_named(subject),
            axis=pack(spectrum.axis),
            intensity=pack(spectrum.intensity),
            axis_name=spectrum.axis_name[:NAME_LENGTH],
            warnings=list(spectrum.warnings),
        )
        trail.record(actor, "spectrum.add", stored)
    return stored


def visible_to(actor: Actor) -> QuerySet[StoredSpectrum]:
    require(actor, *recordings.BRINGERS)
    return StoredSpectrum.objects.filter(owner=account(actor))


def get(actor: Actor, spectrum_id: int) -> StoredSpectrum:
    if stored := visible_to(actor).filter(pk=spectrum_id).first():
        return stored
    raise NotFound("There is no such spectrum, or it is not yours.")


def delete(actor: Actor, spectrum_id: int) -> None:
    stored = get(actor, spectrum_id)
    with transaction.atomic():
        trail.record(actor, "spectrum.delete", stored)
        stored.delete()


def add_peaks(
    actor: Actor,
    fitted: Sequence[stethoscope.FittedPeak],
    library_name: str,
    label: str,
    *,
    subject: str | None = None,
    synthetic: bool = False,
) -> tuple[Library, cases.Added]:
    """Add the peaks as measured to a library of any sequences, each with its position as its id."""
    origin = Case.Origin.SYNTHETIC if synthetic else Case.Origin.ACCOUNT
    new_cases = [
        cases.NewCase(
            label, _segment(one), subject, f"peak {one.peak.position:.6g}", origin, "A peak of a spectrum"
        )
        for one in fitted
    ]
    return feeding.add(actor, library_name, kinds.ANY, new_cases)


def _segment(fitted: stethoscope.FittedPeak) -> Segment:
    return Segment(fitted.model.samples, 1.0, end_s=float(len(fitted.model.samples)))
