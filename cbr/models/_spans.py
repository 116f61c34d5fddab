"""What a clinician has marked on a recording by hand."""

from django.conf import settings
from django.db import models

from cbr.models.recordings import StoredRecording


class MarkedSpan(models.Model):
    """A span that is called an episode or an artefact, or pinned to the report. It holds in every version."""

    PINNED = "pinned"

    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="marked_spans")
    start_s = models.FloatField()
    end_s = models.FloatField()
    meaning = models.CharField(max_length=20, help_text="That of a rhythm, or artefact, or pinned")
    note = models.TextField(blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Span {self.pk}"
