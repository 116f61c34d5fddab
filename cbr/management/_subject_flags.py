"""The `--subjects` flag of the commands that take a folder of recordings."""

from argparse import ArgumentParser
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from signals.readers import Matching, SubjectTable, match_subjects, read_subject_table


def add_subject_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("what is known of the subjects").add_argument
    flag(
        "--subjects",
        type=Path,
        metavar="TABLE",
        help="a row for each recording: file, subject, and perhaps label, age, sex, date and other columns",
    )
    flag("--subjects-sheet", metavar="NAME", help="which sheet of that workbook")
    flag("--date-order", choices=["dmy", "mdy"], help="of its dates, where 01/02/2024 could be either")


def without_the_table(files: Mapping[str, Path], flags: Mapping[str, Any]) -> dict[str, Path]:
    """Return the files but for the subject table, which often lies among them."""
    table = flags["subjects"] and Path(flags["subjects"]).resolve()
    return {name: path for name, path in files.items() if path.resolve() != table}


def subject_table(flags: Mapping[str, Any]) -> SubjectTable:
    """Read the table that `--subjects` names."""
    return read_subject_table(
        flags["subjects"],
        date_order=flags["date_order"],
        sheet=flags["subjects_sheet"],
        encoding=flags.get("encoding"),
    )


def matched_subjects(
    files: Mapping[str, Path], flags: Mapping[str, Any], note: Callable[[str], None]
) -> Matching[str] | None:
    """Return each file's row, or None without `--subjects`. `note` is told what was assumed or left over."""
    if not flags["subjects"]:
        return None
    table = subject_table(flags)
    paths = {name: path.absolute() for name, path in without_the_table(files, flags).items()}
    matching = match_subjects(table, paths)
    matching.require_any()
    for remark in (*table.warnings, *matching.remarks()):
        note(remark)
    return matching
