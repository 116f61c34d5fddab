"""Filters for the figures of an audit."""

from collections.abc import Sequence

from django import template

from cbr.services import audits

register = template.Library()
points = register.filter(audits.points)


@register.filter
def interval(bounds: Sequence[float] | None) -> str:
    return "{:.1%} to {:.1%}".format(*bounds) if bounds else "no interval"


@register.filter
def kappa(value: float | None) -> str:
    return f"{value:z.2f}".replace("-", "−") if isinstance(value, float) else "–"
