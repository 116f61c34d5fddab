"""Filters for the figures of an audit."""

from collections.abc import Sequence

from django import template

register = template.Library()


@register.filter
def points(difference: float | None) -> str:
    """A difference of two shares, in percentage points and with its sign."""
    return "–" if difference is None else f"{100 * difference:+z.1f}".replace("-", "−")


@register.filter
def interval(bounds: Sequence[float] | None) -> str:
    return "{:.1%} to {:.1%}".format(*bounds) if bounds else "no interval"
