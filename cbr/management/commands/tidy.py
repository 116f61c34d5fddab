from argparse import ArgumentParser
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.admin import housekeeping
from cbr.services.base.access import COMMAND_LINE
from signals.errors import InputError


class Command(PulseCommand):
    help = "Finish owed deletions and erasures, and delete what crashes left behind"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--unclaimed",
            action="store_true",
            help="also delete the files without a row that another database or release 0.1.0 wrote; "
            "only if no other database uses this storage",
        )

    def run(self, **options: Any) -> None:
        swept = housekeeping.tidy(COMMAND_LINE, unclaimed_too=options["unclaimed"])
        unfinished = housekeeping.outstanding(COMMAND_LINE)
        unfinished += [f"The folder {name} cannot be deleted." for name in swept.stuck_folders]
        lines = [f"Found {len(swept.orphans):,} stored files to delete."]
        if swept.unclaimed:
            lines += ["These have no row here but may have one in another database:", *swept.unclaimed]
        self.answer({"orphans": swept.orphans, "unclaimed": swept.unclaimed, "unfinished": unfinished}, lines)
        if unfinished:
            raise InputError(f"{' '.join(unfinished)} Remove the cause and run this command again.")
