"""Background work, kept in the database and run by Celery workers or by threads inside `serve`."""

from cbr.jobs.execution import Run, execute
from cbr.jobs.queueing import cancel, finish, retry, run_pending, submit
from cbr.jobs.registry import BULK, INTERACTIVE, chore, handler

__all__ = [
    "BULK",
    "INTERACTIVE",
    "Run",
    "cancel",
    "chore",
    "execute",
    "finish",
    "handler",
    "retry",
    "run_pending",
    "submit",
]
