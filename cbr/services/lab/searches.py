"""Running a wavelet over a stored recording, and what becomes of the events."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from cbr import jobs
from cbr.models import Analysis, Library, StoredRecording
from cbr.models.lab import EventSearch, Wavelet
from cbr.pipeline.segmentation import Segmentation
from cbr.services.analysis import analyses
from cbr.services.base.access import Actor, NotFound, account
from cbr.services.base.names import clean_name
from cbr.services.curation import classes
from cbr.services.lab import bank, feeding
from cbr.services.library import libraries, lookup
from cbr.services.recordings import artefacts, recordings
from cbr.services.review import retention
from fixtures import lab_examples
from signals import kinds, spline_wavelet
from signals.arrays import Ints
from signals.errors import InputError
from signals.ranges import require_between
from signals.recording import Recording
from signals.segment.types import Segment, SegmentOptions
from signals.spline_wavelet import Matches
from signals.spline_wavelet.channels import even_channel
from signals.spline_wavelet.events import USUAL_STRETCH

MOST_AVERAGED = 2000


def example(actor: Actor) -> StoredRecording:
    """The actor's copy of the synthetic EEG."""
    own = recordings.visible_to(actor).filter(owner=account(actor), synthetic=True)
    known = own.filter(name=lab_examples.EEG_NAME).first()
    return known or recordings.store(actor, lab_examples.EEG_NAME, lab_examples.eeg(), synthetic=True)


def start(
    actor: Actor,
    wavelet: Wavelet,
    stored: StoredRecording,
    channels: Sequence[str],
    *,
    stretch: float = USUAL_STRETCH,
    duration_s: float | None = None,
) -> EventSearch:
    """Queue a search for waves of `duration_s`, by default the wavelet's own length."""
    bank.get(actor, wavelet.pk)
    names = [channel["name"] for channel in recordings.get(actor, stored.pk).channels]
    if not channels or not set(channels) <= set(names):
        raise InputError(f"Choose one or more of the channels {', '.join(names)}.")
    require_between("The stretch", stretch, 1, 4)
    pattern = wavelet.pattern if duration_s is None else replace(wavelet.pattern, duration_s=duration_s)
    with transaction.atomic():
        search = stored.event_searches.create(
            wavelet=wavelet,
            channels=list(dict.fromkeys(channels)),
            duration_s=pattern.duration_s,
            stretch=stretch,
            created_by=account(actor),
        )
        search.job = jobs.submit(_search, by=account(actor), search_id=search.pk)
        search.save(update_fields=["job"])
    return search


def visible_to(actor: Actor) -> QuerySet[EventSearch]:
    own = EventSearch.objects.filter(recording__in=recordings.visible_to(actor), created_by=account(actor))
    return own.select_related("wavelet", "recording__subject", "job")


def get(actor: Actor, search_id: int) -> EventSearch:
    if search := visible_to(actor).filter(pk=search_id).first():
        return search
    raise NotFound("There is no such search, or it is not yours.")


def finished(actor: Actor, search_id: int) -> EventSearch:
    search = get(actor, search_id)
    if not search.finished:
        raise NotFound("This search has no results yet.")
    return search


def review(
    actor: Actor,
    search_id: int,
    ticked: Collection[int],
    unticked: Collection[int],
    threshold: float | None = None,
) -> None:
    """Keep a change to the confirmed events or the threshold. What another tab has ticked stays."""
    search = finished(actor, search_id)
    added = _rows(search, ticked).tolist() if ticked else []
    if threshold is not None:
        require_between("The threshold", threshold, 0, 1)
    with transaction.atomic():
        row = EventSearch.objects.filter(pk=search.pk)
        before = row.select_for_update().values_list("confirmed", flat=True).first() or []
        row.update(confirmed=sorted({*before, *added} - set(unticked)))
        if threshold is not None:
            row.update(chosen_threshold=threshold)


def average(actor: Actor, search: EventSearch, confirmed: Collection[int]) -> EventSearch:
    """Average the events into the wavelet and search again. Events are numbered as the rows of `matches`."""
    rows = _rows(search, confirmed)
    if len(rows) > MOST_AVERAGED:
        raise InputError(f"{len(rows):,} events are confirmed; average up to {MOST_AVERAGED:,} at a time.")
    fragments = search.matches.fragments(recordings.signals_of(search.recording), rows)
    with transaction.atomic():
        wavelet = bank.average(actor, search.wavelet, fragments, search.recording)
        return start(
            actor,
            wavelet,
            search.recording,
            search.channels,
            stretch=search.stretch,
            duration_s=search.duration_s,
        )


