"""Labelling unlabelled recordings a group of like segments at a time."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from django.db import transaction
from django.db.models import Count, Max, QuerySet, Sum

from cbr import jobs
from cbr.engine.curation import grouping
from cbr.models import Case, CaseClass, Library, StoredRecording
from cbr.models.curation import Labelling, LabellingGroup, LabellingSegment
from cbr.models.samples import unpack
from cbr.services.base import transactions
from cbr.services.base.access import Actor, Conflict, NotFound, Role, account, require
from cbr.services.base.names import clean_name
from cbr.services.curation import case_edits, classes
from cbr.services.library import cases, libraries
from cbr.services.recordings import recordings
from cbr.services.review import retention
from cbr.services.upkeep import labelling_groups
from signals.arrays import Floats, Ints
from signals.errors import InputError

_PARTS, _LATEST = 3, 8
_State = LabellingGroup.State


@dataclass(frozen=True)
class Offer:
    """A group to label. `shown` runs from its most typical segment to its least."""

    group: LabellingGroup
    shown: list[LabellingSegment]
    recordings: int
    suggestion: CaseClass | None


@dataclass(frozen=True)
class Tally:
    """How far a labelling is: groups and segments by state, segments by class id, and the latest steps."""

    groups: Counter[str]
    segments: Counter[str]
    by_class: Counter[int]
    latest: list[LabellingGroup]


def usable_recordings(actor: Actor, library: Library) -> list[StoredRecording]:
    """The curator's own and shared recordings whose channels can give the library's kind."""
    require(actor, Role.CURATOR)
    return [
        one
        for one in recordings.visible_to(actor).select_related("subject")
        if library.kind in one.allowed_kinds
    ]


def start(actor: Actor, library: Library, recording_ids: Collection[int]) -> Labelling:
    """Queue the cutting and grouping. Segments that are cases of the library already are left out."""
    require(actor, Role.CURATOR)
    if not recording_ids:
        raise InputError("No recording is chosen; choose at least one.")
    chosen = list(recordings.visible_to(actor).filter(pk__in=recording_ids))
    if len(chosen) < len(set(recording_ids)):
        raise NotFound("One of the recordings is gone, or not shared with you; choose again.")
    with transaction.atomic():
        labelling = library.labellings.create(created_by=account(actor))
        labelling.recordings.set(chosen)
        labelling.job = jobs.submit(labelling_groups.form, by=account(actor), labelling_id=labelling.pk)
        labelling.save(update_fields=["job"])
    return labelling


def own(actor: Actor) -> QuerySet[Labelling]:
    """Labellings show recordings, which are private, so each is its curator's, for as long as they are shared."""
    require(actor, Role.CURATOR)
    hidden = StoredRecording.objects.exclude(pk__in=recordings.visible_to(actor))
    labellings = Labelling.objects.filter(created_by=account(actor)).exclude(recordings__in=hidden)
    return labellings.select_related("library", "job")


def get(actor: Actor, labelling_id: int) -> Labelling:
    if labelling := own(actor).filter(pk=labelling_id).first():
        return labelling
    raise NotFound("There is no such labelling of yours.")


def tally(labelling: Labelling) -> Tally:
    sizes = labelling.groups.values_list("state", "case_class").annotate(Count("pk"), Sum("size"))
    groups, segments, by_class = Counter[str](), Counter[str](), Counter[int]()
    for state, class_id, count, size in sizes.order_by():
        groups[state] += count
        segments[state] += size
        by_class[class_id] += size
    done = labelling.groups.exclude(state=_State.OPEN).select_related("case_class").defer("centre")
    return Tally(groups, segments, by_class, list(done.order_by("-step")[:_LATEST]))


def next_offer(actor: Actor, labelling: Labelling, group_id: int | None = None) -> Offer | None:
    """The open group most worth labelling, or the one asked for if it is open. None when all are done."""
    groups = list(get(actor, labelling.pk).groups.select_related("case_class", "library_class"))
    open_rows = {group.pk: row for row, group in enumerate(groups) if group.state == _State.OPEN}
    if not open_rows:
        return None
    centres, labels = np.array([group.centre for group in groups]), np.array([_label(one) for one in groups])
    sizes = np.array([group.size for group in groups])
    known = np.array([np.inf if one.library_distance is None else one.library_distance for one in groups])
    row = open_rows.get(group_id or 0, int(grouping.worth(centres, sizes, labels, known).argmax()))
    group, suggestion = groups[row], groups[row].library_class
    if (like := grouping.nearest_labelled(centres, labels, row)) and like[1] < known[row]:
        suggestion = groups[like[0]].case_class
    sources = group.segments.values("recording").distinct().count()
    return Offer(group, _spanning(group), sources, suggestion)


