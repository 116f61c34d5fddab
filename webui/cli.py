"""The `pulsecase` command."""

import io
import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webui.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may lie outside the terminal's code page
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


def _overview() -> str:
    from django.core.management import get_commands, load_command_class

    ours = sorted((name, app) for name, app in get_commands().items() if app in ("cbr", "webui"))
    lines = [f"  {name:<16}{load_command_class(app, name).help}" for name, app in ours]
    return "\n".join(["Usage: pulsecase COMMAND [--help]", "", *lines])