def exclude(actor: Actor, search: EventSearch, confirmed: Collection[int], margin_s: float = 0.0) -> None:
    require_between("The margin in seconds", margin_s, 0, 600)
    rows, matches = _rows(search, confirmed), search.matches
    stretches_s = zip(matches.starts_s[rows] - margin_s, matches.ends_s[rows] + margin_s, strict=True)
    artefacts.exclude(actor, search.recording, stretches_s)


def analyse_without_artefacts(actor: Actor, stored: StoredRecording) -> Analysis:
    """Queue an analysis as the recording was last analysed, or else against the library that suits it."""
    last, options = stored.analyses.first(), analyses.latest_options(stored)
    if last is None:
        return analyses.start(actor, stored, options=options)
    return analyses.start(actor, stored, last.library, last.method, options)


def retain(
    actor: Actor,
    search: EventSearch,
    confirmed: Collection[int],
    library_name: str,
    kind_if_new: str,
    label: str,
) -> tuple[Library, int, int]:
    """Make cases of the events. Counts the new ones, and those that were cases already and now have this class.

    The library and the class are made if they are missing.
    """
    kind, label = feeding.kind_of(actor, library_name, kind_if_new), clean_name(label, "class name")
    stored, rows = search.recording, _rows(search, confirmed)
    options = artefacts.applied(stored.pk, analyses.latest_options(stored))
    segments = segments_of(recordings.signals_of(stored), search.matches, rows, kind, options)
    with transaction.atomic():
        library = lookup.get_or_create(actor, library_name, kind)
        libraries.lock(library)
        case_class = library.classes.filter(name=label).first() or classes.add(actor, library, label)
        note = f"Found by a wavelet and confirmed by {actor.username}"
        before = library.cases.count()
        retention.retain(actor, case_class, [(stored, segment) for segment in segments], note)
        added = library.cases.count() - before
    return library, added, len(segments) - added


def segments_of(
    recording: Recording, matches: Matches, rows: Ints, kind: str, options: SegmentOptions | None = None
) -> list[Segment]:
    """The events themselves as `generic` cases; for another kind, the beat, pulse or breath that each lies in."""
    feeding.check_count(len(rows))
    if not kinds.get(kind).needs_beats:
        even = [even_channel(recording, name) for name in matches.channels]
        places = zip(matches.best[rows], matches.starts_s[rows], matches.ends_s[rows], strict=True)
        return [
            Segment(samples, even[best][1], even[best][0].unit, float(start_s), float(end_s))
            for samples, (best, start_s, end_s) in zip(
                matches.fragments(recording, rows), places, strict=True
            )
        ]
    segments = Segmentation(recording, options).cut(kinds.get(kind)).segments
    starts_s, ends_s = np.array([(segment.start_s, segment.end_s) for segment in segments]).T
    centres_s, middles_s = (starts_s + ends_s) / 2, (matches.starts_s[rows] + matches.ends_s[rows]) / 2
    chosen = set()
    for middle_s in middles_s:
        # The windows of ECG beats overlap, so an event may lie in two.
        around = range(np.searchsorted(ends_s, middle_s), np.searchsorted(starts_s, middle_s, "right"))
        if around:
            chosen.add(around[np.abs(centres_s[around] - middle_s).argmin()])
    if not chosen:
        raise InputError(
            f"No event lies in a usable {kinds.get(kind).noun}; choose a library of any sequences instead."
        )
    return [segments[index] for index in sorted(chosen)]


def _rows(search: EventSearch, confirmed: Collection[int]) -> Ints:
    if not confirmed:
        raise InputError("No event is confirmed; tick some in the list.")
    if not all(0 <= row < len(search.matches.scores) for row in confirmed):
        raise InputError("This search has no such event; reload the page.")
    return np.array(sorted(set(confirmed)))


@jobs.handler("event_search", title="Searching for the wave", queue=jobs.INTERACTIVE)
def _search(run: jobs.Run, search_id: int) -> None:
    waiting = EventSearch.objects.filter(pk=search_id, threshold=None)
    search = waiting.select_related("wavelet", "recording").first()
    if search is None:
        return
    run.progress(0, "Transforming the recording block by block")
    recording = recordings.signals_of(search.recording)
    matches = spline_wavelet.search(
        recording, search.pattern, search.channels, stretch=search.stretch, progress=run.progress
    )
    with transaction.atomic():
        run.checkpoint()
        waiting.update(candidates=EventSearch.packed(matches), threshold=matches.threshold)
