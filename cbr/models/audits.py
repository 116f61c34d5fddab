"""Audits of retrieval accuracy. They name subjects by number only, and only an erasure changes them."""

from django.conf import settings
from django.db import models

from cbr.models.cases import NAME_LENGTH, Library
from cbr.models.jobs import Job


class FrozenSet(models.Model):
    """Test cases with their classes and subjects as they were, whatever happens to the library later."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="frozen_sets")
    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    revision = models.PositiveIntegerField()
    roster = models.BinaryField()
    case_count = models.PositiveIntegerField()
    subject_count = models.PositiveIntegerField()
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class AuditRun(models.Model):
    """One evaluation. Its rosters and settings are all that is needed to run it again."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="audit_runs")
    revision = models.PositiveIntegerField()
    query_library = models.ForeignKey(Library, models.PROTECT, null=True, related_name="+")
    query_revision = models.PositiveIntegerField(null=True)
    frozen_set = models.ForeignKey(FrozenSet, models.PROTECT, null=True, related_name="runs")
    protocol = models.CharField(max_length=20)
    methods = models.JSONField(help_text="The first is the one in question")
    folds = models.PositiveSmallIntegerField()
    seed = models.PositiveIntegerField()
    sample = models.PositiveIntegerField(null=True, help_text="The most cases used on each side")
    groups = models.JSONField(default=dict, help_text="Group by class name")
    roster = models.BinaryField()
    query_roster = models.BinaryField(null=True)
    repeats = models.ForeignKey("self", models.SET_NULL, null=True, related_name="reruns")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    software = models.JSONField(default=dict)
    data = models.JSONField(
        default=dict, help_text="Counts and origins of the library's cases and the queries"
    )
    warnings = models.JSONField(default=list)
    headline = models.JSONField(default=dict, help_text="The accuracy of the first method")
    curves = models.JSONField(default=dict, help_text="The learning curve's points by method")
    erased = models.PositiveIntegerField(default=0, help_text="Cases erased since the run was started")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Audit {self.pk}"

    @property
    def optimistic(self) -> bool:
        """Whether the protocol lets one subject's cases lie on both sides."""
        return self.protocol in ("curve", "cases")

    @property
    def state(self) -> str:
        return Job.State.DONE if self.finished_at else self.job.state if self.job else Job.State.QUEUED


class AuditResult(models.Model):
    """One method's answers in a run, and the figures that follow from them."""

    run = models.ForeignKey(AuditRun, models.CASCADE, related_name="results")
    method = models.CharField(max_length=40)
    outcomes = models.BinaryField()
    figures = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "method"], name="one_result_per_method")]

    def __str__(self) -> str:
        return f"{self.method} in audit {self.run_id}"
