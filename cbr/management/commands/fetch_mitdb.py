from argparse import ArgumentParser
from typing import Any

from cbr.management.commands import fetch_library


class Command(fetch_library.Command):
    help = "The same as fetch_library mitdb"

    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_options(parser)

    def run(self, **options: Any) -> None:
        facts, text = self.fetch("mitdb", options)
        self.answer({key: facts[key] for key in ("library", "records", "added", "duplicates")}, text)
