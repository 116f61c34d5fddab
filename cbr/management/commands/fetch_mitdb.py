from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from cbr.management.base import PulseCommand
from cbr.services.base.access import COMMAND_LINE
from cbr.services.library import ecg_records, indexing, lookup, mitdb


class Command(PulseCommand):
    help = "Download MIT-BIH and build an ECG library; it carries on where it was stopped"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--library", default="mitdb", help="the library to fill (default: mitdb)")
        parser.add_argument(
            "--records", nargs="+", default=[], metavar="NAME", help="only these (default: all)"
        )
        parser.add_argument("--base-url", default=mitdb.URL, help="a mirror's folder that holds RECORDS")
        parser.add_argument(
            "--folder", type=Path, help="where to keep the files (default: in PULSECASE_HOME)"
        )

    def run(self, **options: Any) -> None:
        folder = options["folder"] or Path(settings.PULSECASE_HOME) / "downloads" / "mitdb"
        with self.progress_bar("Downloading") as progress:
            headers = mitdb.download(folder, options["base_url"], options["records"], progress)
        with self.progress_bar("Importing") as progress:
            imported = ecg_records.import_records(
                COMMAND_LINE, options["library"], headers, progress, credit=mitdb.CREDIT
            )
        for warning in imported.warnings:
            self.note(warning)
        library = lookup.named(COMMAND_LINE, options["library"])
        with self.progress_bar("Indexing") as progress:
            indexing.finish(library, progress)
        added, duplicates = len(imported.case_ids), imported.duplicates
        self.answer(
            {"library": library.name, "records": len(headers), "added": added, "duplicates": duplicates},
            [
                f"{library.name}: {added:,} beats added, {duplicates:,} were there already.",
                f"{mitdb.CREDIT}.",
            ],
        )
