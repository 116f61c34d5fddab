"""Sharing work that holds the interpreter between this process and helper processes, one for each further core.

Helpers are only a help: while they start, and if they fail, the caller does the work itself. What passes through
their pipes comes from this program alone and is never stored, so it is pickled.
"""

import atexit
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from importlib import import_module
from typing import Any, Generic, TypeVar

from signals import _helpers, parallel
from signals._helpers import Helper

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_IDLE_S = 10.0  # long enough for the next step of the same recording
_PIPE_BYTES = 2**20

_lock = threading.Lock()
_idle: dict[Helper, tuple[int, threading.Timer]] = {}  # with its process, as a forked worker needs its own


def in_processes(
    work: Callable[[Item], Outcome], items: Iterable[Item], *, worthwhile: bool = True
) -> Iterator[Outcome]:
    """As `map`, for a function at the top of a module that does not use the database.

    Items are drawn as they are needed, by any thread. Unless it is `worthwhile`, no helper takes part.
    """
    helpers = parallel.workers() - 1 if worthwhile else 0
    if not helpers:
        yield from map(work, items)
        return
    shared = _Shared(work, items)
    try:
        with parallel.algebra_in_one_thread():
            for _ in range(helpers):
                threading.Thread(target=shared.feed_a_helper, daemon=True).start()
            yield from shared.outcomes()
    finally:
        shared.close()


def warm_up(*modules: str) -> None:
    """Have the helpers import these modules now, while the caller does the same."""
    with suppress(OSError):
        for _ in range(parallel.workers() - 1 - len(_idle)):
            _keep(_helpers.start(__name__, " ".join(modules)))


class _Shared(Generic[Item, Outcome]):
    """Items that go to whoever is free. The future of each gives a function that gives its outcome."""

    def __init__(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> None:
        self._work, self._items, self._lock = work, iter(items), threading.Lock()
        self._claimed: deque[Future[Callable[[], Outcome]]] = deque()

    def outcomes(self) -> Iterator[Outcome]:
        while True:
            if not (self._claimed and self._claimed[0].done()) and (claim := self._claim()):
                claim[1].set_result(_giving(self._work(claim[0])))
            elif self._claimed:
                yield self._claimed.popleft().result()()
            else:
                return

    def feed_a_helper(self) -> None:
        helper = None
        with suppress(Exception):
            helper = _take(self._work.__module__)
            _ask(helper, len, ())  # it gets no item before it has started
            while claim := self._claim():
                self._hand_over(helper, *claim)
            _keep(helper)
            return
        if helper:
            _helpers.stop(helper)

    def close(self) -> None:
        with self._lock:
            self._items = iter(())

    def _hand_over(self, helper: Helper, item: Item, future: Future[Callable[[], Outcome]]) -> None:
        try:
            future.set_result(_giving(_ask(helper, self._work, item)))
        except Exception:
            future.set_result(lambda: self._work(item))
            raise

    def _claim(self) -> tuple[Item, Future[Callable[[], Outcome]]] | None:
        future: Future[Callable[[], Outcome]] = Future()
        with self._lock:
            try:
                item = next(self._items)
            except StopIteration:
                return None
            except Exception as error:  # for the reader, in its turn
                future.set_exception(error)
                self._claimed.append(future)
                return None
            self._claimed.append(future)
        return item, future


def _giving(outcome: Outcome) -> Callable[[], Outcome]:
    return lambda: outcome


def _ask(helper: Helper, work: Callable[[Any], Outcome], item: Any) -> Outcome:
    assert helper.stdin and helper.stdout
    pickle.dump((work, item), helper.stdin, pickle.HIGHEST_PROTOCOL)
    helper.stdin.flush()
    outcome: Outcome = pickle.load(helper.stdout)
    return outcome


def serve(modules: str) -> None:
    """The helper's side. It ends with its caller, and at any error, which the caller then meets for itself."""
    answers = _helpers.answer_pipe()
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # each time that a pipe is full, its reader has to wait for the interpreter
            for pipe in (sys.stdin, answers):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    for module in modules.split():
        import_module(module)
    while True:
        work, item = pickle.load(sys.stdin.buffer)
        pickle.dump(work(item), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def _take(modules: str) -> Helper:
    with _lock:
        for helper, (process, timer) in _idle.items():
            if process == os.getpid():
                timer.cancel()
                del _idle[helper]
                return helper
    return _helpers.start(__name__, modules)


def _keep(helper: Helper) -> None:
    timer = threading.Timer(_IDLE_S, _dismiss, [helper])
    timer.daemon = True
    with _lock:
        _idle[helper] = os.getpid(), timer
        timer.start()


def _dismiss(helper: Helper) -> None:
    with _lock:
        process, _ = _idle.pop(helper, (None, None))
    if process == os.getpid():
        _helpers.stop(helper)


@atexit.register
def _dismiss_all() -> None:
    for helper in list(_idle):
        _dismiss(helper)
