"""The layout of a backup: a zip of a manifest, a JSON-lines file per table, and the stored files."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.apps.registry import Apps
from django.core.files.storage import default_storage
from django.db import models

from cbr.services.base import files

FORMAT = "pulsecase-backup"
FORMAT_VERSION = 2
MANIFEST = "manifest.json"
FILES = "files/"

# Sessions, sign-in attempts and Django's unused permission tables are made afresh.
_AUTH_TABLES = ("auth_user", "auth_group", "auth_user_groups")


def tables(apps: Apps) -> list[Any]:
    everything = apps.get_models(include_auto_created=True)
    return [
        model
        for model in everything
        if model._meta.app_label == "cbr" or model._meta.db_table in _AUTH_TABLES
    ]


def member_of(model: Any) -> str:
    return f"tables/{model._meta.db_table}.jsonl"


def to_text(value: Any) -> str:
    """For the values that JSON lacks: bytes, times and UUIDs."""
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def from_text(field: "models.Field[Any, Any]", value: Any) -> Any:
    if value is not None and isinstance(field, models.BinaryField | models.DateTimeField | models.UUIDField):
        return field.to_python(value)
    return value


def stored_files(folder: str = "") -> Iterator[str]:
    with suppress(FileNotFoundError):
        folders, names = default_storage.listdir(folder)
        yield from (f"{folder}{name}" for name in names)
        for inner in set(folders) - {files.PROBES}:
            yield from stored_files(f"{folder}{inner}/")
