"""A reader's side of a study. Nothing here reads a stored label, a suggestion or another reader's answer."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Count, QuerySet
from django.utils import timezone

from cbr.models import Case
from cbr.models.audits import ReaderStudy, StudyReader
from cbr.services.audits import _studies
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, holds, require
from cbr.services.library import class_names
from signals.errors import InputError
from signals.segment.types import Segment

_BEATS_BESIDE = 5


@dataclass(frozen=True)
class Progress:
    """The `numbers` of a study's cases in order, and those of them that the reader has `answered`."""

    numbers: list[int]
    answered: set[int]

    @property
    def waiting(self) -> list[int]:
        return [number for number in self.numbers if number not in self.answered]


def parts_of(actor: Actor) -> QuerySet[StudyReader]:
    """The actor's parts in studies, newest first."""
    require(actor, Role.CLINICIAN)
    return StudyReader.objects.filter(user=account(actor)).select_related("study__library").order_by("-pk")


def open_parts(actor: Actor) -> QuerySet[StudyReader]:
    """Those that wait to be handed in."""
    return parts_of(actor).filter(handed_in_at=None, study__closed_at=None)


def with_counts(parts: QuerySet[StudyReader]) -> list[tuple[StudyReader, int, int]]:
    """Each part with the number of its answers and of its cases."""
    sizes = ReaderStudy.objects.filter(pk__in=parts.values("study")).annotate(count=Count("cases"))
    size_of = dict(sizes.values_list("pk", "count"))
    return [(part, part.count, size_of[part.study_id]) for part in parts.annotate(count=Count("answers"))]


def part_in(actor: Actor, study_id: int) -> StudyReader:
    if part := parts_of(actor).filter(study=study_id).first():
        return part
    raise NotFound("There is no such study, or you are not one of its readers.")


def is_open(part: StudyReader) -> bool:
    return not (part.handed_in_at or part.study.closed_at)


def progress(part: StudyReader) -> Progress:
    numbers = list(part.study.cases.values_list("number", flat=True))
    return Progress(numbers, set(part.answers.values_list("case__number", flat=True)))


def own_answer(part: StudyReader, number: int) -> str | None:
    """By today's name of the class; empty for "cannot tell", and None before any answer."""
    answer = part.answers.filter(case__number=number).first()
    return None if answer is None else class_names.since(part.study.library, answer.revision)(answer.label)


def signal(study: ReaderStudy, number: int) -> tuple[Segment, list[Segment]]:
    """A case's segment, and for a beat the unbroken run of beats around it, as far as the library has them."""
    cases = Case.objects.defer("descriptors").filter(library=study.library_id)
    if not (case := cases.filter(pk__in=study.cases.filter(number=number).values("case")).first()):
        raise NotFound("This case is no longer part of the study; go on with the next.")
    near = cases.filter(subject=case.subject_id, pk__range=(case.pk - _BEATS_BESIDE, case.pk + _BEATS_BESIDE))
    segments = [one.segment for one in near] if "beat_s" in case.measures else []
    own = case.segment
    return own, [*_run_from(own, segments, "rr_before_ms", -1), *_run_from(own, segments, "rr_after_ms", 1)]


def answer(actor: Actor, study_id: int, number: int, class_id: int | None) -> None:
    """Give a case its class, or with None say that it cannot be told. It can be changed until it is handed in."""
    with transaction.atomic():
        part = _held(actor, study_id)
        if not is_open(part):
            raise Conflict("This reading is handed in or closed, so its answers can no longer be changed.")
        if _studies.put(part.study, number, part, class_id):
            # Without the class, since other readers may be able to open the trail.
            trail.record(
                actor, "study.answer", part.study, library=part.study.library, after={"number": number}
            )
        if holds(actor, *_studies.SEEING_LABELS):
            parts_of(actor).filter(pk=part.pk).update(could_look_up=True)


def hand_in(actor: Actor, study_id: int) -> None:
    """Make the reader's answers final. The last reader to do so closes the study."""
    with transaction.atomic():
        part = _held(actor, study_id)
        if not is_open(part):
            return
        if waiting := progress(part).waiting:
            raise InputError(
                f"Cases are still unread ({len(waiting)}); answer each, if only with “cannot tell”."
            )
        part.handed_in_at = timezone.now()
        part.save(update_fields=["handed_in_at"])
        trail.record(actor, "study.hand_in", part.study, library=part.study.library)
        if not part.study.readers.filter(handed_in_at=None).exists():
            _studies.end(actor, part.study)


def _held(actor: Actor, study_id: int) -> StudyReader:
    _studies.locked(part_in(actor, study_id).study)
    return part_in(actor, study_id)


def _run_from(beat: Segment, others: list[Segment], interval: str, direction: int) -> list[Segment]:
    """The beats that follow on from this one in a direction, each where the interval of the last puts it."""
    if not others or interval not in beat.measures:
        return []
    due_s = beat.measures["beat_s"] + direction * beat.measures[interval] / 1000
    for one in others:
        if abs(one.measures.get("beat_s", -1) - due_s) < 0.001:
            return [
                one,
                *_run_from(one, [other for other in others if other is not one], interval, direction),
            ]
    return []
