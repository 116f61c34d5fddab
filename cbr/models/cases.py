"""Libraries and what they hold."""

import uuid

from django.conf import settings
from django.db import models

from cbr.models.samples import StoredSegment

NAME_LENGTH = 100


class Library(models.Model):
    """Labelled cases of one kind. `revision` advances with every change and every refit."""

    uid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    kind = models.CharField(max_length=20)
    description = models.TextField(blank=True)
    synthetic = models.BooleanField(default=False, help_text="Holds synthetic cases")
    revision = models.PositiveIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class CaseClass(models.Model):
    library = models.ForeignKey(Library, models.CASCADE, related_name="classes")
    name = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField(blank=True)
    group = models.CharField(max_length=NAME_LENGTH, blank=True)
    position = models.PositiveIntegerField(default=0, help_text="Sets the order and the colour")

    class Meta:
        ordering = ["position", "id"]
        constraints = [models.UniqueConstraint(fields=["library", "name"], name="class_name_once")]

    def __str__(self) -> str:
        return self.name


class Subject(models.Model):
    """One person, known only by a pseudonym, across all libraries and recordings."""

    pseudonym = models.CharField(max_length=NAME_LENGTH, unique=True)

    class Meta:
        ordering = ["pseudonym"]

    def __str__(self) -> str:
        return self.pseudonym


class CaseQuerySet(models.QuerySet["Case"]):
    def active(self) -> "CaseQuerySet":
        return self.filter(retired=False)


class Case(StoredSegment):
    """A labelled segment. Its signal never changes; its class, subject and retirement may."""

    class Origin(models.TextChoices):
        PUBLIC = "public", "Public data set"
        SYNTHETIC = "synthetic", "Synthetic"
        ACCOUNT = "account", "Labelled here"
        IMPORT = "import", "Imported"

    library = models.ForeignKey(Library, models.CASCADE, related_name="cases", db_index=False)
    case_class = models.ForeignKey(CaseClass, models.RESTRICT, related_name="cases")
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, blank=True, related_name="cases")
    external_id = models.CharField(max_length=NAME_LENGTH, blank=True)
    origin = models.CharField(max_length=20, choices=Origin)
    origin_note = models.CharField(max_length=300, blank=True)
    labelled_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    signal_hash = models.CharField(max_length=32, help_text="Equal for equal samples and rate")
    import_key = models.CharField(max_length=32, help_text="Equal for the same row imported again")
    retired = models.BooleanField(default=False)
    added_revision = models.PositiveIntegerField()
    revision = models.PositiveIntegerField(help_text="The library's revision at this case's last change")
    descriptors = models.JSONField(default=dict)
    descriptor_version = models.PositiveSmallIntegerField(default=0, help_text="0 until indexed")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = CaseQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["library", "import_key"], name="case_imported_once")]
        indexes = [
            models.Index(fields=["library", "revision"]),
            models.Index(fields=["library", "id", "retired", "case_class"], name="case_listing"),
            models.Index(fields=["library", "case_class", "retired", "subject"], name="case_counting"),
        ]

    def __str__(self) -> str:
        return f"Case {self.pk}"


class SearchIndex(models.Model):
    """Where a method's arrays for a library lie in file storage. Cases changed since `revision` are added in memory."""

    library = models.ForeignKey(Library, models.CASCADE, related_name="indexes")
    method = models.CharField(max_length=40)
    revision = models.PositiveIntegerField()
    case_count = models.PositiveIntegerField()
    folder = models.CharField(max_length=200)
    summary = models.JSONField(default=dict)
    fitted_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["library", "method"], name="one_index_per_method")]

    def __str__(self) -> str:
        return f"{self.method} index at revision {self.revision}"
