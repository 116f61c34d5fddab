"""Reading the audit trail."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from cbr.models import Event, Library
from cbr.services.base.access import COMMAND_LINE, SYSTEM, Actor, Role, require

READERS = (Role.AUDITOR, Role.CURATOR, Role.ADMINISTRATOR)
COLUMNS = ("event", "at", "who", "action", "object", "object_id", "library", "revision", "before", "after")


@dataclass(frozen=True)
class EventFilter:
    """Empty fields do not filter. Both days are included."""

    who: str = ""
    action: str = ""
    library: Library | None = None
    case: int | None = None
    since: date | None = None
    until: date | None = None


def matching(actor: Actor, wanted: EventFilter) -> QuerySet[Event]:
    """Newest first."""
    require(actor, *READERS)
    conditions = {
        "actor_name": wanted.who,
        "action": wanted.action,
        "library": wanted.library,
        "object_type": wanted.case and "case",
        "object_id": wanted.case,
        "at__gte": wanted.since and timezone.make_aware(datetime.combine(wanted.since, time.min)),
        "at__lte": wanted.until and timezone.make_aware(datetime.combine(wanted.until, time.max)),
    }
    return Event.objects.filter(**{name: value for name, value in conditions.items() if value})


def people(actor: Actor) -> list[str]:
    """Everyone who can appear in the trail."""
    require(actor, *READERS)
    names = User.objects.order_by("username").values_list("username", flat=True)
    return [*names, COMMAND_LINE.username, SYSTEM.username]


def actions(actor: Actor) -> list[str]:
    require(actor, *READERS)
    return list(Event.objects.order_by("action").values_list("action", flat=True).distinct())


def rows(events: QuerySet[Event]) -> Iterator[list[object]]:
    """The events under `COLUMNS`, with before and after as JSON."""
    columns = ("actor_name", "action", "object_type", "object_id", "library__name", "revision")
    for number, at, *facts, before, after in events.values_list(
        "pk", "at", *columns, "before", "after"
    ).iterator():
        changes = (json.dumps(side, ensure_ascii=False) for side in (before, after))
        yield [number, at.isoformat(timespec="seconds"), *facts, *changes]
