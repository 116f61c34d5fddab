"""Starting and ending helper processes.

A helper is a new interpreter that imports only what it needs and never the caller's script. So it starts in the
same way on every system, from a script without a main guard, from a Celery worker and from a server's thread.
"""

import os
import subprocess
import sys
from contextlib import suppress
from typing import IO, TypeAlias

Helper: TypeAlias = "subprocess.Popen[bytes]"

_START = "import sys; sys.path[:] = sys.argv[2:]; from {} import serve; serve(sys.argv[1])"


def start(server: str, module: str) -> Helper:
    """A helper that runs `serve(module)` of the module `server`."""
    # Its standard error is dropped because a library's complaint can quote a recording.
    return subprocess.Popen(
        [sys.executable, "-c", _START.format(server), module, *map(os.path.abspath, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def answer_pipe() -> IO[bytes]:
    """In a helper, the pipe to its caller. From now on nothing that a library prints can pass for an answer."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return answers


def stop(helper: Helper) -> None:
    helper.kill()
    with suppress(OSError), helper:  # closes the pipes and waits
        pass
