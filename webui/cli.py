"""The `pulsecase` command."""

import atexit
import gc
import io
import os
import sys

# Python's own 700 has the collector walk, again and again, the modules and results that a command keeps anyway.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # spares the last collections, which free nothing that the exit would not
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webui.settings")
    _prepare_output(sys.stdout)
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    from cbr import VERSION

    if sys.argv[1:] in (["--version"], ["version"]):
        print(VERSION)
        return
    try:
        import django

        django.setup()
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    if sys.argv[1:] in ([], ["--help"], ["-h"], ["help"]):
        print(_overview())
        return
    execute_from_command_line(sys.argv)


def _prepare_output(stream: object) -> None:
    """Windows would double the carriage returns of CSV, and write a file or a pipe in its own code page."""
    if isinstance(stream, io.TextIOWrapper):
        keeps_encoding = stream.isatty() or "PYTHONIOENCODING" in os.environ
        stream.reconfigure(
            encoding=None if keeps_encoding else "utf-8", errors="backslashreplace", newline=""
        )


def _overview() -> str:
    from django.core.management import get_commands, load_command_class

    ours = sorted((name, app) for name, app in get_commands().items() if app in ("cbr", "webui"))
    lines = [f"  {name:<16}{load_command_class(app, name).help}" for name, app in ours]
    return "\n".join(["Usage: pulsecase COMMAND [--help]", "", *lines])
