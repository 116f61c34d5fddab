"""The synthetic libraries that make every kind of analysis work on a new installation."""

from importlib import import_module

from django.db import transaction

from cbr.models import Case, Library
from cbr.pipeline.rankers import STARTERS
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from signals.errors import InputError

NAMES = STARTERS

_DESCRIPTION = "Synthetic cases from a seeded generator. The classes describe shapes, not diseases."


def ensure(name: str) -> Library:
    """The starter library, made now if it is missing. Its indexing is queued."""
    if library := Library.objects.filter(name=name).first():
        return library
    generator = import_module(f"fixtures.{NAMES[name]}_starter")
    new_cases = [
        cases.NewCase(label, segment, subject, origin=Case.Origin.SYNTHETIC, origin_note=f"{name} generator")
        for label, subject, segment in generator.generate()
    ]
    with transaction.atomic():
        try:
            library = libraries.create(SYSTEM, name, NAMES[name], _DESCRIPTION)
        except InputError:  # another process was quicker
            return Library.objects.get(name=name)
        cases.add(SYSTEM, library, new_cases, generator.CLASSES)
    return library


def default_for(kind: str) -> Library | None:
    """The library that an analysis of this kind uses unless the user chooses another."""
    name = f"{kind}-starter"
    return ensure(name) if name in NAMES else Library.objects.filter(kind=kind).first()
