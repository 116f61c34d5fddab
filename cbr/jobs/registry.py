"""The kinds of job and the functions that do them."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

INTERACTIVE = "interactive"
BULK = "bulk"
QUEUES = (INTERACTIVE, BULK)

Chore = TypeVar("Chore", bound=Callable[[], object])
Work = Callable[..., dict[str, Any] | None]


@dataclass(frozen=True)
class Handler:
    kind: str
    title: str
    queue: str
    work: Work


_handlers: dict[str, Handler] = {}
_chores: list[Callable[[], object]] = []


def handler(kind: str, *, title: str, queue: str = BULK) -> Callable[[Work], Handler]:
    """Register `work(run, **ids)` in a service module. It must be safe to run twice; `kind` is stored."""

    def register(work: Work) -> Handler:
        _handlers[kind] = Handler(kind, title, queue, work)
        return _handlers[kind]

    return register


def chore(work: Chore) -> Chore:
    """Register `work()` in a service module, to be run at start-up and every ten minutes after it."""
    _chores.append(work)
    return work


def find(kind: str) -> Handler:
    if kind not in _handlers:
        _import_services()
    return _handlers[kind]


def chores() -> list[Callable[[], object]]:
    _import_services()
    return _chores


def _import_services() -> None:
    for module in pkgutil.walk_packages(import_module("cbr.services").__path__, "cbr.services."):
        import_module(module.name)
