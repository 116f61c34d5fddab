"""Telling the user what a long, one-off step is waiting for."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)


def _logged(sentence: str) -> None:
    """A script or a notebook that has set up no log prints only warnings."""
    log.log(logging.INFO if log.hasHandlers() else logging.WARNING, sentence)


_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=_logged)


@contextmanager
def waits_told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, what this thread announces goes to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce_starter(name: str) -> None:
    """Tell the command or job that is running, or else the log, that this starter is being made."""
    _listener.get()(f"Preparing the {name} library, which takes some seconds and happens only once.")
