from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from fixtures import examples
from signals.errors import InputError


class Command(PulseCommand):
    help = "Write synthetic recordings and a table of labelled breaths, to try the other commands with"
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER", help="made if it is missing")
        parser.add_argument("--cohort", action="store_true", help="write a cohort of visits instead")

    def run(self, **flags: Any) -> None:
        made = examples.cohort() if flags["cohort"] else examples.files()
        files = {flags["folder"] / name: content for name, content in made.items()}
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists and holds something else; name another folder.")
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        self.answer({"files": list(map(str, files))}, (f"Wrote {path}" for path in files))