def label(actor: Actor, labelling: Labelling, group_id: int, name: str, without: Collection[int] = ()) -> int:
    """Retain the group's segments under the class `name`, which is made if need be, and count them.

    The shown segments in `without`, and the unshown ones most like them, form a group of their own.
    """
    library, name = labelling.library, clean_name(name, "class name")
    with transaction.atomic():
        group = _held(actor, labelling, group_id, _State.OPEN)
        ids, points = _points(group)
        left_out = grouping.with_their_like(points, grouping.spanning(points), np.isin(ids, list(without)))
        if left_out.all():
            raise InputError("Every segment is left out; tick some, or skip the group.")
        if left_out.any():
            _divide(group, ids, points, [np.flatnonzero(~left_out), np.flatnonzero(left_out)])
        case_class = library.classes.filter(name=name).first() or classes.add(actor, library, name)
        members = list(_members(group).values_list("pk", flat=True))
        note = f"Labelled in a group of {len(members):,} by {actor.username}"
        first, *later = transactions.batches(members)
        _retain(actor, group, case_class, first, note, last=not later)
    # A large group that is cut short stays open, and labelling it again finishes it.
    for batch in later:
        with transactions.brief():
            _retain(
                actor,
                _held(actor, labelling, group_id, _State.OPEN),
                case_class,
                batch,
                note,
                batch is later[-1],
            )
    return len(members)


def _retain(
    actor: Actor, group: LabellingGroup, case_class: CaseClass, member_ids: list[int], note: str, last: bool
) -> None:
    members = _members(group).filter(pk__in=member_ids).select_related("recording__subject")
    retention.retain(actor, case_class, [(one.recording, one.segment) for one in members], note)
    if last:
        _set_state(group, _State.LABELLED, case_class)


def skip(actor: Actor, labelling: Labelling, group_id: int) -> None:
    with transaction.atomic():
        _set_state(_held(actor, labelling, group_id, _State.OPEN), _State.SKIPPED)


def split(actor: Actor, labelling: Labelling, group_id: int) -> None:
    """Divide a mixed group. Its largest part keeps its id."""
    with transaction.atomic():
        group = _held(actor, labelling, group_id, _State.OPEN)
        ids, points = _points(group)
        parts = sorted(grouping.group(points, _PARTS), key=len, reverse=True)
        if len(parts) < 2:
            raise InputError(
                "These segments are all the same, so the group cannot be split; label or skip it."
            )
        _divide(group, ids, points, parts)


def reopen(actor: Actor, labelling: Labelling, group_id: int) -> None:
    """Take back a step. The cases that it made are retired, unless someone has changed one since."""
    library = labelling.library
    with transaction.atomic():
        group = _held(actor, labelling, group_id, _State.LABELLED, _State.SKIPPED)
        if group.state == _State.LABELLED:
            members = list(_members(group))
            known = retention.retained_from(library, {one.recording_id for one in members})
            places = ((one.recording_id, one.start_s, cases.signal_hash(one.segment)) for one in members)
            made = Case.objects.filter(pk__in=[known[place] for place in places if place in known])
            case_edits.retire(actor, library, made, seen=group.revision or 0)
        _set_state(group, _State.OPEN)


def close(actor: Actor, labelling: Labelling) -> None:
    """Forget the groups. The cases stay."""
    labelling = get(actor, labelling.pk)
    with transaction.atomic():
        if labelling.job:
            jobs.cancel(labelling.job)
        labelling.delete()


def _label(group: LabellingGroup) -> int:
    return grouping.UNLABELLED if group.state == _State.OPEN else group.case_class_id or grouping.SKIPPED


def _held(actor: Actor, labelling: Labelling, group_id: int, *states: str) -> LabellingGroup:
    get(actor, labelling.pk)
    libraries.lock(labelling.library)
    if group := labelling.groups.filter(pk=group_id, state__in=states).first():
        return group
    raise Conflict("That group was dealt with meanwhile, so nothing was saved.")


def _set_state(group: LabellingGroup, state: str, case_class: CaseClass | None = None) -> None:
    group.state, group.case_class, group.revision = state, case_class, group.labelling.library.revision
    group.step = group.labelling.groups.aggregate(last=Max("step", default=0))["last"] + 1
    group.save()


def _members(group: LabellingGroup) -> QuerySet[LabellingSegment]:
    return group.segments.order_by("recording", "start_s")


def _points(group: LabellingGroup) -> tuple[Ints, Floats]:
    ids, points = zip(*group.segments.order_by("pk").values_list("pk", "point"), strict=True)
    return np.array(ids), np.array([unpack(point) for point in points])


def _spanning(group: LabellingGroup) -> list[LabellingSegment]:
    ids, points = _points(group)
    chosen = ids[grouping.spanning(points)].tolist()
    found = group.segments.select_related("recording").in_bulk(chosen)
    return [found[one] for one in chosen]


def _divide(group: LabellingGroup, ids: Ints, points: Floats, parts: Sequence[Ints]) -> None:
    """The first part stays in `group`."""
    for rows in parts[1:]:
        part = group.labelling.groups.create(
            size=len(rows),
            centre=points[rows].mean(axis=0).tolist(),
            library_distance=group.library_distance,
            library_class_id=group.library_class_id,
        )
        group.segments.filter(pk__in=ids[rows].tolist()).update(group=part)
    group.size, group.centre = len(parts[0]), points[parts[0]].mean(axis=0).tolist()
    group.save()
