"""Tags for pages that show many cases."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString
from numpy.typing import ArrayLike

from cbr.models import Analysis, Library
from cbr.services.library import libraries, public_sets, starters, visit_fields
from signals import kinds
from signals.kinds import visit
from signals.segment.types import Segment
from webui import charts

register = template.Library()

_WIDTH, _HEIGHT, _MOST_POINTS = 300, 100, 160
# Stretched to the full height, a blunted or absent swing in heart rate would pass for a normal one.
_LEAST_SPAN = {"bpm": 10.0}


@register.simple_tag
def sparkline(shape: Segment | ArrayLike, position: int | None = None) -> SafeString:
    """A small drawing of a segment or bare samples in a class's colour. A page can hold hundreds, unlike charts."""
    if isinstance(shape, Segment) and visit.PROTOCOL in shape.context and not visit.has_typical_breath(shape):
        return format_html('<span class="help">{}</span>', "no typical breath")
    samples, unit = (shape.samples, shape.unit) if isinstance(shape, Segment) else (shape, "")
    values = np.asarray(samples, dtype=float)
    x, y = charts.thinned(np.linspace(0, _WIDTH, len(values)), values, _MOST_POINTS)
    span = max(np.ptp(y), _LEAST_SPAN.get(unit, 0)) or 1
    heights = 0.5 + (y - y.min() - np.ptp(y) / 2) / span
    return format_html(
        '<svg class="sparkline" viewBox="0 -6 {} {}" preserveAspectRatio="none" aria-hidden="true"><polyline '
        'points="{}" fill="none" stroke="{}" stroke-width="1.8" stroke-linejoin="round" '
        'vector-effect="non-scaling-stroke"/></svg>',
        _WIDTH,
        _HEIGHT + 12,
        " ".join(f"{across:.0f},{up:.0f}" for across, up in zip(x, _HEIGHT * (1 - heights), strict=True)),
        charts.ACCENT if position is None else charts.colour(position),
    )


@register.inclusion_tag("curation/parts/starter_advice.html", takes_context=True)
def starter_advice(
    context: template.Context, analysis: Analysis, used: Sequence[Library] = ()
) -> dict[str, Any]:
    """How to get a real library, for the starter among those `used` (or the analysis's) that is easiest to replace."""
    found = [library for library in used or [analysis.library] if library.name in starters.NAMES]
    if not found:
        return {}
    starter = max(found, key=lambda library: bool(public_sets.of_kind(library.kind)))
    default = libraries.chosen_default(starter.kind)
    return {
        "starter": starter,
        "analysis": analysis,
        "roles": context.get("roles", ()),
        "default": default != starter and default,
        "public": public_sets.of_kind(starter.kind),
    }


@register.filter
def kind_title(kind: str) -> str:
    return kinds.get(kind).title


@register.filter
def treatment_and_outcome(fields: Mapping[str, str] | None) -> str:
    return "; ".join(text for name, text in visit_fields.in_order(fields) if visit_fields.role_of(name))
