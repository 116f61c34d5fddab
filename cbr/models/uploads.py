"""Files and pastes between their arrival and their analysis."""

from django.conf import settings
from django.db import models

from cbr.models.analyses import Analysis
from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording

SUBJECT_TABLE = "subjects"
"""The `purpose` of an entry that is the subject table of its batch. Its `details` lists the subjects."""


class Upload(models.Model):
    """Files or a paste that wait to become a recording.

    Once `recording` is set, the files and all that was read from them are gone from here.

    Files that hold several recordings are dealt out to the upload's `entries`, each an upload of its own.
    """

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="uploads")
    name = models.CharField(max_length=200)
    subject = models.CharField(
        max_length=200, blank=True, help_text="A pseudonym, until the recording has it"
    )
    details = models.JSONField(default=dict, help_text="From a subject table, until the recording has them")
    files = models.JSONField(default=list, help_text="The user's name and the stored name of each")
    size = models.BigIntegerField(default=0, help_text="In bytes")
    pasted = models.BooleanField(default=False)
    synthetic = models.BooleanField(default=False)
    unattended = models.BooleanField(default=False, help_text="Nobody previews it, so a problem ends it")
    purpose = models.CharField(max_length=40, blank=True, help_text="What it is kept for, if not analysed")
    confirmed = models.BooleanField(default=False, help_text="Analyse it as soon as it is read")
    read_options = models.JSONField(default=dict)
    segment_options = models.JSONField(default=dict)
    library_name = models.CharField(max_length=200, blank=True, help_text="Empty for the one that suits")
    method = models.CharField(max_length=40, default="learned")
    summary = models.JSONField(default=dict, help_text="What was understood")
    problem = models.TextField(blank=True)
    question = models.JSONField(null=True, help_text="question, option and choices, if the file is ambiguous")
    signals_file = models.CharField(max_length=200, blank=True)
    timeline_file = models.CharField(max_length=200, blank=True)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    recording = models.ForeignKey(StoredRecording, models.CASCADE, null=True, related_name="+")
    analysis = models.ForeignKey(Analysis, models.CASCADE, null=True, related_name="+")
    batch = models.ForeignKey("self", models.CASCADE, null=True, related_name="entries")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def stored_files(self) -> list[str]:
        return [*(stored for _, stored in self.files), self.signals_file, self.timeline_file]
