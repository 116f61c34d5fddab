from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.base import scratch
from cbr.services.base.access import COMMAND_LINE
from cbr.services.curation import exports
from cbr.services.library import lookup
from signals.errors import InputError


class Command(PulseCommand):
    help = "Write a library to a zip file that import_cases reads again whole"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--library", required=True)
        parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")

    def run(self, **options: Any) -> None:
        path: Path = options["file"]
        library = lookup.named(COMMAND_LINE, options["library"])
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"An export cannot be written to {path}; name a file in a folder that exists.")
        if path.exists() and not options["overwrite"]:
            raise InputError(f"{path} exists; choose another name or add --overwrite.")
        with scratch.draft_beside(path) as draft:
            with draft.open("wb") as file:
                count = exports.export(COMMAND_LINE, library, file)
            draft.replace(path)
        self.answer(
            {"library": library.name, "revision": library.revision, "cases": count},
            f"{count:,} cases of {library.name}, at revision {library.revision}, are in {path}.",
        )
