"""The material of a summary, from a recording that is ranked on the spot."""

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from cbr.pipeline.ranking import Differential, Rankers
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.summary.material import Material, Reading, Readings, kinds_for
from signals import kinds
from signals.errors import InputError
from signals.variability import Person, Phase
from signals.variability.phases import checked


class Answered(Protocol):
    @property
    def differentials(self) -> Iterable[Differential]: ...

    @property
    def warnings(self) -> list[str]: ...


def gather(
    segmentation: Segmentation,
    rankers: Rankers,
    rank: Callable[[kinds.Kind], Answered],
    person: Person,
    phases: Sequence[Phase] = (),
) -> Material:
    """Rank every kind that the channels allow. One that gives nothing leaves a warning, and the rest go on.

    Raises `InputError` when the recording has no heart rate at all, or a phase does not fit it.
    """
    recording, timeline = segmentation.recording, segmentation.timeline
    phases = checked(phases, timeline.start_s, timeline.end_s)
    ranked, warnings = {}, []
    for name in kinds_for([name for name in kinds.NAMES if kinds.get(name).allows(recording)], timeline):
        kind = kinds.get(name)
        try:
            answered = rank(kind)
            readings = readings_of(answered.differentials)
        except InputError as refusal:
            warnings.append(str(refusal))
        else:
            ranker = rankers(name)
            ranked[name] = Readings(readings, ranker.library, ranker.classes)
            warnings += answered.warnings
    warnings += [*recording.warnings, *timeline.warnings]
    return Material(timeline, ranked, recording.markers, warnings, person, phases)


def readings_of(differentials: Iterable[Differential]) -> list[Reading]:
    readings = []
    for number, one in enumerate(differentials, 1):
        segment, first = one.segment, one.ranking[0]
        place = (number, float(segment.start_s), float(segment.end_s))
        readings.append(
            Reading(*place, first["label"], first["probability"], one.unfamiliar, segment.measures)
        )
    return readings
