"""Turning segments of a stored recording into cases."""

from collections.abc import Sequence
from dataclasses import replace

from cbr.models import Case, CaseClass, Library, StoredRecording
from cbr.models.curation import CaseSource, ProposedVisit
from cbr.services.base.access import Actor, account
from cbr.services.curation import case_edits, revisited, settle_visits, visit_key
from cbr.services.library import cases, visit_fields
from cbr.services.recordings import attribution
from signals.segment.types import Segment

UNNAMED = attribution.UNNAMED
pseudonym = attribution.pseudonym


def retain(
    actor: Actor, case_class: CaseClass, segments: Sequence[tuple[StoredRecording, Segment]], note: str
) -> list[int]:
    """The id of each segment's case. Call it in a transaction that holds the class's library.

    A segment that is a case already is given this class and put back in use, rather than added again.
    """
    library = case_class.library
    new_cases = [_new_case(case_class.name, recording, segment, note) for recording, segment in segments]
    places = [(recording.pk, segment.start_s, cases.signal_hash(segment)) for recording, segment in segments]
    known = retained_from(library, {recording.pk for recording, _ in segments})
    fresh = {place: case for place, case in zip(places, new_cases, strict=True) if place not in known}
    cases.add(actor, library, fresh.values())
    keys = {place: cases.import_key(case) for place, case in fresh.items()}
    id_of = dict(library.cases.filter(import_key__in=keys.values()).values_list("import_key", "pk"))
    CaseSource.objects.bulk_create(
        (CaseSource(case_id=id_of[key], recording_id=place[0]) for place, key in keys.items()),
        ignore_conflicts=True,
    )
    case_ids = [known.get(place) or id_of[keys[place]] for place in places]
    retained = Case.objects.filter(pk__in=case_ids)
    case_edits.move(actor, library, retained, case_class, "case.relabel", labelled_by=account(actor))
    case_edits.set_retired(actor, library, retained, False)
    return case_ids


def retain_visit(actor: Actor, proposed: ProposedVisit, label: str, note: str) -> tuple[Case, bool]:
    """The case of a proposed visit, and whether the library had that visit in use before. Call it as `retain`."""
    library, recording, segment = proposed.library, proposed.recording, proposed.segment
    told = replace(
        _new_case(label, recording, segment, note),
        external_id=proposed.phase,
        fields=fields_to_approve(proposed),
        key=visit_key(recording.signals_file, segment),
    )
    (found,) = revisited(library, [told], by_table=False)
    cases.add(actor, library, [found.visit])
    settle_visits(actor, library, [found])
    retained = library.cases.filter(import_key=found.visit.key)
    case_edits.set_retired(actor, library, retained, False)
    case = retained.get()
    source = {"recording": recording, "fields": dict(recording.fields)}
    CaseSource.objects.update_or_create(case=case, defaults=source)
    library.refresh_from_db()
    return case, bool(found.standing and not found.standing.retired)


def fields_to_approve(proposed: ProposedVisit) -> dict[str, str]:
    """The fields that were proposed, with any treatment or outcome that has been entered since."""
    fields = visit_fields.followed(proposed.fields, proposed.fields, dict(proposed.recording.fields))
    return visit_fields.for_a_case(fields, proposed.recording.recorded_on)


def retained_from(
    library: Library, recording_ids: set[int], *, in_use: bool = False
) -> dict[tuple[int, float, str], int]:
    """The library's cases from these recordings, by recording, start and signal."""
    sources = CaseSource.objects.filter(recording__in=recording_ids, case__library=library)
    if in_use:
        sources = sources.filter(case__retired=False)
    rows = sources.values_list("recording", "case__start_s", "case__signal_hash", "case")
    return {(recording_id, start_s, signal): case_id for recording_id, start_s, signal, case_id in rows}


def _new_case(label: str, recording: StoredRecording, segment: Segment, note: str) -> cases.NewCase:
    origin = Case.Origin.SYNTHETIC if recording.synthetic else Case.Origin.ACCOUNT
    return cases.NewCase(label, segment, pseudonym(recording), origin=origin, origin_note=note)
