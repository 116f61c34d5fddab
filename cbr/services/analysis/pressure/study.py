"""Two conditions over several subjects. Recordings belong together when their stretches have the same names."""

from collections.abc import Collection
from dataclasses import dataclass

from cbr.models.pressure import PressureAnalysis
from cbr.services.analysis.pressure.indices import comparison
from cbr.services.base.access import Actor
from cbr.services.recordings import attribution, recordings
from signals.errors import InputError
from signals.pressure import GroupRow, Summary, group_cautions, group_table


@dataclass(frozen=True)
class Protocol:
    """The names of the two conditions, and the recordings marked with them in either order."""

    key: str
    names: tuple[str, str]
    analyses: list[PressureAnalysis]


@dataclass(frozen=True)
class Study:
    """`subjects` pairs each subject's name with its pairs of stretches. `rows` is empty for under two."""

    protocol: Protocol
    subjects: list[tuple[str, list[tuple[Summary, Summary]]]]
    rows: list[GroupRow]
    warnings: list[str]


def protocols(actor: Actor) -> list[Protocol]:
    """Of the recordings that the actor may see, the commonest first."""
    visible = PressureAnalysis.objects.filter(recording__in=recordings.visible_to(actor))
    found: dict[str, Protocol] = {}
    for analysis in visible.select_related("recording__subject").defer("columns").order_by("pk"):
        if analysis.stretches:
            first, second = (stretch.name for stretch in analysis.marked)
            key = " / ".join(sorted([first.casefold(), second.casefold()]))
            found.setdefault(key, Protocol(key, (first, second), [])).analyses.append(analysis)
    return sorted(found.values(), key=lambda protocol: -len(protocol.analyses))


def study(protocol: Protocol, recording_ids: Collection[int] | None = None) -> Study:
    """A recording without a subject counts as a subject of its own."""
    chosen = [one for one in protocol.analyses if recording_ids is None or one.recording_id in recording_ids]
    subjects: dict[object, tuple[str, list[tuple[Summary, Summary]]]] = {}
    warnings = []
    for analysis in chosen:
        stored = analysis.recording
        try:
            first, second = comparison(analysis)
        except InputError as error:
            warnings.append(f"{stored.name} is left out: {error}")
            continue
        swapped = analysis.marked[0].name.casefold() != protocol.names[0].casefold()
        who = attribution.person(stored)
        pairs = subjects.setdefault(who, (who[1], []))[1]
        pairs.append((second, first) if swapped else (first, second))
    rows = group_table([pairs for _, pairs in subjects.values()]) if len(subjects) > 1 else []
    return Study(protocol, list(subjects.values()), rows, warnings + _cautions(chosen, len(subjects)))


def _cautions(chosen: list[PressureAnalysis], subject_count: int) -> list[str]:
    cautions = group_cautions(subject_count)
    if len({analysis.sbsa_settings for analysis in chosen}) > 1:
        cautions.append("The recordings use different SBSA settings, so their indices are not on one scale.")
    return cautions + attribution.unnamed_cautions([analysis.recording for analysis in chosen])
