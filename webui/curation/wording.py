"""Events of the trail in plain words."""

from dataclasses import dataclass
from typing import Any

from django.urls import reverse

from cbr.models import Event

_TITLES = {
    "account.create": "Account created",
    "account.edit": "Account changed",
    "analysis.start": "Analysis started",
    "audit.export": "Audit exported",
    "audit.freeze": "Test set frozen",
    "audit.start": "Audit started",
    "case.confirm": "Label confirmed",
    "case.fields": "Case's fields changed",
    "case.merge": "Case moved by a merge",
    "case.relabel": "Case relabelled",
    "case.relabel_with_visit": "Case relabelled with its visit",
    "case.restore": "Case restored",
    "case.retire": "Case retired",
    "case.subject": "Case's subject changed",
    "case.supersede": "Case retired by a new version of the starter",
    "cases.add": "Cases added",
    "cases.erase": "Cases erased",
    "class.add": "Class added",
    "class.edit": "Class changed",
    "class.merge": "Classes merged",
    "class.remove": "Class removed",
    "decision.record": "Decision recorded",
    "decision.undo": "Decision undone",
    "library.condense": "Library condensed",
    "library.copy": "Library copied",
    "library.create": "Library created",
    "library.default": "Default library changed",
    "library.edit": "Library changed",
    "library.export": "Library exported",
    "library.import": "Export imported",
    "library.refit": "Refit asked for",
    "library.rule": "Rule switched",
    "library.upgrade": "New version of the starter taken up",
    "pressure.configure": "Pressure settings changed",
    "pressure.mark": "Stretches marked",
    "proposal.approve": "Proposal approved",
    "proposal.reject": "Proposal rejected",
    "proposal.reopen": "Review undone",
    "proposal.visit": "Visit proposed",
    "proposal.withdraw": "Proposal withdrawn",
    "span.mark": "Span marked by hand",
    "span.remove": "Marked span removed",
    "recording.add": "Recording added",
    "recording.edit": "Recording changed",
    "recording.date": "Recording's date changed",
    "recording.delete": "Recording deleted",
    "recording.download": "Recording downloaded",
    "recording.open": "Recording opened",
    "recording.person": "Age or sex given",
    "recording.details": "Label or fields changed",
    "recording.spectral": "Bands or detrending set",
    "recording.landmarks": "Landmarks moved",
    "recording.phases": "Phases marked",
    "report.sign": "Report signed",
    "spectrum.add": "Spectrum added",
    "spectrum.delete": "Spectrum deleted",
    "study.answer": "Case read blind",
    "study.close": "Reader study closed",
    "study.draw": "Reader study drawn",
    "study.hand_in": "Reading handed in",
    "study.settle": "Dispute settled",
    "subject.erase": "Subject erased",
    "token.issue": "Token issued",
    "token.revoke": "Token revoked",
    "wavelet.add": "Wavelet added",
    "wavelet.average": "Events averaged into a wavelet",
}
_NOUNS = {
    "caseclass": "class",
    "storedrecording": "recording",
    "auditrun": "audit",
    "readerstudy": "reader study",
    "user": "account",
}


@dataclass(frozen=True)
class Told:
    """An event of the trail in words.

    `changes` holds each fact's name, its value before and its value after; None where it has only one.
    """

    event: Event
    title: str
    target: str
    url: str
    changes: list[tuple[str, str | None, str | None]]


def title(action: str) -> str:
    return _TITLES.get(action) or action.replace(".", ": ").replace("_", " ").capitalize()


def told(event: Event) -> Told:
    changes = []
    for name in {**event.before, **event.after}:
        before, after = (_value(side[name]) if name in side else None for side in (event.before, event.after))
        if {before, after} - {None, "none"}:
            changes.append(
                (name.replace("_", " "), None if after and before in (after, "none") else before, after)
            )
    noun = _NOUNS.get(event.object_type, event.object_type)
    target = "" if noun == "library" else f"{noun} {event.object_id}"
    url = reverse("curation:case", args=[event.object_id]) if noun == "case" else ""
    return Told(event, title(event.action), target, url, changes)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        value = [f"{name} {_value(item)}" for name, item in value.items()]
    if isinstance(value, list):
        value = ", ".join(map(_value, value))
    return "none" if value in (None, "") else str(value)
