"""Ranking a whole recording, with its rhythm checked first where the segments presume sinus rhythm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import merge

import numpy as np

from cbr.pipeline.ranking import Differential, Ranker, Rankers
from cbr.pipeline.rhythm import FirstClass, Rhythm, check_rhythm, rhythm_from
from cbr.pipeline.segmentation import Segmentation
from signals.arrays import Progress, no_progress
from signals.kinds import Cut, Kind
from signals.kinds.base import IN_FIBRILLATION
from signals.kinds.rhythm import FIBRILLATION
from signals.segment.rhythm.stretches import STRETCH_S
from signals.segment.types import Segment, Timeline


@dataclass(frozen=True)
class RankedRecording:
    """`differentials` are worked out as they are read, once. `rhythm` is None for a kind that it does not bear on."""

    differentials: Iterator[Differential]
    warnings: list[str]
    rhythm: Rhythm | None = None


def rank_recording(
    segmentation: Segmentation, kind: Kind, rankers: Rankers, progress: Progress = no_progress
) -> RankedRecording:
    cut, warnings, ranker = segmentation.cut(kind), segmentation.warnings(kind), rankers(kind.name)
    if kind.has_episodes:
        differentials = list(ranker.rank(cut.segments, cut.withheld, progress))
        rhythm = rhythm_from([_first_class(one) for one in differentials], segmentation.timeline)
        if FIBRILLATION not in ranker.class_names.values():
            warnings.append(
                f"This library has no class {FIBRILLATION}, so it finds no burden of fibrillation."
            )
        return RankedRecording(iter(differentials), warnings, rhythm)
    if not kind.sinus_classes:
        return RankedRecording(ranker.rank(cut.segments, cut.withheld, progress), warnings)
    rhythm = check_rhythm(segmentation.timeline, rankers)
    clear, marked = _parted(cut.segments, rhythm)
    warnings += _about_fibrillation(kind, len(marked), len(cut.segments), rhythm)
    warnings += _about_no_check(rhythm, segmentation.timeline)
    in_order = merge(
        ranker.rank(clear, cut.withheld, progress if len(clear) >= len(marked) else no_progress),
        ranker.rank(
            marked, _withheld(kind, cut, ranker), no_progress if len(clear) >= len(marked) else progress
        ),
        key=lambda one: one.segment.start_s,
    )
    return RankedRecording(in_order, warnings, rhythm)


def _first_class(one: Differential) -> FirstClass:
    return FirstClass(one.segment.start_s, one.segment.end_s, **one.ranking[0])


def _parted(segments: Sequence[Segment], rhythm: Rhythm) -> tuple[list[Segment], list[Segment]]:
    """Those outside fibrillation, and those inside it with their mark."""
    spans_s = np.array([(one.start_s, one.end_s) for one in segments]).T
    clear, marked = [], []
    for segment, inside, share in zip(
        segments, rhythm.in_fibrillation(*spans_s), rhythm.fibrillation_shares(*spans_s), strict=True
    ):
        if inside:
            marked.append(replace(segment, measures={**segment.measures, IN_FIBRILLATION: round(share, 3)}))
        else:
            clear.append(segment)
    return clear, marked


def _withheld(kind: Kind, cut: Cut, ranker: Ranker) -> tuple[str, ...]:
    """A library with no other class has to answer all the same; the mark remains."""
    withheld = (*cut.withheld, *kind.sinus_classes)
    offered = {ranker.class_names.get(label) for label in ranker.retriever.classes_.tolist()}
    return withheld if offered - set(withheld) else cut.withheld


def _about_fibrillation(kind: Kind, marked: int, total: int, rhythm: Rhythm) -> list[str]:
    if not marked:
        return []
    return [
        f"{marked:,} of {total:,} {kind.noun}s {'lies' if marked == 1 else 'lie'} in a rhythm that resembles "
        f"atrial fibrillation ({rhythm.af_burden:.0%} of the time). There the heart rate does not follow the "
        f"breathing, so they are not ranked {' or '.join(kind.sinus_classes)}, and do not count in the swing or "
        "the E:I ratio."
    ]


def _about_no_check(rhythm: Rhythm, timeline: Timeline) -> list[str]:
    """Nobody expects a rhythm of a breath or two."""
    if not rhythm.refusal or timeline.end_s - timeline.start_s < STRETCH_S:
        return []
    return [f"Fibrillation could not be ruled out. {rhythm.refusal}"]
