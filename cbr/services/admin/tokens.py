"""Issuing, checking and revoking API tokens."""

import hashlib
import secrets

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from cbr.models.tokens import ApiToken
from cbr.services.base import trail
from cbr.services.base.access import Actor, NotFound, Role, holds, require
from cbr.services.base.names import clean_name
from signals.errors import InputError


def issue(actor: Actor, user: User, name: str, *, once: bool = False) -> str:
    """The secret, which cannot be shown again. With `once`, a second live token of that name is refused."""
    if actor != user:
        require(actor, Role.ADMINISTRATOR)
    name, secret = clean_name(name, "token's name"), f"pc_{secrets.token_urlsafe(32)}"
    with transaction.atomic():
        if not User.objects.select_for_update(no_key=True).get(pk=user.pk).is_active:
            raise InputError(f"The account {user.username!r} is switched off; switch it on first.")
        if once and user.api_tokens.filter(name=name, revoked_at=None).exists():
            raise InputError(
                f"You already have a token for {name!r}, so no other was made; "
                "if you did not copy it, revoke it and create it again."
            )
        token = ApiToken.objects.create(user=user, name=name, digest=_digest(secret))
        trail.record(actor, "token.issue", token, after={"account": user.username, "name": token.name})
    return secret


def visible_to(user: User) -> QuerySet[ApiToken]:
    tokens = ApiToken.objects.select_related("user")
    return tokens if holds(user, Role.ADMINISTRATOR) else tokens.filter(user=user)


def revoke(user: User, token_id: int) -> None:
    with transaction.atomic():
        token = visible_to(user).filter(pk=token_id).first()
        if token is None:
            raise NotFound("There is no such token, or it is not yours.")
        _revoke(user, token)


def revoke_all(actor: Actor, user: User) -> None:
    require(actor, Role.ADMINISTRATOR)
    with transaction.atomic():
        for token in user.api_tokens.all():
            _revoke(actor, token)


def holder(secret: str) -> User | None:
    live = {"api_tokens__digest": _digest(secret), "api_tokens__revoked_at": None, "is_active": True}
    return next(iter(User.objects.filter(**live)), None)


def _revoke(actor: Actor, token: ApiToken) -> None:
    if ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        trail.record(actor, "token.revoke", token)


def _digest(secret: str) -> str:
    # The secret is 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
