"""Revise and retain: clinicians' decisions, and the proposals that become cases."""

from cbr.services.review._spans import mark_span, remove_span

__all__ = ["mark_span", "remove_span"]
