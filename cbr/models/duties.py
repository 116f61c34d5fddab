"""What must be deleted and is not yet. A row stays, and is tried again, until its work is done."""

from django.db import models

from cbr.models.cases import NAME_LENGTH


class Deletion(models.Model):
    """A stored file, or a flat folder of them, that nothing refers to any more."""

    name = models.CharField(max_length=200)
    problem = models.CharField(max_length=200, blank=True, help_text="Why the last attempt failed")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name


class Erasure(models.Model):
    """The erasure of one subject, from the request until the last copy is gone."""

    pseudonym = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="Emptied when the last of the subject's rows is deleted"
    )
    digest = models.CharField(
        max_length=64, help_text="A keyed hash, by which a second request finds this one"
    )
    mentions_too = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Erasure {self.pk}"
