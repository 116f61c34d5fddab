from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_save


class CasesConfig(AppConfig):
    name = "cbr"

    def ready(self) -> None:
        post_save.connect(_give_a_superuser_every_role, "auth.User")


def _give_a_superuser_every_role(instance: Any, created: bool, **_: Any) -> None:
    """`createsuperuser` ends the set-up link, so its account must be able to do what the first one can."""
    if created and instance.is_superuser:
        from cbr.services.admin import accounts
        from cbr.services.base.access import SYSTEM, Role

        accounts.update(SYSTEM, instance, Role, active=True)
