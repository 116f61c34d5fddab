"""Libraries and what they hold."""

import uuid
from functools import cached_property
from typing import Any, Self, TypeVar

from django.conf import settings
from django.db import models

from cbr.models.samples import StoredSegment
from signals import kinds

NAME_LENGTH = 100


_Row = TypeVar("_Row", bound=models.Model)


class IntakeQuerySet(models.QuerySet["Intake"]):
    def unfinished(self) -> Self:
        return self.exclude(state=Intake.State.PUBLISHED)


class Intake(models.Model):
    """A long write to a library. Nobody sees the rows that point to it until it is published."""

    class State(models.TextChoices):
        OPEN = "open"
        PUBLISHED = "published"
        ABANDONED = "abandoned"

    library = models.ForeignKey("Library", models.CASCADE, related_name="intakes")
    state = models.CharField(max_length=12, choices=State, default=State.OPEN)
    revision = models.PositiveIntegerField(help_text="Of its cases, and of the library once it is published")
    alive_until = models.DateTimeField(help_text="The end of its writer's lease")

    objects = IntakeQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["library"], condition=~models.Q(state="published"), name="one_intake_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return f"Intake {self.pk} ({self.state})"


class IntakeRows(models.QuerySet[_Row]):
    def unfinished(self) -> Self:
        return self.filter(intake__in=Intake.objects.unfinished())


class Finished(models.Manager[_Row]):
    """The default manager of all that an intake stores, and so the one place that hides unfinished rows."""

    def get_queryset(self) -> Any:
        return super().get_queryset().exclude(intake__in=Intake.objects.unfinished())


def _brought_by() -> "models.ForeignKey[Intake | None, Intake | None]":
    return models.ForeignKey(Intake, models.RESTRICT, null=True, editable=False, related_name="+")


class Library(models.Model):
    """Labelled cases of one kind. `revision` advances with every change and every refit."""

    uid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    kind = models.CharField(max_length=20)
    description = models.TextField(blank=True)
    synthetic = models.BooleanField(default=False, help_text="Holds synthetic cases")
    revision = models.PositiveIntegerField(default=0)
    starter_version = models.PositiveSmallIntegerField(default=1, help_text="Of its generator, for a starter")
    created_at = models.DateTimeField(auto_now_add=True)
    is_default = models.BooleanField(
        default=False, help_text="Analyses of its kind use it unless told otherwise"
    )
    rules_off = models.JSONField(default=list, blank=True, help_text="Names of the rules switched off for it")
    intake = _brought_by()

    objects = Finished["Library"]()
    with_unfinished = IntakeRows["Library"].as_manager()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["kind"], condition=models.Q(is_default=True), name="one_default_library_per_kind"
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def of_visits(self) -> bool:
        """Whether its cases are whole recordings, which carry fields."""
        return self.kind == kinds.VISIT

    @property
    def partly_synthetic(self) -> bool:
        """Whether its synthetic cases were added to real ones."""
        return self.synthetic and self.first_origin not in (None, Case.Origin.SYNTHETIC)

    @cached_property
    def first_origin(self) -> str | None:
        return self.cases.order_by("pk").values_list("origin", flat=True).first()


class CaseClass(models.Model):
    library = models.ForeignKey(Library, models.CASCADE, related_name="classes")
    name = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField(blank=True)
    group = models.CharField(max_length=NAME_LENGTH, blank=True)
    meaning = models.CharField(
        max_length=40, blank=True, help_text="The word by which code knows it, whatever its name"
    )
    position = models.PositiveIntegerField(default=0, help_text="Sets the order and the colour")
    intake = _brought_by()

    objects = Finished["CaseClass"]()
    with_unfinished = IntakeRows["CaseClass"].as_manager()

    class Meta:
        ordering = ["position", "id"]
        constraints = [models.UniqueConstraint(fields=["library", "name"], name="class_name_once")]

    def __str__(self) -> str:
        return self.name

    @property
    def meaning_caption(self) -> str:
        """Its meaning in words for people, or nothing."""
        return kinds.get(self.library.kind).meanings.get(self.meaning, self.meaning)


class Subject(models.Model):
    """One person, known only by a pseudonym, across all libraries and recordings."""

    pseudonym = models.CharField(max_length=NAME_LENGTH, unique=True)
    intake = _brought_by()

    class Meta:
        ordering = ["pseudonym"]

    def __str__(self) -> str:
        return self.pseudonym


class CaseQuerySet(IntakeRows["Case"]):
    def active(self) -> "CaseQuerySet":
        return self.filter(retired=False)


FinishedCases = Finished.from_queryset(CaseQuerySet)


class Case(StoredSegment):
    """A labelled segment. Its signal never changes; its class, subject, fields and retirement may."""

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
    fields = models.JSONField(null=True, help_text="Of a visit: what the clinic knows, as text by name")
    descriptors = models.JSONField(default=dict)
    descriptor_version = models.PositiveSmallIntegerField(default=0, help_text="0 until indexed")
    created_at = models.DateTimeField(auto_now_add=True)
    intake = _brought_by()

    objects = FinishedCases()
    with_unfinished = CaseQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["library", "import_key"], name="case_imported_once")]
        indexes = [
            models.Index(fields=["library", "revision", "intake"], name="case_changes"),
            models.Index(fields=["library", "id", "retired", "case_class", "intake"], name="case_listing"),
            models.Index(
                fields=["library", "case_class", "retired", "subject", "intake"], name="case_counting"
            ),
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
