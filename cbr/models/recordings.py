"""Recordings that users have brought."""

import datetime

from django.conf import settings
from django.db import models
from django.utils import timezone

from cbr.models.cases import NAME_LENGTH, Subject
from signals.kinds import allowed


class StoredRecording(models.Model):
    """The signals read from an upload or a paste. Seen by its owner and by those it is shared with."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="recordings")
    shared_with = models.ManyToManyField(
        settings.AUTH_USER_MODEL, blank=True, related_name="shared_recordings"
    )
    name = models.CharField(max_length=200)
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, blank=True, related_name="recordings")
    recorded_on = models.DateField(null=True, blank=True)
    synthetic = models.BooleanField(default=False)
    format = models.CharField(max_length=60)
    duration_s = models.FloatField()
    channels = models.JSONField(default=list, help_text="name, role, unit, rate_hz and count of each")
    kinds = models.JSONField(default=list, help_text="The kinds of analysis that the channels allow")
    age_years = models.FloatField(null=True, blank=True, help_text="At the time of the recording")
    sex = models.CharField(max_length=10, blank=True, default="")
    label = models.CharField(
        max_length=NAME_LENGTH, blank=True, default="", help_text="The diagnosis or group"
    )
    # Pairs, since PostgreSQL does not keep the order of an object's keys.
    fields = models.JSONField(default=list, blank=True, help_text="The name and text of each of the clinic's")
    phases = models.JSONField(default=list, blank=True, help_text="name, start_s and end_s of the user's own")
    landmarks = models.JSONField(
        default=list, blank=True, help_text="The name and time of each moved by hand"
    )
    spectral = models.JSONField(default=dict, blank=True, help_text="Bands and detrending, if not standard")
    uncarried_changes = models.PositiveIntegerField(
        default=1, help_text="Above 0 while the current version may lack decisions made on others"
    )
    signals_file = models.CharField(max_length=200)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def allowed_kinds(self) -> list[str]:
        return allowed(self.kinds)

    @property
    def date(self) -> datetime.date:
        """The day it was recorded, or else the day it was brought."""
        return self.recorded_on or timezone.localdate(self.created_at)

    @property
    def roles(self) -> set[str]:
        return {channel["role"] for channel in self.channels}
