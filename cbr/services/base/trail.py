"""Writing to the audit trail."""

from collections.abc import Mapping
from typing import Any

from django.db import connection, models

from cbr.models import Event, Library
from cbr.services.base.access import Actor, account


def event(
    actor: Actor,
    action: str,
    target: models.Model,
    *,
    library: Library | None = None,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> Event:
    """An unsaved event, for `bulk_create`. Keep pseudonyms, file names and notes on patients out of it."""
    if not connection.in_atomic_block:
        raise RuntimeError("A change and its audit event must share one transaction.")
    return Event(
        actor=account(actor),
        actor_name=actor.username,
        action=action,
        object_type=type(target).__name__.lower(),
        object_id=target.pk,
        library=library,
        revision=library.revision if library else None,
        before=dict(before or {}),
        after=dict(after or {}),
    )


def record(actor: Actor, action: str, target: models.Model, **details: Any) -> None:
    """Save `event(...)`."""
    event(actor, action, target, **details).save()
