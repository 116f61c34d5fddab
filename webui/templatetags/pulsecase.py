"""Tags and filters that every template has."""

import re
from datetime import datetime

from django import template
from django.utils.formats import date_format
from django.utils.html import format_html, json_script
from django.utils.safestring import SafeString

from cbr.pipeline import words
from signals.assumptions import is_routine
from signals.kinds.base import plural
from webui import charts

register = template.Library()


@register.simple_tag
def chart(figure: charts.Figure, description: str, id: str = "") -> SafeString:
    """A Plotly chart, with a description for readers who cannot see it."""
    return format_html(
        '<div class="chart" data-chart{} role="figure" aria-label="{}" style="min-height:{}px">{}</div>',
        format_html(' id="{}"', id) if id else "",
        description,
        figure["layout"].get("height", 320),
        json_script(charts.plain(figure)),
    )


@register.simple_tag
def class_chip(name: str, position: int | None = None) -> SafeString:
    shade = charts.UNFAMILIAR if position is None else charts.colour(position)
    return format_html('<span class="chip" style="--shade:{}">{}</span>', shade, name)


@register.filter
def percent(share: float | None, decimals: int = 0) -> str:
    return f"{share:.{decimals}%}" if isinstance(share, int | float) else "–"


@register.filter
def probability(share: float) -> str:
    """A percentage that never claims certainty."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


@register.filter
def portion(share: float) -> str:
    """A percentage that is 0% or 100% only when it truly is."""
    return probability(share) if 0 < share < 0.005 or 0.995 <= share < 1 else f"{share:.0%}"


@register.filter
def real_warnings(warnings: list[str]) -> list[str]:
    return [warning for warning in warnings if not is_routine(warning)]


@register.filter
def routine_assumptions(warnings: list[str]) -> list[str]:
    return list(filter(is_routine, warnings))


@register.filter
def without_flags(sentence: str) -> str:
    """A warning without the command-line options that it names in brackets."""
    return re.sub(r" \(--[^()]*\)", "", sentence)


clock = register.filter(words.clock)
duration = register.filter(words.duration)
register.filter(plural)


@register.filter(expects_localtime=True)
def when(moment: datetime | None) -> str:
    return date_format(moment, "j M Y, H:i") if moment else ""
