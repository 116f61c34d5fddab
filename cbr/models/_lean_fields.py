"""Fields of `Diagnosis` that read as they always did, although less is stored in their columns.

To migrations they are the plain fields, so no table has to be rewritten.
"""

from typing import TYPE_CHECKING, Any

from django.db import models
from django.db.models.query_utils import DeferredAttribute

if TYPE_CHECKING:
    _Field = models.Field[Any, Any]
else:
    _Field = object


class _AsPlain(_Field):
    def deconstruct(self) -> Any:
        name, _, arguments, keywords = super().deconstruct()
        return name, f"django.db.models.{self.get_internal_type()}", arguments, keywords


class _FromBlock(DeferredAttribute):
    """Gives the column's value, or where that is empty, what the row's block holds."""

    def __get__(self, instance: Any, cls: Any = None) -> Any:
        value = super().__get__(instance, cls)
        if instance is None or value or instance.block_first is None:
            return value
        return instance.from_block(self.field.attname)

    def __set__(self, instance: Any, value: Any) -> None:
        instance.__dict__[self.field.attname] = value


class _InBlock(_AsPlain):
    descriptor_class = _FromBlock


class BlockBytes(_InBlock, models.BinaryField):
    """Bytes that the row's block may hold instead."""


class BlockJSON(_InBlock, models.JSONField):
    """JSON that the row's block may hold instead."""


class RankingJSON(_AsPlain, models.JSONField):
    """A list of `label` and `probability`, which may be stored flat and without those keys."""

    @staticmethod
    def flat(ranking: Any) -> list[Any]:
        return [value for one in ranking for value in (one["label"], one["probability"])]

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        stored = super().from_db_value(value, expression, connection)
        if isinstance(stored, list) and stored and isinstance(stored[0], str):
            pairs = zip(stored[::2], stored[1::2], strict=True)
            return [{"label": label, "probability": probability} for label, probability in pairs]
        return stored
