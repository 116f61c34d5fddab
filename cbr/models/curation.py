"""What curators work on besides the cases themselves."""

from django.conf import settings
from django.db import models

from cbr.models.cases import NAME_LENGTH, Case, CaseClass, Library
from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording
from cbr.models.samples import StoredSegment


class CaseSource(models.Model):
    """The recording that a case was cut from, by which an erasure finds the case."""

    case = models.OneToOneField(Case, models.CASCADE, primary_key=True, related_name="source")
    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="retained")
    fields = models.JSONField(
        null=True, help_text="Of a visit: the recording's, as the case last heard of them"
    )

    def __str__(self) -> str:
        return f"Source of case {self.pk}"


class ProposedVisit(StoredSegment):
    """A recording, or one phase of it, as it was offered to a library of visits. Its `proposal` has the verdict."""

    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="proposed_visits")
    library = models.ForeignKey(Library, models.CASCADE, related_name="+")
    phase = models.CharField(max_length=NAME_LENGTH, blank=True)
    label = models.CharField(max_length=NAME_LENGTH, help_text="It need not be a class of the library yet")
    fields = models.JSONField(default=dict, help_text="The recording's when it was proposed")
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Proposed visit {self.pk}"


class StagedImport(models.Model):
    """An uploaded case table or library export. Its file is kept only until it is imported or given up."""

    library = models.ForeignKey(Library, models.CASCADE, null=True, related_name="+")
    is_export = models.BooleanField(default=False)
    file = models.CharField(max_length=200, blank=True)
    options = models.JSONField(default=dict)
    preview = models.JSONField(null=True)
    outcome = models.JSONField(null=True, help_text="added and duplicates, once imported")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Import {self.pk}"


class Survey(models.Model):
    """The latest map, health check or condensing proposal of a library. Derived, and made again at will."""

    class Topic(models.TextChoices):
        MAP = "map"
        HEALTH = "health"
        CONDENSING = "condensing"

    library = models.ForeignKey(Library, models.CASCADE, related_name="surveys")
    topic = models.CharField(max_length=20, choices=Topic)
    options = models.JSONField(default=dict)
    revision = models.PositiveIntegerField(null=True, help_text="The revision surveyed, once finished")
    findings = models.JSONField(default=dict)
    arrays_file = models.CharField(max_length=200, blank=True)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    finished_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["library", "topic"], name="one_survey_per_topic")]

    def __str__(self) -> str:
        return f"{self.topic} of library {self.library_id}"


class Labelling(models.Model):
    """One curator's unlabelled recordings, cut and sorted into groups of like segments."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="labellings")
    recordings = models.ManyToManyField(StoredRecording, related_name="labellings")
    warnings = models.JSONField(default=list)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    grouped_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Labelling {self.pk}"


class LabellingGroup(models.Model):
    """Like segments that one step labels."""

    class State(models.TextChoices):
        OPEN = "open"
        LABELLED = "labelled"
        SKIPPED = "skipped"

    labelling = models.ForeignKey(Labelling, models.CASCADE, related_name="groups")
    size = models.PositiveIntegerField()
    centre = models.JSONField(help_text="The mean of its segments' points")
    library_distance = models.FloatField(null=True, help_text="From the centre to the library's nearest case")
    library_class = models.ForeignKey(
        CaseClass, models.SET_NULL, null=True, related_name="+", help_text="What the library takes it for"
    )
    state = models.CharField(max_length=12, choices=State, default=State.OPEN)
    case_class = models.ForeignKey(CaseClass, models.SET_NULL, null=True, related_name="+")
    revision = models.PositiveIntegerField(null=True, help_text="The library's revision once it was labelled")
    step = models.PositiveIntegerField(default=0, help_text="Orders the groups by when they were dealt with")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Group {self.pk}"


class LabellingSegment(StoredSegment):
    group = models.ForeignKey(LabellingGroup, models.CASCADE, related_name="segments")
    recording = models.ForeignKey(StoredRecording, models.CASCADE, related_name="+")
    point = models.BinaryField(help_text="Where it lies among the others, packed like the samples")

    def __str__(self) -> str:
        return f"Unlabelled segment {self.pk}"
