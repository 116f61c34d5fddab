"""The kinds of job and the functions that do them."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

INTERACTIVE = "interactive"
BULK = "bulk"
QUEUES = (INTERACTIVE, BULK)

Work = Callable[..., dict[str, Any] | None]


@dataclass(frozen=True)
class Handler:
    kind: str
    title: str
    queue: str
    work: Work


_handlers: dict[str, Handler] = {}


def handler(kind: str, *, title: str, queue: str = BULK) -> Callable[[Work], Handler]:
    """Register `work(run, **ids)` in a service module. It must be safe to run twice; `kind` is stored."""

    def register(work: Work) -> Handler:
        _handlers[kind] = Handler(kind, title, queue, work)
        return _handlers[kind]

    return register


def find(kind: str) -> Handler:
    if kind not in _handlers:
        services = import_module("cbr.services")
        for module in pkgutil.walk_packages(services.__path__, "cbr.services."):
            import_module(module.name)
    return _handlers[kind]
