"""What every `pulsecase` command shares: a prepared installation, one-sentence errors, JSON and progress."""

import json
import re
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser, OutputWrapper
from django.db import DatabaseError, OperationalError

from cbr.pipeline import waits_told_to
from cbr.services.admin import installation
from cbr.services.base import files, scratch
from signals.arrays import Progress
from signals.errors import InputError, shortage

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f](?<!\r(?=\n))")


def _printable(text: str) -> str:
    """The text with its control characters spelt out as JSON does, apart from tabs and the ends of lines."""
    return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


class _PrintableOutput(OutputWrapper):
    """An output stream that spells out control characters.

    Markers and file names come from elsewhere, and a terminal would obey the escapes in them.
    """

    def write(self, msg: str = "", style_func: Any = None, ending: str | None = None) -> None:
        super().write(_printable(msg), style_func, ending)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line, ending="")


class PulseCommand(BaseCommand):
    """The base of every command. Subclasses write `add_arguments` and `run`."""

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        *(
            "--version",
            "--verbosity",
            "--settings",
            "--pythonpath",
            "--traceback",
            "--no-color",
            "--force-color",
        ),
    }
    needs_database = True
    offers_json = True

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        refuse = parser.error
        parser.error = lambda message: refuse(_printable(message))  # type: ignore[method-assign]
        if self.offers_json:
            _add_json_flag(parser)
        return parser

    def handle(self, *args: Any, **options: Any) -> None:
        error_style = self.stderr.style_func
        self.stdout, self.stderr = _PrintableOutput(self.stdout._out), _PrintableOutput(self.stderr._out)
        self.stderr.style_func = error_style
        self.as_json = options.get("json", False)
        try:
            self._run_prepared(options)
        except InputError as error:
            self._fail(str(error), error)
        except OperationalError as error:
            cause = str(error).strip().splitlines()[0]
            self._fail(
                shortage(error)
                or f"The database cannot be used ({cause}); check DATABASE_URL and PULSECASE_HOME.",
                error,
            )
        except DatabaseError as error:
            if type(error) is not DatabaseError:  # SQLite reports damage with the bare class
                raise
            self._fail(f"The database is damaged ({error}); restore a backup with restore --replace.", error)
        except MemoryError as error:
            self._fail(shortage(error), error)
        except BrokenPipeError:
            sys.exit(1)
        except OSError as error:
            sentence = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
            self._fail(shortage(error) or sentence, error)
        except KeyboardInterrupt as error:
            self._fail("Interrupted; run the command again to carry on.", error)

    def _run_prepared(self, options: dict[str, Any]) -> None:
        if self._called_from_command_line:  # type: ignore[attr-defined]
            scratch.hold_temporary_files()
        if self.needs_database and (copy := installation.prepare()):
            self.note(f"The database was upgraded; the earlier one is kept as {copy}.")
        try:
            with waits_told_to(self.note):
                self.run(**options)
        finally:
            files.settle()

    def run(self, **options: Any) -> None:
        raise NotImplementedError

    def answer(self, data: object, text: str | Iterable[str]) -> None:
        """Print `data` under --json, and otherwise the text or its lines."""
        if self.as_json:
            self.stdout.write(json.dumps(data, allow_nan=False))
        else:
            self.stdout.write(text if isinstance(text, str) else "\n".join(text))

    def note(self, message: str) -> None:
        """A warning or remark, on standard error."""
        self.stderr.write(message, style_func=str)

    @contextmanager
    def progress_bar(self, title: str) -> Iterator[Progress]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress as Bar

        with Bar(console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(escape(_printable(title)), total=1)
            try:
                yield lambda share: bar.update(task, completed=share)
            except BaseException:
                bar.remove_task(task)
                raise
            bar.update(task, completed=1)

    def _fail(self, message: str, cause: BaseException) -> None:
        if not self._called_from_command_line:  # type: ignore[attr-defined]
            raise CommandError(message) from cause
        self.stderr.write(message)
        sys.exit(1)


def _add_json_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON on standard output")
