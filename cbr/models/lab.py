"""What the signal lab keeps. All that comes from a recording or a subject is deleted with it."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from django.conf import settings
from django.db import models

from cbr.models.cases import NAME_LENGTH, Subject
from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording
from cbr.models.samples import pack, unpack
from signals.arrays import Floats

# The numerical modules are imported where they are used: every command loads the models, and SciPy is slow to load.
if TYPE_CHECKING:
    from signals.readers.spectrum import Spectrum
    from signals.spline_wavelet import Matches, Pattern
    from signals.synthesis.templates import BeatTemplates


class TemplateSurvey(models.Model):
    """The beat templates of one channel at one threshold. Derived, and made again when missing."""

    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="template_surveys")
    channel = models.TextField()
    threshold = models.FloatField()
    boundary = models.CharField(
        max_length=20, blank=True, help_text="Empty for the cut that suits the channel"
    )
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    result = models.JSONField(null=True, help_text="BeatSurvey; null until the job is done")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["recording", "channel", "threshold", "boundary"], name="templates_surveyed_once"
            )
        ]

    def __str__(self) -> str:
        return f"Templates of recording {self.recording_id}"

    @cached_property
    def found(self) -> "BeatTemplates":
        from signals.synthesis.templates import BeatTemplates

        return BeatTemplates.from_dict(self.result or {})


class Wavelet(models.Model):
    """A wavelet in the bank.

    A wavelet never changes. Averaging events into one makes a successor, which takes its place in the bank.

    `recording` gave the newest samples, so erasing any recording along the line removes all that hold its signal.
    One without an owner was made on the command line, and is in everyone's bank.
    """

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=NAME_LENGTH)
    knots = models.BinaryField(help_text="The values at the spline's knots, as little-endian 64-bit floats")
    duration_s = models.FloatField()
    sample_count = models.PositiveIntegerField(default=1)
    taper = models.FloatField(default=0)
    recording = models.ForeignKey(StoredRecording, models.CASCADE, null=True, related_name="wavelets")
    predecessor = models.OneToOneField("self", models.CASCADE, null=True, related_name="successor")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def shape(self) -> Floats:
        return unpack(self.knots)

    @cached_property
    def pattern(self) -> "Pattern":
        from signals.spline_wavelet import Pattern, from_sample

        return Pattern(from_sample(self.shape), self.duration_s, self.sample_count, self.taper)

    @staticmethod
    def fields_of(pattern: "Pattern") -> dict[str, object]:
        facts = {name: getattr(pattern, name) for name in ("duration_s", "sample_count", "taper")}
        return {"knots": pack(pattern.wavelet.values), **facts}


class EventSearch(models.Model):
    """One wavelet run over some channels of one recording."""

    wavelet = models.ForeignKey(Wavelet, models.CASCADE, related_name="searches")
    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="event_searches")
    channels = models.JSONField(default=list)
    duration_s = models.FloatField(help_text="The length of the wave that is looked for")
    stretch = models.FloatField()
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    candidates = models.BinaryField(null=True, help_text="Rows of start_s, end_s, score and channel, packed")
    threshold = models.FloatField(null=True, help_text="The suggested one; null until the job is done")
    chosen_threshold = models.FloatField(null=True, help_text="Null while the suggested one holds")
    confirmed = models.JSONField(default=list, help_text="The rows of the candidates that were ticked")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Search {self.pk}"

    @property
    def finished(self) -> bool:
        return self.threshold is not None

    @cached_property
    def pattern(self) -> "Pattern":
        return replace(self.wavelet.pattern, duration_s=self.duration_s)

    @cached_property
    def matches(self) -> "Matches":
        from signals.spline_wavelet import Matches

        starts_s, ends_s, scores, best = unpack(self.candidates or b"").reshape(-1, 4).T
        return Matches(tuple(self.channels), starts_s, ends_s, scores, best.astype(int), self.threshold or 0)

    @staticmethod
    def packed(matches: "Matches") -> bytes:
        return pack(np.column_stack([matches.starts_s, matches.ends_s, matches.scores, matches.best]))


class Artefacts(models.Model):
    """The stretches of a recording that every later analysis leaves out."""

    recording = models.OneToOneField(StoredRecording, models.CASCADE, related_name="artefacts")
    stretches_s = models.JSONField(default=list, help_text="Disjoint pairs of start and end, in order")

    def __str__(self) -> str:
        return f"Artefacts of recording {self.recording_id}"


class StoredSpectrum(models.Model):
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=200)
    subject = models.ForeignKey(Subject, models.CASCADE, null=True, related_name="spectra")
    axis = models.BinaryField(help_text="Rising, as little-endian 64-bit floats")
    intensity = models.BinaryField()
    axis_name = models.CharField(max_length=NAME_LENGTH, blank=True)
    warnings = models.JSONField(default=list)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def spectrum(self) -> "Spectrum":
        from signals.readers.spectrum import Spectrum

        return Spectrum(unpack(self.axis), unpack(self.intensity), self.axis_name, tuple(self.warnings))
