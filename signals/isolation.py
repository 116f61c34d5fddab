"""Calling a parser in a helper process, so that whatever a file does to it, the caller lives on.

A library in C or Rust can abort its process, exhaust the memory or never return. Helpers are kept for the next
call, and speak one line of JSON each way.
"""

import atexit
import json
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from signals import _helpers
from signals._helpers import Helper
from signals.errors import AmbiguousInput, InputError, NoRoom, shortage

_MOST_IDLE = 2
_MEMORY_SHARE = 0.75  # of the machine or container; the rest is for the server

_idle: dict[int, list[Helper]] = {}  # by process, as a forked worker needs its own
_in_helper = False


def call(
    function: Callable[..., Any], *arguments: Any, limit_s: float, memory_bytes: int | None = None
) -> Any:
    """Call a module's function that takes and gives JSON values. Its `InputError` is raised here."""
    if _in_helper:
        _cap_memory(memory_bytes)
        return function(*arguments)
    with tempfile.TemporaryDirectory(prefix="pulsecase-") as scratch:
        name = f"{function.__module__}:{function.__name__}"
        answer = _ask([name, arguments, scratch, memory_bytes], limit_s)
    if "question" in answer:
        raise AmbiguousInput(*answer["question"])
    if "no_room" in answer:
        raise NoRoom(answer["no_room"])
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer["result"]


def warm_up(module: str) -> None:
    """Start a helper that imports `module` now, so that the first file does not wait for one."""
    _idle_helpers().append(_helpers.start(__name__, module))


def serve(module: str) -> None:
    """The helper's side. It ends when its caller does."""
    global _in_helper
    _in_helper = True
    answers = _helpers.answer_pipe()
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(
            "1000"
        )  # Linux, when short of memory, ends this one first
    for stop in (signal.SIGINT, signal.SIGTERM):  # meant for the server, which would blame the file
        signal.signal(stop, signal.SIG_IGN)
    resolve_name(module)
    for line in sys.stdin.buffer:
        name, arguments, tempfile.tempdir, memory_bytes = json.loads(line)
        _cap_memory(memory_bytes)
        answers.write(_answer(name, arguments).encode() + b"\n")
        answers.flush()


def _answer(name: str, arguments: list[Any]) -> str:
    answer: dict[str, Any]
    try:
        return json.dumps({"result": resolve_name(name)(*arguments)})
    except AmbiguousInput as error:
        answer = {"question": [error.question, error.option, error.choices]}
    except BaseException as error:  # a panic in Rust is no Exception
        if sentence := shortage(error):
            answer = {"no_room": sentence}
        elif isinstance(error, InputError):
            answer = {"refusal": str(error)}
        else:
            answer = {"refusal": f"The file made its reader fail ({type(error).__name__}); export it again."}
    return json.dumps(answer)


def _ask(request: list[Any], limit_s: float) -> dict[str, Any]:
    helper, line, overdue = _take(), b"", threading.Event()
    assert helper.stdin and helper.stdout

    def give_up() -> None:
        overdue.set()
        helper.kill()

    timer = threading.Timer(limit_s, give_up)
    timer.daemon = True
    timer.start()
    try:
        with suppress(OSError):
            helper.stdin.write(json.dumps(request).encode() + b"\n")
            helper.stdin.flush()
            line = helper.stdout.readline()
    finally:
        timer.cancel()
        if line.endswith(b"\n") and not overdue.is_set() and len(_idle_helpers()) < _MOST_IDLE:
            _idle_helpers().append(helper)
        else:
            _helpers.stop(helper)
    if line.endswith(b"\n"):
        return dict(json.loads(line))
    if overdue.is_set():
        raise InputError(
            f"Reading the file took over {limit_s:,.0f} s; export it again, or a shorter stretch."
        )
    raise InputError(
        "Reading the file used up the memory or crashed its reader; export a shorter stretch, or another format."
    )


def _idle_helpers() -> list[Helper]:
    return _idle.setdefault(os.getpid(), [])


def _take() -> Helper:
    with suppress(IndexError):
        while (helper := _idle_helpers().pop()).poll() is not None:
            _helpers.stop(helper)
        return helper
    return _helpers.start(__name__, __name__)


@atexit.register
def _stop_idle() -> None:
    while _idle_helpers():
        _helpers.stop(_idle_helpers().pop())


def _cap_memory(most_bytes: int | None) -> None:
    if sys.platform != "linux":  # elsewhere the limit does not cover mapped memory
        return
    import resource

    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    caps = [int(_MEMORY_SHARE * min(sizes)), most_bytes, hard]
    resource.setrlimit(resource.RLIMIT_DATA, (min(cap for cap in caps if cap and cap > 0), hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core file would hold the recording
