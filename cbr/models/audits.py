"""Audits of retrieval accuracy. They name subjects by number only, and only an erasure changes them."""

from django.conf import settings
from django.db import models

from cbr.models.cases import NAME_LENGTH, Case, Library
from cbr.models.jobs import Job


class FrozenSet(models.Model):
    """Test cases with their classes and subjects as they were, whatever happens to the library later."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="frozen_sets")
    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    revision = models.PositiveIntegerField()
    roster = models.BinaryField()
    case_count = models.PositiveIntegerField()
    subject_count = models.PositiveIntegerField()
    in_folds = models.BooleanField(
        default=False, help_text="Its subjects are left out of the library a fold at a time"
    )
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
    rival = models.ForeignKey(
        Library, models.PROTECT, null=True, related_name="+", help_text="The library that it is compared with"
    )
    rival_revision = models.PositiveIntegerField(null=True)
    rival_roster = models.BinaryField(null=True)
    common_ground = models.JSONField(default=dict, help_text="What each class of the two is compared as")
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
    """One method's answers in a run, and the figures that follow from them.

    The answers of the run's rival, and what the summary counts, are kept under the names `RIVAL` and `COUNTED`.
    """

    RIVAL, COUNTED = "rival", "counted"

    run = models.ForeignKey(AuditRun, models.CASCADE, related_name="results")
    method = models.CharField(max_length=40)
    outcomes = models.BinaryField()
    figures = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "method"], name="one_result_per_method")]

    def __str__(self) -> str:
        return f"{self.method} in audit {self.run_id}"


class ReaderStudy(models.Model):
    """A sample of a library's cases that several readers label blind.

    Its rows keep a class by its name at a revision of the library, so renaming and merging need not touch them.
    """

    library = models.ForeignKey(Library, models.CASCADE, related_name="reader_studies")
    revision = models.PositiveIntegerField()
    size = models.PositiveIntegerField(help_text="The number of cases drawn")
    seed = models.PositiveIntegerField()
    by_class = models.BooleanField(help_text="Drawn evenly from the classes")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    asked_revision = models.PositiveIntegerField(
        null=True, help_text="The revision that gave the suggestions"
    )
    frozen_set = models.ForeignKey(FrozenSet, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    closed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Reader study {self.pk}"


class StudyCase(models.Model):
    """A case of a study. Readers know it by its `number` alone."""

    study = models.ForeignKey(ReaderStudy, models.CASCADE, related_name="cases", db_index=False)
    number = models.PositiveIntegerField(help_text="From 1, in random order")
    case = models.ForeignKey(Case, models.CASCADE, related_name="+")
    label = models.CharField(max_length=NAME_LENGTH, help_text="Its class when it was drawn")
    suggested = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="By the library without the case's subject"
    )

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["study", "number"], name="study_number_once")]

    def __str__(self) -> str:
        return f"Case {self.number} of study {self.study_id}"


class StudyReader(models.Model):
    """A clinician's part in a study."""

    study = models.ForeignKey(ReaderStudy, models.CASCADE, related_name="readers", db_index=False)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    could_look_up = models.BooleanField(default=False, help_text="Held a role that shows stored labels")
    handed_in_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="study_reader_once")]

    def __str__(self) -> str:
        return self.user.username


class StudyAnswer(models.Model):
    """A reader's class for a case, or without a reader the class on which a curator has settled."""

    case = models.ForeignKey(StudyCase, models.CASCADE, related_name="answers")
    reader = models.ForeignKey(StudyReader, models.CASCADE, null=True, related_name="answers")
    label = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Empty for “cannot tell”")
    revision = models.PositiveIntegerField(help_text="The revision at which the class had this name")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["case", "reader"], name="case_read_once"),
            models.UniqueConstraint(
                fields=["case"], condition=models.Q(reader=None), name="case_settled_once"
            ),
        ]

    def __str__(self) -> str:
        return f"Answer {self.pk}"
