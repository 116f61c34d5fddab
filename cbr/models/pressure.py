"""The beat-to-beat indices of a pressure recording, and the two stretches marked on it."""

import io
from functools import cached_property

import numpy as np
from django.db import models

from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording
from signals.pressure import PulseSeries, SbsaSettings, Stretch


class PressureAnalysis(models.Model):
    """The series is derived and is replaced when the settings change; the stretches stay."""

    recording = models.OneToOneField(StoredRecording, models.CASCADE, related_name="pressure")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    channel = models.TextField(blank=True)
    settings = models.JSONField(default=dict, help_text="The fields of SbsaSettings")
    stretches = models.JSONField(default=list, help_text="None or two, each with name, start_s and end_s")
    columns = models.BinaryField(
        null=True, help_text="The series as named arrays; null until the job is done"
    )
    version = models.PositiveSmallIntegerField(
        default=0, help_text="Of the code that measures; 0 if outdated"
    )
    gaps = models.JSONField(default=list, help_text="start_s, end_s and reason of what was left out")
    markers = models.JSONField(default=list)
    warnings = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Pressure of recording {self.recording_id}"

    @property
    def finished(self) -> bool:
        return self.columns is not None

    @property
    def sbsa_settings(self) -> SbsaSettings:
        return SbsaSettings(**self.settings)

    @property
    def marked(self) -> list[Stretch]:
        return [Stretch(**stretch) for stretch in self.stretches]

    @cached_property
    def series(self) -> PulseSeries:
        with np.load(io.BytesIO(self.columns or b"")) as columns:
            return PulseSeries(dict(columns))

    @staticmethod
    def packed(series: PulseSeries) -> bytes:
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, **series.columns)
        return file.getvalue()
