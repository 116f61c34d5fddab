"""The people in a library who are most like a visit, how they are alike, and what became of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbr.engine.features import scaled_measures
from cbr.models import Case, StoredRecording
from cbr.pipeline.summary.visits import phases_of
from cbr.pipeline.words import duration
from cbr.services.analysis import analyses, lineage, summaries, visits
from cbr.services.base.access import Actor
from cbr.services.library import cases, visit_fields
from cbr.services.recordings import recordings
from signals.arrays import Floats
from signals.errors import InputError
from signals.kinds.visit import BREATHS_ESTIMATED, KIND, protocol_of
from signals.segment.types import Segment

SHOWN = 6
_NAMES = list(KIND.measures)
_MOST_NAMED = 3
# Gaps between two visits, in standard deviations of the comparable visits.
_ALIKE, _DIFFERENT = 0.4, 1.0
_LENGTHS_ALIKE = 1.5


@dataclass(frozen=True)
class Patient:
    """Another person's closest visit.

    `alike` and `different` name measures, the most telling first. `caveats` say how it was recorded otherwise.
    `fields` are those that were approved with it, but for its date.
    """

    case: Case
    alike: list[str]
    different: list[str]
    caveats: list[str]
    fields: list[tuple[str, str]]


@dataclass(frozen=True)
class Tally:
    """How often each value of a treatment or an outcome occurs among the patients, and for how many it is unknown."""

    name: str
    counts: list[tuple[str, int]]
    unknown: int


@dataclass(frozen=True)
class OwnVisit:
    """Another visit of the same subject, from a `recording` that the reader may see or else from the library."""

    visit: Segment
    date: str
    label: str
    fields: list[tuple[str, str]]
    caveats: list[str]
    recording: StoredRecording | None = None


def own_visits(
    actor: Actor, recording: StoredRecording, visit: Segment, case_ids: Sequence[int], phase: str = ""
) -> list[OwnVisit]:
    """The subject's latest other visits. `case_ids` are those of `visits.own_cases`."""
    others = recordings.visible_to(actor).filter(subject=recording.subject_id).exclude(pk=recording.pk)
    latest = sorted(others, key=lambda one: one.date, reverse=True)[:SHOWN] if recording.subject_id else []
    found = [own for one in latest if (own := _own_recording(actor, one, visit, phase))]
    shown = [recording, *(one.recording for one in found)]
    signals = {cases.signal_hash(one) for one in (visit, *(own.visit for own in found))}
    stored = Case.objects.filter(pk__in=case_ids).exclude(source__recording__in=shown)
    for case in stored.exclude(signal_hash__in=signals).select_related("case_class"):
        told = ((case.fields or {}).get(visit_fields.DATE, ""), case.case_class.name, _undated(case.fields))
        found.append(OwnVisit(case.segment, *told, list(_caveats(visit, case.segment))))
    return sorted(found, key=lambda one: one.date, reverse=True)[:SHOWN]


def nearest(asked: visits.Asked, visit: Segment) -> list[Patient]:
    """The people whose visits weigh most in the vote, each with their heaviest."""
    voters = asked.ranker.retriever.retrieve(visit, 8 * SHOWN).neighbours
    subject_of = dict(zip(asked.comparable.case_ids, asked.comparable.subject_ids, strict=True))
    heaviest: dict[int, int] = {}
    for voter in sorted(voters, key=lambda one: -one.weight):
        if voter.case_id in subject_of:
            heaviest.setdefault(subject_of[voter.case_id] or -voter.case_id, voter.case_id)
    chosen = list(heaviest.values())[:SHOWN]
    found = Case.objects.select_related("case_class").defer("descriptors").in_bulk(chosen)
    table = np.ma.masked_invalid(scaled_measures(asked.comparable.segments, _NAMES))
    centre, spread = table.mean(axis=0).filled(np.nan), table.std(axis=0).filled(np.nan)
    spread = np.where(spread > 1e-9, spread, np.nan)
    return [_patient(found[pk], visit, centre, spread) for pk in chosen if pk in found]


def tallies(patients: Sequence[Patient]) -> list[Tally]:
    """One for each treatment and each outcome that any of them has. Capitals make no difference."""
    values = defaultdict(list)
    for patient in patients:
        for name, value in patient.fields:
            if visit_fields.role_of(name):
                values[name.casefold()].append((name, value))
    return [
        Tally(given[0][0], _counted(value for _, value in given), len(patients) - len(given))
        for _, given in sorted(values.items(), key=lambda one: visit_fields.place_of(one[0]))
    ]


def _own_recording(actor: Actor, stored: StoredRecording, visit: Segment, phase: str) -> OwnVisit | None:
    """Its phase of the same name if it has one. None while it has no whole summary, or if it can be no visit."""
    current = lineage.current(stored)
    if not (current and summaries.draws_on(current)) or summaries.incomplete(current):
        return None
    summary = summaries.so_far(analyses.get(actor, current.pk))
    try:
        other = visits.of_analysis(current, summary, phase if phase in phases_of(summary.content) else "")
    except InputError:
        return None
    fields = _undated(visit_fields.shareable(dict(stored.fields)))
    return OwnVisit(
        other, stored.date.isoformat(), stored.label, fields, list(_caveats(visit, other)), stored
    )


def _undated(fields: Mapping[str, str] | None) -> list[tuple[str, str]]:
    return [one for one in visit_fields.in_order(fields) if one[0] != visit_fields.DATE]


def _caveats(visit: Segment, other: Segment) -> Iterator[str]:
    """Sentences on how the other visit was recorded differently."""
    if (protocol := protocol_of(other)) != protocol_of(visit):
        yield f"Another protocol: {protocol.in_words}."
    here_s, there_s = (one.end_s - one.start_s for one in (visit, other))
    if max(here_s, there_s) > _LENGTHS_ALIKE * min(here_s, there_s):
        yield f"It lasted {duration(there_s)}, against {duration(here_s)} here; variability grows with length."
    if (estimated := other.context.get(BREATHS_ESTIMATED)) != visit.context.get(BREATHS_ESTIMATED):
        how = ("known", "estimated from the heart rate")
        yield f"Its breaths were {how[bool(estimated)]}, and these are {how[not estimated]}."


def _patient(case: Case, visit: Segment, centre: Floats, spread: Floats) -> Patient:
    """A likeness tells more where both are unusual. A measure that either lacks is neither alike nor different."""
    here, there = (scaled_measures([visit, case.segment], _NAMES) - centre) / spread
    gaps = np.abs(here - there)
    telling = np.minimum(np.abs(here), np.abs(there)) - 2 * gaps
    present = np.array([bool(visit.context.get(name) or not name.endswith("_share")) for name in _NAMES])
    alike = [_NAMES[at] for at in np.argsort(-telling) if gaps[at] <= _ALIKE and present[at]]
    different = [_NAMES[at] for at in np.argsort(-gaps) if gaps[at] >= _DIFFERENT]
    said = list(_caveats(visit, case.segment))
    return Patient(case, alike[:_MOST_NAMED], different[:_MOST_NAMED], said, _undated(case.fields))


def _counted(values: Iterable[str]) -> list[tuple[str, int]]:
    spellings: dict[str, str] = {}
    return Counter(spellings.setdefault(one.casefold(), one) for one in values).most_common()
