"""Revise and retain: clinicians' decisions, and the proposals that become cases."""

from cbr.services.review import _corrections as corrections
from cbr.services.review._own_proposals import own_counts, own_proposals, with_first
from cbr.services.review._proposed_visits import propose_visit, proposed_visits, withdraw_visit
from cbr.services.review._spans import mark_span, remove_span

__all__ = [
    "corrections",
    "mark_span",
    "own_counts",
    "own_proposals",
    "propose_visit",
    "proposed_visits",
    "remove_span",
    "with_first",
    "withdraw_visit",
]
