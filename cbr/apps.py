import gc
from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_save, pre_save


class CasesConfig(AppConfig):
    name = "cbr"

    def ready(self) -> None:
        # A day's beats are a million lasting objects, which at Python's usual pace are searched again and again.
        gc.set_threshold(max(gc.get_threshold()[0], 50_000))
        post_save.connect(_give_a_superuser_every_role, "auth.User")
        post_save.connect(_lift_the_lock_out, "auth.User")
        pre_save.connect(_keep_no_request_data, "axes.AccessAttempt")


def _give_a_superuser_every_role(instance: Any, created: bool, **_: Any) -> None:
    """`createsuperuser` ends the set-up link, so its account must be able to do what the first one can."""
    if created and instance.is_superuser:
        from cbr.services.admin import accounts
        from cbr.services.base.access import SYSTEM, Role

        accounts.update(SYSTEM, instance, Role, active=True)


def _lift_the_lock_out(instance: Any, **_: Any) -> None:
    """A new password does, whoever sets it: a page, `changepassword` or a script."""
    if instance._password is not None:  # Django holds it from `set_password` until the end of `save`
        from axes.utils import reset

        reset(username=instance.username)


def _keep_no_request_data(instance: Any, **_: Any) -> None:
    """The address that a sign-in was to lead to can hold a pseudonym."""
    instance.get_data = instance.post_data = ""
