from argparse import ArgumentParser
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import indexing, libraries, lookup


class Command(PulseCommand):
    help = "Bring the cases' descriptors up to date; it carries on where it was stopped"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--library", help="only this library (default: all)")
        parser.add_argument("--refit", action="store_true", help="also fit the similarity afresh")

    def run(self, **options: Any) -> None:
        name = options["library"]
        chosen = [lookup.named(COMMAND_LINE, name)] if name else libraries.visible_to(COMMAND_LINE)
        counts = {}
        for library in chosen:
            counts[library.name] = indexing.reindex(COMMAND_LINE, library, refit=options["refit"])
            with self.progress_bar(f"Indexing {library.name}") as progress:
                indexing.finish(library, progress)
        lines = [f"{name}: {count:,} cases brought up to date" for name, count in counts.items()]
        self.answer({"reindexed": counts}, lines)
