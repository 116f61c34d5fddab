"""Accounts and their roles."""

from collections.abc import Iterable

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from cbr.services.admin import tokens
from cbr.services.base import trail
from cbr.services.base.access import SYSTEM, Actor, NotFound, Role, require
from signals.errors import InputError


def setup_token() -> str | None:
    """The secret in the link that creates the first account; None once there is one."""
    return (
        None
        if User.objects.exists()
        else salted_hmac("first-account", "", algorithm="sha256").hexdigest()[:40]
    )


def check_setup_token(token: str) -> None:
    expected = setup_token()
    if expected is None or not constant_time_compare(token, expected):
        raise NotFound("This set-up link is wrong or was already used; sign in instead.")


def create_first(token: str, username: str, password: str) -> User:
    """Create the first account, which holds every role."""
    _groups(Role)
    with transaction.atomic():
        _lock_accounts()
        check_setup_token(token)
        return create(SYSTEM, username, password, Role)


def visible_to(actor: Actor) -> QuerySet[User]:
    require(actor, Role.ADMINISTRATOR)
    return User.objects.prefetch_related("groups").order_by("username")


def get(actor: Actor, user_id: int) -> User:
    if user := visible_to(actor).filter(pk=user_id).first():
        return user
    raise NotFound("There is no such account.")


def create(actor: Actor, username: str, password: str, roles: Iterable[Role]) -> User:
    require(actor, Role.ADMINISTRATOR)
    user = User(username=User.normalize_username(username.strip()))
    _set_password(user, password)
    with transaction.atomic():
        _lock_accounts()
        _require_free(user.username)
        try:
            user.full_clean()
        except ValidationError as error:
            raise InputError(" ".join(error.messages)) from None
        user.save()
        user.groups.set(_groups(roles))
        trail.record(actor, "account.create", user, after=_facts(user))
    return user


def update(actor: Actor, user: User, roles: Iterable[Role], *, active: bool, password: str = "") -> None:
    """Set an account's roles, whether it is active, and any new password.

    Accounts are switched off, never deleted: the audit trail names them.

    Switching one off ends its sign-ins and revokes its tokens for good.
    """
    require(actor, Role.ADMINISTRATOR)
    with transaction.atomic():
        _lock_accounts()
        before = _facts(user)
        if password:
            _set_password(user, password)
        # Also when it is switched on, since earlier releases ended nothing.
        if not (active and user.is_active):
            _end_sign_ins(user)
            tokens.revoke_all(actor, user)
        user.is_active = active
        user.save()
        user.groups.set(_groups(roles))
        if not User.objects.filter(is_active=True, groups__name=Role.ADMINISTRATOR).exists():
            raise InputError("That would leave no administrator; give the role to someone else first.")
        trail.record(
            actor, "account.edit", user, before=before, after=_facts(user) | {"new_password": bool(password)}
        )


def change_own_password(user: User, password: str) -> None:
    with transaction.atomic():
        _set_password(user, password)
        user.save(update_fields=["password"])
        trail.record(user, "account.password", user)


def _require_free(username: str) -> None:
    """Refuse a user name that differs from an existing one only by capitals.

    They are compared here, because SQLite knows the capitals of English letters only.
    """
    for taken in (SYSTEM.username, *User.objects.values_list("username", flat=True)):
        if taken.casefold() == username.casefold():
            raise InputError(
                f"The user name {taken!r} already exists; choose one that differs by more than capitals."
            )


def _end_sign_ins(user: User) -> None:
    for session in Session.objects.filter(expire_date__gt=timezone.now()):
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            session.delete()


def _set_password(user: User, password: str) -> None:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
    user.set_password(password)


def _lock_accounts() -> None:
    Group.objects.select_for_update().filter(name=Role.ADMINISTRATOR).first()


def _groups(roles: Iterable[Role]) -> list[Group]:
    return [Group.objects.get_or_create(name=Role(role).value)[0] for role in roles]


def _facts(user: User) -> dict[str, object]:
    roles = sorted(Group.objects.filter(user=user).values_list("name", flat=True))
    return {"username": user.username, "roles": roles, "active": user.is_active}
