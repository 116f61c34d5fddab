"""What is known of a visit, for the head of a recording's pages."""

from typing import Any

from django import template

from cbr.models import StoredRecording
from cbr.services.library import visit_fields

register = template.Library()

_AT_A_GLANCE = 4


@register.inclusion_tag("subjects/known.html", takes_context=True)
def known_of(context: template.Context, recording: StoredRecording) -> dict[str, Any]:
    """Show the label and the fields, with the treatment and the outcome first."""
    fields = sorted(recording.fields, key=lambda pair: not visit_fields.role_of(pair[0]))
    request = context["request"]
    return {
        "recording": recording,
        "first": fields[:_AT_A_GLANCE],
        "others": fields[_AT_A_GLANCE:],
        "own": recording.owner_id == request.user.pk,
        "here": request.get_full_path() if request.method == "GET" else "",
    }
