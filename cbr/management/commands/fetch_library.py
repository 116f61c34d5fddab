from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import indexing, lookup, public_sets
from signals import kinds


class Command(PulseCommand):
    help = "Download a public database and build a library of it; a download carries on where it was stopped"

    def add_arguments(self, parser: ArgumentParser) -> None:
        offered = (f"{one.name} ({one.kind}, {one.size_mb} MB)" for one in public_sets.SETS.values())
        parser.add_argument("name", metavar="NAME", help=f"one of {', '.join(offered)}")
        self.add_options(parser)

    def add_options(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--library", help="the library to fill (default: the database's name)")
        add("--default", action="store_true", help="make it the default library of its kind")
        add("--records", nargs="+", default=[], metavar="NAME", help="only these (default: all)")
        add("--base-url", default="", help="a mirror's folder that holds RECORDS")
        add("--folder", type=Path, help="where the files are, or are to be kept (default: in PULSECASE_HOME)")

    def run(self, **options: Any) -> None:
        self.answer(*self.fetch(options["name"], options))

    def fetch(self, name: str, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        public = public_sets.named(name)
        library_name = lookup.to_fill(COMMAND_LINE, options["library"] or name, public.kind).name
        self.note(f"{public.credit}. {public.citation}. {public.licence}. About {public.size_mb} MB in all.")
        with self.progress_bar("Downloading") as progress:
            where = {option: options[option] for option in ("folder", "base_url", "records")}
            headers = public_sets.download(public, progress, **where)
        with self.progress_bar("Importing") as progress:
            library, imported = public_sets.build(
                COMMAND_LINE, public, headers, library_name, progress, as_default=options["default"]
            )
        for warning in imported.warnings:
            self.note(warning)
        with self.progress_bar("Indexing") as progress:
            indexing.finish(library, progress)
        added, duplicates = len(imported.case_ids), imported.duplicates
        counts = {
            "records": len(headers),
            "added": added,
            "duplicates": duplicates,
            "rejected": 0,
            "errors": [],
        }
        return {"library": library.name, **counts}, [
            f"{library.name}: {added:,} {kinds.get(public.kind).noun} cases added, {duplicates:,} were there already."
        ]
