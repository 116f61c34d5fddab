"""Finishing the deletions and erasures that are owed, and sweeping up after crashes."""

from cbr import jobs
from cbr.models import Subject
from cbr.services.base import orphans
from cbr.services.base.access import SYSTEM, Actor, Role, holds, require
from cbr.services.erasure import erasure, leftovers, mistakes
from cbr.services.recordings import attribution


def tidy(actor: Actor, *, unclaimed_too: bool = False) -> orphans.Sweep:
    require(actor, Role.ADMINISTRATOR)
    try:
        attribution.hand_over_those_left_behind()
        erasure.resume()
        mistakes.resume()
        attribution.forget_unused(Subject.objects.all())
    finally:
        swept = leftovers.clear(unclaimed_too=unclaimed_too)
    return swept


def outstanding(actor: Actor) -> list[str]:
    """What should be gone and is not. Only administrators are told."""
    return leftovers.outstanding() if holds(actor, Role.ADMINISTRATOR) else []


@jobs.chore
def _tidy_regularly() -> None:
    tidy(SYSTEM)
