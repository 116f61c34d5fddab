"""The synthetic libraries that make every kind of analysis work on a new installation."""

from importlib import import_module
from types import ModuleType

from django.db import transaction

from cbr.models import Case, Library
from cbr.pipeline import announce_starter
from cbr.pipeline.rankers import STARTERS
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries, starter_versions
from signals.errors import InputError

NAMES = STARTERS

_DESCRIPTION = "Synthetic cases from a seeded generator. The classes describe shapes, not diseases."


def ensure(name: str) -> Library:
    """The starter library, made now if it is missing, or brought to this release's version. Its indexing is queued."""
    generator = import_module(f"fixtures.{NAMES[name]}_starter")
    version = getattr(generator, "VERSION", 1)
    if library := Library.objects.filter(name=name).first():
        if library.starter_version < version and starter_versions.was_generated(library):
            starter_versions.take_up(library, version, _cases(name, version, generator), generator.CLASSES)
        return library
    announce_starter(name)
    new_cases = _cases(name, version, generator)
    with transaction.atomic():
        try:
            library = libraries.create(SYSTEM, name, NAMES[name], _DESCRIPTION)
        except InputError:  # another process was quicker
            return Library.objects.get(name=name)
        library.starter_version = version
        library.save(update_fields=["starter_version"])
        cases.add(SYSTEM, library, new_cases, generator.CLASSES)
    return library


def default_for(kind: str) -> Library | None:
    """The library that an analysis of this kind uses unless the user chooses another."""
    name = default_name(kind)
    if name in NAMES:
        return ensure(name)
    of_kind = Library.objects.filter(kind=kind)
    return of_kind.filter(name=name).first() or of_kind.first()


def default_name(kind: str) -> str:
    """Of the library that a curator has chosen for this kind, or else of its starter, which need not be made yet."""
    chosen = libraries.chosen_default(kind)
    return chosen.name if chosen else f"{kind}-starter"


def _cases(name: str, version: int, generator: ModuleType) -> list[cases.NewCase]:
    """From the second version on they have ids, or one with an earlier version's samples would be a duplicate."""
    note = starter_versions.origin_note(name, version)
    return [
        cases.NewCase(
            label, segment, subject, f"v{version}-{number}" * (version > 1), Case.Origin.SYNTHETIC, note
        )
        for number, (label, subject, segment) in enumerate(generator.generate(), 1)
    ]
