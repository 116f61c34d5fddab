"""The entry point for `celery -A webui.celery worker`."""

import os

from celery.signals import task_postrun, worker_process_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webui.settings")

from cbr.tasks import app

__all__ = ["app"]


# A worker loads this module before Django has its models, so the services are imported late.
@worker_process_init.connect
def _hold_temporary_files(**_: object) -> None:
    from cbr.services.base import scratch

    scratch.hold_temporary_files()


@task_postrun.connect
def _settle_files(**_: object) -> None:
    from cbr.services.base import files

    files.settle()
