"""What the commands share that take one recording or a folder of them."""

from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.analysis.batches import Outcome
from signals.errors import InputError
from signals.readers import records_among


class FolderCommand(PulseCommand):
    """Subclasses write `run_one` and `run_many`. `table_start` is how the CSV that they write begins."""

    table_start = b""
    no_result: dict[str, Any] = {}

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "paths", nargs="+", metavar="PATH", help="a file, a record's files, a folder, or - for a pipe"
        )
        parser.add_argument(
            "--output",
            "--csv",
            "--out",
            "-o",
            type=Path,
            help="write CSV here; a folder's is otherwise printed",
        )

    def run(self, **flags: Any) -> None:
        paths, output = [Path(path) for path in flags["paths"]], flags["output"]
        files = records_among(paths)
        if len(files) > 1 or any(path.is_dir() for path in paths):
            if not (files := self._without_earlier_output(files, output)):
                raise InputError("The folder holds no recordings; check its name.")
            self.run_many(files, flags)
        elif output and output.resolve() in [path.resolve() for path in paths]:
            raise InputError("The output would overwrite the recording; give --output another name.")
        else:
            self.run_one(flags)

    def run_one(self, flags: dict[str, Any]) -> None:
        raise NotImplementedError

    def run_many(self, files: dict[str, Path], flags: dict[str, Any]) -> None:
        raise NotImplementedError

    def in_brief(self, result: dict[str, Any]) -> str:
        """What is said of each file of a folder as it is done."""
        raise NotImplementedError

    def tabulate(
        self,
        outcomes: Iterable[Outcome],
        as_csv: Callable[[Iterable[Outcome]], Iterable[str]],
        total: int,
        output: Path | None,
    ) -> list[dict[str, Any]]:
        """Write or print the table as the outcomes come, and give what --json says of each file."""
        reports: list[dict[str, Any]] = []

        def reported() -> Iterator[Outcome]:
            for number, outcome in enumerate(outcomes, 1):
                said = self.in_brief(outcome.result) if outcome.result else outcome.error
                self.note(f"[{number}/{total}] {outcome.file}: {said}")
                result = outcome.result or self.no_result
                reports.append(
                    {"file": outcome.file, "error": outcome.error or None} | (result if self.as_json else {})
                )
                yield outcome

        if output:
            write(output, as_csv(reported()))
        else:
            for line in as_csv(reported()):
                self.stdout.write("" if self.as_json else line, ending="")
        failed = sum(bool(report["error"]) for report in reports)
        if failed == len(reports):
            raise InputError(f"None of the {failed} recordings could be analysed; the reasons are above.")
        self.note(
            f"{len(reports) - failed} analysed, {failed} failed" + (f"; see {output}." if output else ".")
        )
        return reports

    def _without_earlier_output(self, files: dict[str, Path], output: Path | None) -> dict[str, Path]:
        """The output may lie in the folder and be written again, but it may not replace a recording."""
        kept = {
            name: path for name, path in files.items() if not (output and path.resolve() == output.resolve())
        }
        if output and len(kept) < len(files):
            with output.open("rb") as file:
                if not file.read(40).removeprefix(b"\xef\xbb\xbf").startswith(self.table_start):
                    raise InputError("The output would overwrite a recording; give --output another name.")
        return kept


def write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(lines)
