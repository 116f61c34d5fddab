"""What the lab's three commands share: sending their results to a library."""

from argparse import ArgumentParser
from collections.abc import Callable, Mapping
from typing import Any

from cbr.management.base import PulseCommand
from cbr.models import Library
from cbr.services.admin import installation
from cbr.services.library import cases, indexing
from signals.errors import InputError


def add_library_flags(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--library", metavar="NAME", help=f"add the {what} to this library, made if missing")
    parser.add_argument("--label", metavar="CLASS", help="the class of those cases")


def check_library_flags(flags: Mapping[str, Any]) -> None:
    """Called before any work, so that a refusal leaves no file behind."""
    if bool(flags.get("library")) != bool(flags.get("label")):
        raise InputError("Cases need a library and a class; give both --library and --label.")


def add_to_library(
    command: PulseCommand, flags: Mapping[str, Any], add: Callable[[str, str], tuple[Library, cases.Added]]
) -> dict[str, int]:
    """Call `add(library, label)` if the flags ask for it, and return once the cases are searchable."""
    if not flags["library"]:
        return {}
    installation.prepare()
    library, added = add(flags["library"], flags["label"])
    with command.progress_bar("Indexing") as progress:
        indexing.finish(library, progress)
    return {"added": len(added.case_ids), "duplicates": added.duplicates}
