"""The web server behind `serve`: waitress, which receives a whole request before Django sees any of it."""

import sys
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from waitress import create_server
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer
from waitress.utilities import Error, RequestEntityTooLarge

from signals.errors import InputError, shortage
from signals.readers import limits
from webui import failures
from webui.wsgi import application

_ENVELOPE_BYTES = 32 * 2**20  # around the files: the form's fields, and each file's heading


def create(host: str, port: int, threads: int) -> Any:
    """A server on every address of `host`. Its `effective_port` is that of the first."""
    _allow_many_open_files()
    sockets: dict[int, Any] = {}
    server = create_server(
        application,
        map=sockets,
        host=host,
        port=port,
        threads=threads,
        ident="PulseCase",
        max_request_body_size=limits.MAX_FILE_BYTES + _ENVELOPE_BYTES,
        clear_untrusted_proxy_headers=not settings.PULSECASE_URL,
        asyncore_use_poll=True,  # `select` fails once over 1,023 files are open
    )
    listeners = [one for one in sockets.values() if isinstance(one, BaseWSGIServer)]
    if not port and len(listeners) > 1:
        server.close()
        raise InputError(
            f"{host} has several addresses, which --port 0 would give different ports; name a port."
        )
    for listener in listeners:
        listener.channel_class = _Channel
    server.effective_port = listeners[0].effective_port
    return server


def _allow_many_open_files() -> None:
    """Raise the process's limit on open files.

    Django holds each file of an upload open, and the usual allowance is lower than our limit on files.
    """
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 5 * limits.MAX_ARCHIVE_FILES
        if 0 <= soft < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))


class _Refusal(Error):
    """A refusal by the server, answered as the application would, with a page or with JSON."""

    def __init__(self, parser: "_Parser", code: int, title: str, sentence: str) -> None:
        request = HttpRequest()
        request.path = parser.path
        request.META = {f"HTTP_{name}": value for name, value in parser.headers.items()}
        self._answer = failures.problem(request, code, title, sentence)

    def to_response(self, ident: str | None = None) -> tuple[str, list[tuple[str, str]], bytes]:
        answer = self._answer
        return f"{answer.status_code} {answer.reason_phrase}", list(answer.items()), answer.content


class _Body(OverflowableBuffer):
    """The body of a request. On a full disk it drops the rest, so that the sender can finish and hear why."""

    shortage = ""

    def append(self, data: bytes) -> None:
        if self.shortage:
            return
        try:
            super().append(data)
        except (OSError, MemoryError) as error:
            if not shortage(error):
                raise
            self.shortage = shortage(error)
            with suppress(OSError):
                self.close()
            super().__init__(self.overflow)
            self.buf = None


class _Parser(HTTPRequestParser):
    error: Error | None

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed: int = super().received(data)
        if isinstance(self.error, RequestEntityTooLarge):
            sentence = (
                f"The upload is over the limit of {limits.in_words(limits.MAX_FILE_BYTES)}; "
                "export a shorter stretch or fewer channels."
            )
            self.error = _Refusal(self, 413, "Too much at once", sentence)
        elif self.completed and self.body_rcv is not None and self.body_rcv.buf.shortage:
            self.error = _Refusal(self, failures.INSUFFICIENT_STORAGE, "No room", self.body_rcv.buf.shortage)
        return consumed


class _Channel(HTTPChannel):
    parser_class = _Parser
