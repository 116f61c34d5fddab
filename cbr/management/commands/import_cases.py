import tempfile
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from cbr.management._subject_flags import add_subject_flags, subject_table, without_the_table
from cbr.management.base import PulseCommand
from cbr.models import Case, Intake, Library
from cbr.pipeline import library_format
from cbr.services.base.access import COMMAND_LINE
from cbr.services.curation import Visits, exports, read_visits, settle_visits
from cbr.services.library import case_tables, cases, indexing, intakes, lookup, wfdb_records
from signals import kinds
from signals.errors import InputError
from signals.readers import ReadOptions, records_among
from signals.readers.options import DECIMALS

_ERRORS_SHOWN = 20


def _is(path: Path, test: Callable[[IO[bytes]], bool]) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return test(file)


def _records_in(path: Path, scratch: Path) -> list[Path]:
    if _is(path, wfdb_records.is_archive):
        return wfdb_records.unpacked(path, Path(tempfile.mkdtemp(dir=scratch)))
    return wfdb_records.annotated_records([path])


class Command(PulseCommand):
    help = "Add case tables, library exports, annotated WFDB records or visits to a library, and index them"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add(
            "paths",
            nargs="*",
            type=Path,
            metavar="PATH",
            help="a case table or a library export; "
            "for ecg, rhythm and strip also a .hea, or a folder or zip file of records; "
            "for visit, recordings or their folder, or none to update the fields from --subjects",
        )
        add("--library", required=True, help="created if there is none of this name")
        add("--kind", required=True, help=f"one of {', '.join(kinds.NAMES)}")
        add("--rate-hz", "--rate", type=float, help="samples a second in a table (rsa: 2 unless given)")
        add("--unit", help="of the samples in a table (rsa: bpm unless given, or ms or s)")
        add("--decimal", choices=list(DECIMALS), help="the decimal mark, where a table leaves it open")
        add("--encoding", help="the text encoding, where a table leaves it open")
        add("--sheet", help="the sheet of a workbook")
        origins = [Case.Origin.IMPORT.value, Case.Origin.PUBLIC.value, Case.Origin.SYNTHETIC.value]
        add("--origin", choices=origins, default=origins[0], help="where the labels come from")
        add("--credit", default="", help="the data set and the people who labelled it")
        add("--skip-bad-rows", action="store_true", help="import the good rows even if others are bad")
        add_subject_flags(parser)

    def run(self, **options: Any) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            self._import(options, Path(scratch))

    def _import(self, options: dict[str, Any], scratch: Path) -> None:
        kind = kinds.get(options["kind"]).name
        paths: list[Path] = options["paths"]
        if missing := [path for path in paths if not path.exists()]:
            raise InputError(f"There is no file {missing[0]}; check the path.")
        exported = [path for path in paths if _is(path, library_format.is_export)]
        paths = [path for path in paths if path not in exported]
        library, visits, records = lookup.to_fill(COMMAND_LINE, options["library"], kind), Visits(), {}
        if kind == kinds.VISIT and (paths or options["subjects"] or not exported):
            visits = self._read_visits(library, paths, options)
            new_cases = visits.cases
            errors = [f"{options['subjects'].name}, line {one.line}: {one.message}" for one in visits.errors]
        elif options["subjects"] or not options["paths"]:
            raise InputError(f"Give the files to import; --subjects goes only with --kind {kinds.VISIT}.")
        else:
            records = {path: _records_in(path, scratch) for path in paths}
            new_cases, errors = self._read_tables(
                [path for path in paths if not records[path]], kind, options
            )
        if errors and not (options["skip_bad_rows"] and new_cases):
            self._refuse(errors)
        headers = [header for found in records.values() for header in found]
        with intakes.opened(COMMAND_LINE, library) as intake:
            offered = self._stage_records(intake, headers, options) + self._stage(intake, exported, new_cases)
            action = "library.import" if exported else "cases.add"
            with intakes.publishing(COMMAND_LINE, intake, action) as case_ids:
                settle_visits(COMMAND_LINE, intake.library, visits.found)
                for path in exported[:1]:
                    with path.open("rb") as file:
                        exports.take_description(intake, file)
        with self.progress_bar("Indexing") as progress:
            indexing.finish(intake.library, progress)
        updated = visits.updated if kind == kinds.VISIT else None
        self._report(len(case_ids), offered - len(case_ids) - visits.updated, errors, updated)

    def _read_visits(self, library: Library, paths: list[Path], options: dict[str, Any]) -> Visits:
        if not options["subjects"]:
            raise InputError(
                "A visit needs its subject and its label; give them in a table, with --subjects."
            )
        files = without_the_table(records_among(paths), options)
        if not files and any(path.is_dir() for path in paths):
            raise InputError("The folder holds no recordings; check its name.")
        table = subject_table(options)
        with self.progress_bar(f"{len(files):,} recordings" if files else "Reading the table") as progress:
            visits = read_visits(
                library,
                table,
                {name: [path] for name, path in files.items()},
                ReadOptions.from_dict(options),
                progress,
                places={name: path.absolute() for name, path in files.items()},
                origin=options["origin"],
                origin_note=options["credit"],
            )
        for warning in visits.warnings:
            self.note(warning)
        return visits

    def _stage_records(self, intake: Intake, headers: list[Path], options: dict[str, Any]) -> int:
        if not headers:
            return 0
        kind, told = intake.library.kind, {"origin": options["origin"], "origin_note": options["credit"]}
        warnings: list[str] = []
        with self.progress_bar("Reading records") as progress:
            found = wfdb_records.cases_in(headers, kind, warnings, progress, **told)
            offered = cases.stage(COMMAND_LINE, intake, found, wfdb_records.cutter_of(kind).classes)
        for warning in warnings:
            self.note(warning)
        return offered

    def _stage(self, intake: Intake, exported: list[Path], new_cases: list[cases.NewCase]) -> int:
        offered = 0
        for path in exported:
            with path.open("rb") as file, self.progress_bar("Reading the export") as progress:
                offered += exports.stage(intake, file, progress)
        if new_cases:
            with self.progress_bar("Storing") as progress:
                offered += cases.stage(COMMAND_LINE, intake, new_cases, progress=progress)
        return offered

    def _read_tables(
        self, paths: list[Path], kind: str, options: dict[str, Any]
    ) -> tuple[list[cases.NewCase], list[str]]:
        new_cases, errors = [], []
        for path in paths:
            if path.is_dir():
                raise InputError(f"{path} is a folder with no WFDB record; name the case tables in it.")
            table = case_tables.prepare(
                path,
                kind,
                ReadOptions.from_dict(options),
                origin=options["origin"],
                origin_note=options["credit"],
            )
            new_cases += table.cases
            errors += [f"{path.name}, line {error.line}: {error.message}" for error in table.errors]
            for warning in table.warnings:
                self.note(f"{path.name}: {warning}")
        return new_cases, errors

    def _refuse(self, errors: list[str]) -> None:
        if self.as_json:
            self.answer({"added": 0, "duplicates": 0, "rejected": len(errors), "errors": errors}, "")
        self._list(errors)
        rows = "1 row is" if len(errors) == 1 else f"{len(errors):,} rows are"
        raise InputError(f"Nothing was imported because {rows} bad; mend the table or add --skip-bad-rows.")

    def _report(self, added: int, duplicates: int, errors: list[str], updated: int | None) -> None:
        self._list(errors)
        told, said = ({}, "") if updated is None else ({"updated": updated}, f"{updated:,} updated, ")
        self.answer(
            {"added": added, **told, "duplicates": duplicates, "rejected": len(errors), "errors": errors},
            f"{added:,} cases added, {said}{duplicates:,} already there, {len(errors):,} rejected.",
        )

    def _list(self, errors: list[str]) -> None:
        for error in errors[:_ERRORS_SHOWN]:
            self.note(error)
        if len(errors) > _ERRORS_SHOWN:
            self.note(f"… and {len(errors) - _ERRORS_SHOWN:,} more.")
