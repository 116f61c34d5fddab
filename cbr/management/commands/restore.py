from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.admin.backup import restore
from cbr.services.base.access import COMMAND_LINE


class Command(PulseCommand):
    help = "Restore a backup into this installation, on SQLite or PostgreSQL; stop the servers first"
    needs_database = False  # it may be damaged; the restore itself looks

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--replace", action="store_true", help="replace what is here, after saving it")

    def run(self, **options: Any) -> None:
        with self.progress_bar("Restoring") as progress:
            manifest = restore(COMMAND_LINE, options["file"], replace=options["replace"], progress=progress)
        if manifest["displaced"]:
            self.note(f"What was here is kept as {manifest['displaced']}.")
        self.answer(manifest, f"Restored the installation as of {manifest['created_at'][:19]} UTC.")
