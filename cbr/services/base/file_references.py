"""Which stored files the database refers to. Backup, restore, erasure and the sweep all go by this rule.

A text column named `file` or `folder`, or ending in `_file` or `_folder`, holds one name in storage.
A JSON column named `files` holds pairs of the user's name and the stored name.
"""

import re
from collections.abc import Iterator
from typing import Any

from django.apps import apps
from django.db import models

_ONE_NAME = re.compile(r"(.+_)?(file|folder)")


def columns(model: type[models.Model]) -> list[str]:
    return [field.name for field in model._meta.fields if _holds_one_name(field) or _holds_pairs(field)]


def names_in(rows: models.QuerySet[Any]) -> Iterator[str]:
    for column in columns(rows.model):
        for value in rows.order_by().values_list(column, flat=True):
            yield from filter(None, [stored for _, stored in value] if isinstance(value, list) else [value])


def everything() -> set[str]:
    return {name for model in _models() for name in names_in(model._base_manager.all())}


def among(names: list[str]) -> set[str]:
    """Those of a few names that a row refers to, without reading every row."""
    unseen = set(names)
    for model in _models():
        for column in columns(model):
            one_name = _holds_one_name(model._meta.get_field(column))
            wanted = models.Q(**{f"{column}__in": unseen}) if one_name else ~models.Q(**{column: []})
            if unseen:
                unseen -= set(names_in(model._base_manager.filter(wanted)))
    return set(names) - unseen


def _models() -> Iterator[type[models.Model]]:
    return iter(apps.get_app_config("cbr").get_models())


def _holds_one_name(field: Any) -> bool:
    return isinstance(field, models.CharField | models.TextField) and bool(_ONE_NAME.fullmatch(field.name))


def _holds_pairs(field: Any) -> bool:
    return isinstance(field, models.JSONField) and field.name == "files"
