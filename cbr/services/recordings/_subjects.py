"""The subjects of the recordings that an account may see, and the words in use about them."""

from collections import Counter
from dataclasses import dataclass

from cbr.models import StoredRecording, Subject
from cbr.services.base.access import Actor, Role, require
from cbr.services.library import visit_fields
from cbr.services.recordings import recordings

_MOST_OFFERED = 30


@dataclass(frozen=True)
class Listed:
    """A subject with their recordings, the latest first. Each property is the latest that is known."""

    subject: Subject
    recordings: list[StoredRecording]

    @property
    def label(self) -> str:
        return next((one.label for one in self.recordings if one.label), "")

    @property
    def sex(self) -> str:
        return next((one.sex for one in self.recordings if one.sex), "")

    @property
    def age_years(self) -> float | None:
        return next((one.age_years for one in self.recordings if one.age_years is not None), None)

    @property
    def treatment(self) -> str:
        return self._latest(visit_fields.TREATMENT)

    @property
    def outcome(self) -> str:
        return self._latest(visit_fields.OUTCOME)

    def mentions(self, words: list[str]) -> bool:
        """Whether each word is in the pseudonym, a label, a field's text or a recording's name."""
        texts = (
            text for one in self.recordings for text in (one.name, one.label, *dict(one.fields).values())
        )
        whole = "\n".join([self.subject.pseudonym, *texts]).casefold()
        return all(word in whole for word in words)

    def _latest(self, role: str) -> str:
        fields = (pair for one in self.recordings for pair in one.fields)
        return next((text for name, text in fields if visit_fields.role_of(name) == role), "")


@dataclass(frozen=True)
class Vocabulary:
    """The labels in use, and the texts in use under each field's name. The commonest come first."""

    labels: list[str]
    fields: dict[str, list[str]]


def listed(actor: Actor, search: str = "", *, without_outcome: bool = False) -> list[Listed]:
    """Return the subjects that fit the search, the one seen last first."""
    require(actor, Role.CLINICIAN)
    # Searched here, since SQLite folds only ASCII and keeps the other letters of JSON as escapes.
    visible = recordings.visible_to(actor).exclude(subject=None).select_related("subject")
    found: dict[Subject, Listed] = {}
    lean = visible.only(
        "subject",
        "owner",
        "name",
        "label",
        "fields",
        "age_years",
        "sex",
        "recorded_on",
        "created_at",
        "synthetic",
    )
    for stored in sorted(lean, key=lambda one: (one.date, one.pk), reverse=True):
        assert stored.subject
        found.setdefault(stored.subject, Listed(stored.subject, [])).recordings.append(stored)
    words = search.casefold().split()
    return [one for one in found.values() if one.mentions(words) and not (without_outcome and one.outcome)]


def vocabulary(actor: Actor) -> Vocabulary:
    """Return what the recordings that the actor may see already use, so that it is spelt alike again."""
    labels: Counter[str] = Counter()
    texts: dict[str, Counter[str]] = {}
    for label, fields in recordings.visible_to(actor).values_list("label", "fields"):
        labels[label] += 1
        for name, text in fields:
            texts.setdefault(name, Counter())[text] += 1
    names = sorted(texts, key=lambda name: -texts[name].total())
    return Vocabulary(_commonest(labels), {name: _commonest(texts[name]) for name in names})


def _commonest(counts: Counter[str]) -> list[str]:
    return [text for text, _ in counts.most_common(_MOST_OFFERED) if text]
