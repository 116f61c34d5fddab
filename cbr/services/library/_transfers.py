"""Fetching one file over HTTP: passing faults are tried again, and the others are named with their remedy."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field

import requests

from signals.errors import InputError

_PATIENCE_S = 60.0  # for the next byte
_PAUSES_S = (1.0, 4.0, 15.0)  # between tries
_LONGEST_PAUSE_S = 120.0
_MOST_BYTES = 2**29
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_OR_A_MIRROR = "or name a mirror in PULSECASE_PHYSIONET_URL"

Waiting = Callable[[float], None]
"""Told twice a second what share of the file has come. It may raise to stop the transfer."""


class NotOffered(InputError):
    """The server answers, but has no such file."""


@dataclass
class _Transfer:
    """The download of one file, on a connection of its own, so that one that stalls holds up no other."""

    url: str
    share: float = 0.0
    abandoned: threading.Event = field(default_factory=threading.Event)
    outcome: Future[bytes] = field(default_factory=Future)

    def run(self) -> None:
        try:
            self.outcome.set_result(self._read())
        except Exception as error:
            self.outcome.set_exception(error)

    def _read(self) -> bytes:
        with requests.get(self.url, stream=True, timeout=_PATIENCE_S) as response:
            response.raise_for_status()
            content, length = bytearray(), _number(response.headers.get("Content-Length", ""))
            for block in response.iter_content(2**16):
                if self.abandoned.is_set():
                    break
                content += block
                if len(content) > _MOST_BYTES:
                    raise InputError(
                        f"{self.url} is larger than any file of these databases; check the address."
                    )
                self.share = min(1.0, len(content) / length) if length else 0.0
            return bytes(content)


def get(url: str, waiting: Waiting) -> bytes:
    """The whole file. Raises `InputError` with the cause and the remedy."""
    pauses_s = list(_PAUSES_S)
    while True:
        try:
            return _once(url, waiting)
        except OSError as error:  # as all errors of requests are
            if not (pauses_s and _may_pass(error)):
                raise _explained(url, error) from error
            _pause(max(pauses_s.pop(0), _asked_pause_s(error)), waiting)


def _once(url: str, waiting: Waiting) -> bytes:
    """Try a download once, on a thread, so that the caller can stop while the server is silent."""
    transfer = _Transfer(url)
    threading.Thread(target=transfer.run, daemon=True).start()
    try:
        while wait([transfer.outcome], 0.5).not_done:
            waiting(transfer.share)
        return transfer.outcome.result()
    finally:
        transfer.abandoned.set()


def _pause(duration_s: float, waiting: Waiting) -> None:
    until = time.monotonic() + duration_s
    while (left_s := until - time.monotonic()) > 0:
        time.sleep(min(0.5, left_s))
        waiting(0.0)


def _response(error: OSError) -> requests.Response | None:
    return error.response if isinstance(error, requests.HTTPError) else None


def _is_untrusted(error: OSError) -> bool:
    return "CERTIFICATE_VERIFY_FAILED" in str(error) or "CA certificate bundle" in str(error)


def _may_pass(error: OSError) -> bool:
    if (response := _response(error)) is not None:
        return response.status_code in _PASSING
    broken = requests.ConnectionError | requests.Timeout | requests.exceptions.ChunkedEncodingError
    return isinstance(error, broken) and not _is_untrusted(error)


def _asked_pause_s(error: OSError) -> float:
    response = _response(error)
    return 0 if response is None else min(_number(response.headers.get("Retry-After", "")), _LONGEST_PAUSE_S)


def _number(header: str) -> int:
    return int(header) if header.isdecimal() else 0


def _explained(url: str, error: OSError) -> InputError:
    response = _response(error)
    status = 0 if response is None else response.status_code
    if status in (404, 410):
        return NotOffered(f"{url} was not found; give the address of the folder that holds it.")
    return InputError(f"{url} could not be downloaded, {_cause_and_remedy(error, status)}.")


def _cause_and_remedy(error: OSError, status: int) -> str:
    if status in _PASSING:
        return f"because the site is busy or out of order (HTTP {status}); try again later, {_OR_A_MIRROR}"
    if status == 407 or isinstance(error, requests.exceptions.ProxyError):
        return "because the proxy did not pass it on; check its address and sign-in in HTTPS_PROXY"
    if status:
        return (
            f"because the site or a firewall refused it (HTTP {status}); "
            f"ask your network's administrator to allow the address, {_OR_A_MIRROR}"
        )
    if _is_untrusted(error):
        return (
            "because the site's certificate could not be verified; if your network has its own certificate "
            "authority, name its PEM file in REQUESTS_CA_BUNDLE and restart PulseCase"
        )
    if _may_pass(error):
        return f"so PulseCase or that site may be offline; check the connection and try again, {_OR_A_MIRROR}"
    return f"because the address leads to no file ({type(error).__name__}); check it and any network sign-in"
