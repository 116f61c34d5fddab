"""The job that cuts a labelling's recordings and sorts the segments into groups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from django.utils import timezone

from cbr import jobs
from cbr.engine import Retriever
from cbr.engine.curation import grouping
from cbr.engine.curation.space import fair_rows, nearest, some_rows, unlabelled_space
from cbr.models import Library
from cbr.models.curation import Labelling, LabellingGroup, LabellingSegment
from cbr.models.samples import pack
from cbr.services.analysis import analyses
from cbr.services.base import transactions
from cbr.services.library import case_arrays, cases, snapshots
from cbr.services.review import retention
from signals import kinds
from signals.arrays import Floats, Ints, Progress, part_of
from signals.errors import InputError
from signals.segment.types import Segment

MOST_SEGMENTS = 30_000
_MOST_KNOWN, _ASKED = 5000, 9


@dataclass
class _Pool:
    recording_ids: list[int] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@jobs.handler("group", title="Group like segments", queue=jobs.INTERACTIVE)
def form(run: jobs.Run, labelling_id: int) -> None:
    labelling = Labelling.objects.filter(pk=labelling_id, grouped_at=None).first()
    if labelling is None:
        return
    run.progress(0.02, "Cutting the recordings")
    pool = _cut(labelling, part_of(run.progress, 0, 0.6))
    run.progress(0.6, "Grouping like segments")
    space = unlabelled_space(pool.segments, labelling.library.kind)
    points = space.embed(pool.segments).astype(float)
    members = grouping.group(points)
    groups = [
        LabellingGroup(labelling=labelling, size=len(rows), centre=points[rows].mean(axis=0).tolist())
        for rows in members
    ]
    samples = [
        [pool.segments[row] for row in rows[grouping.spanning(points[rows], _ASKED)]] for rows in members
    ]
    _relate_to_library(groups, samples, labelling.library, space)
    run.progress(0.9)
    transactions.delete_in_steps(
        LabellingSegment.objects.filter(group__labelling=labelling)
    )  # of an earlier try
    with transactions.brief():
        run.checkpoint()
        labelling.groups.all().delete()
        LabellingGroup.objects.bulk_create(groups)
    for batch in transactions.batches(_segments(groups, members, pool, points)):
        with transactions.brief():
            run.checkpoint()
            LabellingSegment.objects.bulk_create(batch)
    with transactions.brief():
        run.checkpoint()
        Labelling.objects.filter(pk=labelling_id).update(warnings=pool.warnings, grouped_at=timezone.now())


def _cut(labelling: Labelling, progress: Progress) -> _Pool:
    library, chosen, pool = labelling.library, list(labelling.recordings.order_by("pk")), _Pool()
    kind = kinds.get(library.kind)
    known = retention.retained_from(library, {stored.pk for stored in chosen}, in_use=True)
    for done, stored in enumerate(chosen, 1):
        try:
            segmentation = analyses.segmentation_of(stored, analyses.latest_options(stored))
            timeline, cut = segmentation.timeline_for(kind), segmentation.cut(kind)
        except InputError as error:
            if len(chosen) == 1:
                raise
            pool.warnings.append(f"{stored.name} is left out: {error}")
            continue
        fresh = [one for one in cut.segments if (stored.pk, one.start_s, cases.signal_hash(one)) not in known]
        taken = some_rows(len(fresh), MOST_SEGMENTS // len(chosen)).tolist()
        remarks = [*timeline.warnings, *cut.warnings]
        if len(taken) < len(fresh):
            remarks.append(
                f"{len(taken):,} of its {len(fresh):,} {kind.nouns} were drawn; start again for more."
            )
        pool.warnings += [f"{stored.name}: {remark}" for remark in remarks]
        pool.segments += [fresh[row] for row in taken]
        pool.recording_ids += [stored.pk] * len(taken)
        progress(done / len(chosen))
    if not pool.segments:
        raise InputError(f"These recordings give no {kind.noun} that is not a case already; choose others.")
    return pool


def _relate_to_library(
    groups: Sequence[LabellingGroup], samples: Sequence[list[Segment]], library: Library, space: Retriever
) -> None:
    """Note what the library takes each group for, and how near it has a case: the known is offered last."""
    in_use = np.array(library.cases.active().order_by("pk").values_list("pk", "case_class"))
    if not len(in_use):
        return
    known = case_arrays.load(
        library.cases.filter(pk__in=in_use[fair_rows(in_use[:, 1], _MOST_KNOWN), 0].tolist())
    )
    centres = np.array([group.centre for group in groups])
    distances = nearest(centres, space.embed(known.segments).astype(float), 1)[0][:, 0]
    retriever = snapshots.current(library).retriever
    for group, distance, sample in zip(groups, distances.tolist(), samples, strict=True):
        group.library_distance = distance
        group.library_class_id = int(retriever.classes_[retriever.predict_proba(sample).sum(axis=0).argmax()])


def _segments(
    groups: list[LabellingGroup], members: Sequence[Ints], pool: _Pool, points: Floats
) -> Iterator[LabellingSegment]:
    for group, rows in zip(groups, members, strict=True):
        for row in rows.tolist():
            fields = LabellingSegment.fields_of(pool.segments[row])
            yield LabellingSegment(
                group=group, recording_id=pool.recording_ids[row], point=pack(points[row]), **fields
            )
