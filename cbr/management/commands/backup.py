from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.admin.backup import back_up
from cbr.services.base.access import COMMAND_LINE


class Command(PulseCommand):
    help = "Write the whole installation to one file; the server may keep running"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run(self, **options: Any) -> None:
        with self.progress_bar("Backing up") as progress:
            manifest = back_up(COMMAND_LINE, options["file"], progress)
        if manifest["vanished"]:
            self.note(f"{manifest['vanished']:,} stored files were missing, so the backup lacks them too.")
        rows = sum(manifest["tables"].values())
        self.answer(manifest, f"{rows:,} rows and {manifest['files']:,} files are in {options['file']}.")
