from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.base.access import COMMAND_LINE
from cbr.services.erasure import erasure
from signals.errors import InputError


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
            done = "The subject was erased" if not found.unfinished else "The erasure has begun"
            text = f"{done}, with {found}. Earlier backups and exports still hold the subject."
        else:
            found = erasure.footprint(COMMAND_LINE, options["pseudonym"])
            text = f"The subject has {found}. Nothing was erased; add --yes to erase for good."
        if found.mentions and not options["mentions"]:
            places = ", ".join(f"{place.lower()} ({count:,})" for place, count in found.mentions.items())
            self.note(f"The pseudonym was also found in {places}; --mentions strikes it from what remains.")
        if found.unclaimed_files:
            self.note(
                f"{found.unclaimed_files:,} stored files that no row refers to may be another database's, "
                "and were left; see pulsecase tidy --help."
            )
        self.answer({"erased": options["yes"] and not found.unfinished, **asdict(found)}, text)
        if found.unfinished:
            raise InputError(
                f"The erasure is not finished. {' '.join(found.unfinished)} "
                "A running server keeps trying; or repeat this command with --yes."
            )
