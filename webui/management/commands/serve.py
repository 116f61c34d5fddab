import logging
import signal
import sys
import threading
from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from django.conf import settings
from django.db import connection
from django.urls import reverse

from cbr.jobs.threads import Background
from cbr.management.base import PulseCommand
from cbr.services.admin import accounts
from cbr.services.library import starters
from signals import isolation
from signals.errors import InputError
from webui import server as web_server

log = logging.getLogger(__name__)

# After each query or file access, a request waits this long for a busy job's thread to let go of the interpreter.
_TURN_OF_A_JOB_S = 0.0005


def _load_before_threads_start() -> None:
    """Import the large packages while there is only one thread.

    Two threads that import parts of one large package can each see the other's part half made.
    """
    for name in (
        settings.ROOT_URLCONF,
        "webui.celery",
        "scipy.signal",
        "sklearn.tree",
        "sklearn.manifold",
        "sklearn.cluster",
        "wfdb",
    ):
        import_module(name)


def _prepare_starters() -> None:
    """Make the starter libraries.

    Their fits follow as jobs. A request that needs one sooner makes it itself.
    """
    try:
        for name in starters.NAMES:
            starters.ensure(name)
    except Exception:
        log.warning("The starter libraries will be made when they are first needed.", exc_info=True)
    finally:
        connection.close()


def _in_an_address(host: str) -> str:
    if host == "*":
        return "127.0.0.1"
    return f"[{host.strip('[]')}]" if ":" in host else host


class Command(PulseCommand):
    help = "Start the web server"
    offers_json = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes any free port")
        parser.add_argument(
            "--host", default="127.0.0.1", help="the address to listen on (default: this computer only)"
        )
        parser.add_argument("--threads", type=int, default=8, help="requests served at once (default 8)")

    def run(self, **options: Any) -> None:
        server = self._listen(options["host"], options["port"], options["threads"])
        isolation.warm_up("signals.readers.guarded")
        _load_before_threads_start()
        address = (
            settings.PULSECASE_URL or f"http://{_in_an_address(options['host'])}:{server.effective_port}"
        )
        self.stdout.write(f"PulseCase is running at {address}/ (Ctrl+C stops it)")
        if token := accounts.setup_token():
            self.stdout.write(
                f"Create the first account at {address}{reverse('accounts:set-up', args=[token])}"
            )
        self.stdout.flush()
        if not settings.REDIS_URL:
            sys.setswitchinterval(_TURN_OF_A_JOB_S)
        Background().start()
        threading.Thread(target=_prepare_starters, name="starters", daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        server.run()

    def _listen(self, host: str, port: int, threads: int) -> Any:
        try:
            return web_server.create("127.0.0.1" if host == "localhost" else host, port, threads)
        except InputError:
            raise
        except (OSError, ValueError, OverflowError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"Cannot listen on {host}:{port} ({cause}); choose another with --port."
            ) from None
