"""Who may do what. Every service that a user reaches takes the actor first and checks it here."""

from dataclasses import dataclass
from enum import StrEnum

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied

from signals.errors import InputError


class Role(StrEnum):
    CLINICIAN = "clinician"
    CURATOR = "curator"
    AUDITOR = "auditor"
    ADMINISTRATOR = "administrator"


@dataclass(frozen=True)
class Operator:
    """Whoever can run commands on the server, and so holds every role."""

    username: str


COMMAND_LINE = Operator("command line")
SYSTEM = Operator("system")

Actor = User | Operator


class NotFound(InputError):
    """No such thing, or none that this actor may know of."""


class Conflict(InputError):
    """Someone else changed it first."""


def roles(actor: Actor) -> frozenset[Role]:
    if isinstance(actor, Operator):
        return frozenset(Role)
    if not actor.is_active:
        return frozenset()
    # Kept on the instance, which lives for one request.
    if not hasattr(actor, "_roles"):
        held = actor.groups.filter(name__in=list(Role)).values_list("name", flat=True)
        actor._roles = frozenset(map(Role, held))  # type: ignore[attr-defined]
    return actor._roles  # type: ignore[attr-defined]


def holds(actor: Actor, *any_of: Role) -> bool:
    return not roles(actor).isdisjoint(any_of)


def require(actor: Actor, *any_of: Role) -> None:
    if not holds(actor, *any_of):
        raise PermissionDenied(f"This needs the {' or '.join(any_of)} role; an administrator can grant it.")


def account(actor: Actor) -> User | None:
    return None if isinstance(actor, Operator) else actor
