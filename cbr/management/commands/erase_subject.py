from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.base.access import COMMAND_LINE
from cbr.services.erasure import erasure


class Command(PulseCommand):
    help = "Show what is held of a subject, and with --yes erase it for good"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("pseudonym", metavar="PSEUDONYM")
        parser.add_argument("--yes", action="store_true", help="erase; without it nothing changes")
        parser.add_argument(
            "--mentions", action="store_true", help="also strike the pseudonym from notes and descriptions"
        )

    def run(self, **options: Any) -> None:
        if options["yes"]:
            found = erasure.erase(COMMAND_LINE, options["pseudonym"], mentions_too=options["mentions"])
            text = f"The subject was erased, with {found}. Earlier backups and exports still hold it."
        else:
            found = erasure.footprint(COMMAND_LINE, options["pseudonym"])
            text = f"The subject has {found}. Nothing was erased; add --yes to erase for good."
        if found.mentions and not options["mentions"]:
            places = ", ".join(f"{place.lower()} ({count:,})" for place, count in found.mentions.items())
            self.note(f"The pseudonym was also found in {places}; --mentions strikes it from what remains.")
        self.answer({"erased": options["yes"], **asdict(found)}, text)
