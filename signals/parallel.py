"""Sharing long work among the processor's cores, by threads: NumPy and SciPy let go of the interpreter."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 4  # more would only wait for the interpreter, each with its own working memory
_FEWEST_ITEMS = 4


def in_order(work: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """As `map`, with a few items worked on ahead of the reader. `work` must not use the database."""
    threads = workers()
    if threads == 1 or len(items) < _FEWEST_ITEMS:
        yield from map(work, items)
        return
    with algebra_in_one_thread(), ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[Outcome]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def workers() -> int:
    """How many threads or processes share long work."""
    return min(_cores(), _MOST_THREADS)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Algebra:
    """The threads of the linear algebra library would fight ours. Their number is one setting for the process."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.RLock(), 0, ExitStack()

    @contextmanager
    def in_one_thread(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


algebra_in_one_thread = _Algebra().in_one_thread
