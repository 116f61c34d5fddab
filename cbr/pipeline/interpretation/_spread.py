"""The record of which segments follow which decisions."""

from dataclasses import dataclass
from typing import NamedTuple


class Follower(NamedTuple):
    """A segment that resembles the decided segment `source`, whose `label` is None if it is an artefact.

    `held` names what it is part of that keeps it from following, and is empty if it does follow.
    """

    number: int
    source: int
    label: str | None
    held: str = ""


@dataclass(frozen=True)
class Spread:
    """The undecided segments of one kind that follow a decision, and those that are held back, in order of time."""

    followers: tuple[Follower, ...] = ()
    held_back: tuple[Follower, ...] = ()

    def of(self, source: int) -> "Spread":
        """Those that resemble the decided segment of this number."""
        return Spread(
            tuple(one for one in self.followers if one.source == source),
            tuple(one for one in self.held_back if one.source == source),
        )
