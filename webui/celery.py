"""The entry point for `celery -A webui.celery worker`."""

import os

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webui.settings")

from cbr.tasks import app

__all__ = ["app"]
