"""Switching the rules that can overrule a library's votes off and on."""

from django.db import transaction

from cbr.models import Library
from cbr.pipeline.interpretation import Rules
from cbr.services.base import trail
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import libraries
from signals.errors import InputError


def switch_rule(actor: Actor, library: Library, name: str, *, on: bool) -> None:
    """Put one rule of the library's kind in force, or out of it. The others stay as they are."""
    require(actor, Role.CURATOR)
    if name not in Rules.of_kind(library.kind):
        raise InputError(f"No rule {name[:50]!r} acts on {library.name!r}; choose one on the library's page.")
    with transaction.atomic():
        libraries.lock(library)
        if on == (name not in library.rules_off):
            return
        library.rules_off = sorted({*library.rules_off} ^ {name})
        library.save(update_fields=["rules_off"])
        libraries.advance(library)
        before, after = {"in_force": not on}, {"rule": name, "in_force": on}
        trail.record(actor, "library.rule", library, library=library, before=before, after=after)
