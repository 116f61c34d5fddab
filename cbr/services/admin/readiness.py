"""Whether this process can reach what it needs."""

import uuid
from collections.abc import Callable

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from cbr.services.admin import installation
from cbr.services.base import files


def check() -> dict[str, bool]:
    checks = {"database": _database, "storage": _storage} | (
        {"broker": _broker} if settings.REDIS_URL else {}
    )
    return {name: _passes(one) for name, one in checks.items()}


def _passes(one: Callable[[], bool]) -> bool:
    try:
        return one()
    except Exception:
        return False


def _database() -> bool:
    return not installation.is_behind()


def _storage() -> bool:
    name = f"{files.PROBES}/{uuid.uuid4().hex}"  # `files.write` would need the database
    try:
        default_storage.save(name, ContentFile(b"ready"))
    finally:
        default_storage.delete(name)
    return True


def _broker() -> bool:
    import redis

    with redis.Redis.from_url(settings.REDIS_URL, socket_connect_timeout=1, socket_timeout=1) as broker:
        return bool(broker.ping())
