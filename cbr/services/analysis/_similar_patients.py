"""The people in a library who are most like a visit, how they are alike, and what became of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbr.engine.features import scaled_measures
from cbr.models import Case, StoredRecording
from cbr.pipeline.summary import phases_of_visits
from cbr.pipeline.words import duration
from cbr.services.analysis import _visits as visits
from cbr.services.analysis import analyses, lineage, summaries
from cbr.services.base.access import Actor
from cbr.services.library import cases, visit_fields
from cbr.services.recordings import recordings
from signals.arrays import Bools, Floats, Ints
from signals.errors import InputError
from signals.kinds.visit import BREATHS_ESTIMATED, FAMILIES, KIND, protocol_of
from signals.segment.types import Segment

SHOWN = 6
_NAMES = list(KIND.measures)
_WEIGHTS = np.array([1 / len(family) ** 0.5 for family in FAMILIES.values() for _ in family])
"""A family's measures repeat each other in part, so each counts less in a large one."""
_OF_BREATHS = np.isin(_NAMES, list(FAMILIES["classes"]))
_LEAST_SPREAD = 0.2  # of the root of a class's share; a breath or two of a rare class is no difference
_MOST_NAMED = 3
# Gaps between two visits, in standard deviations of the comparable visits.
_ALIKE, _DIFFERENT = 0.4, 1.0
_LEAST_SHARE = 0.05  # having next to none of something is no likeness worth naming
_LENGTHS_ALIKE = 1.5
_FEWEST_FOR_A_LIMIT, _MOST_FOR_A_LIMIT = 10, 100


@dataclass(frozen=True)
class Patient:
    """Another person's closest visit.

    `alike` and `different` name measures, the most telling first. `caveats` say how it was recorded otherwise.
    `fields` are those that were approved with it, but for its date. It is `far` if nine in ten of the library's
    visits have a closer match.
    """

    case: Case
    alike: list[str]
    different: list[str]
    caveats: list[str]
    fields: list[tuple[str, str]]
    far: bool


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
    """The people whose measures are most like this visit's, each with their closest visit.

    The vote leans on what tells the labels apart. This takes no account of labels, since an outcome may hang on
    any measure. Where a visit lacks one that this visit has, it is as far off as a visit picked at random.
    """
    comparable = asked.comparable
    table = scaled_measures(comparable.segments, _NAMES)
    known = np.ma.masked_invalid(table)
    centre, spread = known.mean(axis=0).filled(np.nan), known.std(axis=0).filled(np.nan)
    spread = np.where(_OF_BREATHS, np.maximum(spread, _LEAST_SPREAD), np.where(spread > 1e-9, spread, np.nan))
    here, there = (scaled_measures([visit], _NAMES)[0] - centre) / spread, (table - centre) / spread
    people = np.array(
        [one or -pk for one, pk in zip(comparable.subject_ids, comparable.case_ids, strict=True)]
    )
    distances, limit = _distances(here, there), _usual_limit(there, people, np.isnan(here))
    closest: dict[int, int] = {}
    for row in np.argsort(distances, kind="stable").tolist():
        closest.setdefault(people[row], row)
    rows = {comparable.case_ids[row]: row for row in list(closest.values())[:SHOWN]}
    found = Case.objects.select_related("case_class").defer("descriptors").in_bulk(rows)
    return [
        _patient(found[pk], visit, here, there[row], far=bool(distances[row] > limit))
        for pk, row in rows.items()
        if pk in found
    ]


def _distances(here: Floats, there: Floats) -> Floats:
    """The weighted mean square of the gaps to each row, over the measures that `here` has."""
    squares = np.where(np.isnan(there), here**2 + 1, (there - here) ** 2)
    sums: Floats = np.nansum(squares * _WEIGHTS, axis=1)
    return sums / float(_WEIGHTS[~np.isnan(here)].sum() or 1.0)


def _usual_limit(there: Floats, people: Ints, lacking: Bools) -> float:
    """The distance within which nine in ten of the visits have another person, without the `lacking` measures."""
    if len(set(people.tolist())) < _FEWEST_FOR_A_LIMIT:
        return np.inf
    nearest_other = [
        _distances(np.where(lacking, np.nan, there[row]), there)[people != people[row]].min()
        for row in range(0, len(there), -(-len(there) // _MOST_FOR_A_LIMIT))
    ]
    return float(np.percentile(nearest_other, 90))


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
        other = visits.of_analysis(
            current, summary, phase if phase in phases_of_visits(summary.content) else ""
        )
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
        yield f"Another length: {duration(there_s)}, against {duration(here_s)} here. Variability grows with length."
    if (estimated := other.context.get(BREATHS_ESTIMATED)) != visit.context.get(BREATHS_ESTIMATED):
        how = ("recorded or paced", "estimated from the heart rate")
        yield f"Breaths were {how[bool(estimated)]}, but here they are {how[not estimated]}."


def _patient(case: Case, visit: Segment, here: Floats, there: Floats, *, far: bool) -> Patient:
    """A likeness tells more where both are unusual. A measure that either lacks is neither alike nor different."""
    gaps = np.abs(here - there)
    telling = np.minimum(np.abs(here), np.abs(there)) - 2 * gaps
    present = [not name.endswith("_share") or visit.context.get(name, 0) >= _LEAST_SHARE for name in _NAMES]
    alike = [_NAMES[at] for at in np.argsort(-telling) if gaps[at] <= _ALIKE and present[at]]
    different = [_NAMES[at] for at in np.argsort(-gaps) if gaps[at] >= _DIFFERENT]
    said = list(_caveats(visit, case.segment))
    return Patient(case, alike[:_MOST_NAMED], different[:_MOST_NAMED], said, _undated(case.fields), far)


def _counted(values: Iterable[str]) -> list[tuple[str, int]]:
    spellings: dict[str, str] = {}
    return Counter(spellings.setdefault(one.casefold(), one) for one in values).most_common()
