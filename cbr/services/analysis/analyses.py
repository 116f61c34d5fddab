"""Stored analyses: starting one, running it, and reading it back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from hashlib import sha256
from statistics import fmean
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet, Sum
from django.utils import timezone

from cbr import VERSION, jobs
from cbr.models import Analysis, Diagnosis, Library, StoredRecording
from cbr.models.uploads import Upload
from cbr.pipeline import waits_told_to
from cbr.pipeline.interpretation import KINDS, STRETCHES, Rhythm, Votes, kinds_for
from cbr.pipeline.ranking import Differential
from cbr.pipeline.segmentation import Segmentation
from cbr.pipeline.words import clock_start_s
from cbr.services.analysis import _interpreted, _likeness, _storing, carrying, diagnosis, lineage
from cbr.services.analysis._interpreted import interpretation as interpretation
from cbr.services.analysis._interpreted import timeline_of as timeline_of
from cbr.services.base import files, trail, transactions
from cbr.services.base.access import SYSTEM, Actor, NotFound, Role, account, require
from cbr.services.library import snapshots, starters
from cbr.services.recordings import artefacts, recordings
from signals import kinds
from signals.errors import InputError
from signals.recording import Recording
from signals.segment.gaps import total_s
from signals.segment.types import Gap, Segment, SegmentOptions, Timeline
from signals.storage import save_timeline

_MARKERS_KEPT = 120


def start(
    actor: Actor,
    recording: StoredRecording,
    library: Library | None = None,
    method: str = "learned",
    options: SegmentOptions | None = None,
    *,
    replaces: Analysis | None = None,
    timeline: Timeline | None = None,
) -> Analysis:
    """Queue an analysis; `analysis.job` tells how it goes. The library defaults to the one that suits.

    Once finished, it belongs to the recording's current version. `replaces` defaults to the latest result of its
    kind. `timeline` is that of the recording under `options`, if it has been found already.
    """
    require(actor, Role.CLINICIAN)
    recordings.get(actor, recording.pk)
    options = options or SegmentOptions()
    library = library or starters.default_for(likeliest_kind(recording.channels, options))
    assert library
    replaces = replaces or lineage.latest_result(recording, library.kind)
    with transaction.atomic():
        analysis = Analysis.objects.create(
            recording=recording,
            library=library,
            method=snapshots.check_method(method),
            options=asdict(options),
            artefacts_s=[[gap.start_s, gap.end_s] for gap in artefacts.gaps(recording.pk)],
            replaces=replaces,
            created_by=account(actor),
            **(_stored(timeline, options) if timeline else {}),
        )
        analysis.job = jobs.submit(_analyse, by=account(actor), analysis_id=analysis.pk)
        analysis.save(update_fields=["job"])
        after = {"recording": recording.pk, "method": method, "replaces": replaces and replaces.pk}
        trail.record(actor, "analysis.start", analysis, library=library, after=after)
    return analysis


def start_part(actor: Actor, analysis: Analysis, kind: str) -> Analysis:
    """Add a kind to the version of `analysis`, unless it has a result of that kind or one is on its way.

    The part takes the library and method of the recording's latest result of that kind.
    """
    recording = analysis.recording
    earlier = lineage.latest_result(recording, kind)
    library, method = (
        (earlier.library, earlier.method) if earlier else (starters.default_for(kind), "learned")
    )
    if library is None:
        raise InputError(f"There is no library of {kind} cases yet; a curator can create one.")
    with transaction.atomic():
        StoredRecording.objects.select_for_update().get(pk=recording.pk)
        if (part := lineage.version_of(analysis).get(kind)) and not lineage.broken_off(part):
            return part
        part = start(actor, recording, library, method, options_of(analysis))
        part.for_summary, part.artefacts_s = True, analysis.artefacts_s
        part.save(update_fields=["for_summary", "artefacts_s"])
    return part


def start_decided_parts(actor: Actor, analysis: Analysis) -> None:
    """Add to its version each kind on which decisions wait to be carried over."""
    for kind in sorted(carrying.decided_kinds(analysis.recording) - set(lineage.version_of(analysis))):
        start_part(actor, analysis, kind)


def likeliest_kind(channels: list[dict[str, Any]], options: SegmentOptions) -> str:
    return kinds.likeliest([channel["role"] for channel in channels], options)


def correct(actor: Actor, analysis: Analysis, corrections: Mapping[str, list[float]]) -> Analysis:
    """Analyse again with beats or breath onsets added or removed. The earlier analysis is kept."""
    if not any(corrections.values()):
        raise InputError("Nothing was corrected; click on the chart to add or remove a beat or a boundary.")
    options = options_of(analysis)
    changed: dict[str, Any] = {}
    for events in ("beats_s", "onsets_s"):
        added = list(getattr(options, f"added_{events}"))
        removed = list(getattr(options, f"removed_{events}"))
        for time_s in corrections.get(f"removed_{events}", []):
            # Removal precedes addition, so an event added earlier is taken back rather than removed.
            earlier = [added_s for added_s in added if abs(added_s - time_s) < 0.01]
            added.remove(earlier[0]) if earlier else removed.append(time_s)
        changed[f"added_{events}"] = (*added, *corrections.get(f"added_{events}", []))
        changed[f"removed_{events}"] = tuple(removed)
    return start(
        actor,
        analysis.recording,
        analysis.library,
        analysis.method,
        replace(options, **changed),
        replaces=analysis,
    )


def with_breathing(options: SegmentOptions, settings: Mapping[str, Any]) -> SegmentOptions:
    """The options under other settings for the breathing.

    Other settings move every boundary, so boundaries corrected or given under the old ones no longer hold.
    """
    changed = replace(options, **settings)
    if replace(changed, timing=options.timing) == options:
        return changed
    onsets_s = None if changed.paced_per_min else changed.onsets_s
    return replace(changed, onsets_s=onsets_s, added_onsets_s=(), removed_onsets_s=())


def visible_to(actor: Actor) -> QuerySet[Analysis]:
    require(actor, Role.CLINICIAN)
    mine = Analysis.objects.filter(recording__in=recordings.visible_to(actor))
    return mine.select_related("recording__subject", "recording__owner", "library", "job")


def get(actor: Actor, analysis_id: int) -> Analysis:
    if analysis := visible_to(actor).filter(pk=analysis_id).first():
        if analysis.recording.uncarried_changes:
            carrying.catch_up(analysis.recording)
        return analysis
    raise NotFound("There is no such analysis, or it is not shared with you.")


def get_finished(actor: Actor, analysis_id: int) -> Analysis:
    analysis = get(actor, analysis_id)
    if not analysis.finished_at:
        raise NotFound("This analysis has no results yet.")
    return analysis


def segment(analysis: Analysis, number: int) -> Diagnosis:
    if found := analysis.diagnoses.filter(number=number).first():
        return found
    raise NotFound(f"This analysis has no {kinds.get(analysis.library.kind).noun} {number}.")


def segments_of(analysis: Analysis, numbers: Iterable[int] | None = None) -> list[Segment]:
    """Its segments with their samples and context, in order of time: all, or those of these numbers."""
    rows = analysis.diagnoses.defer("ranking", "plausible", *Diagnosis.NAMING_CASES)
    batches = [] if numbers is None else transactions.batches(sorted(set(numbers)))
    chosen = (
        rows.iterator()
        if numbers is None
        else (row for some in batches for row in rows.filter(number__in=some))
    )
    return _storing.segments_in(analysis, chosen)


def clock_of(analysis_id: int) -> tuple[float | None, float]:
    """The arguments of `words.by_the_clock` for the pages of an analysis."""
    known = Analysis.objects.filter(pk=analysis_id).values_list("summary__clock", flat=True).first()
    return (known[0], known[1]) if known else (None, 0.0)


def options_of(analysis: Analysis) -> SegmentOptions:
    return SegmentOptions.from_dict(analysis.options)


def latest_options(stored: StoredRecording) -> SegmentOptions:
    """The options under which the recording was last cut, with its chosen channels and corrected beats."""
    if current := lineage.current(stored):
        return options_of(current)
    uploaded = Upload.objects.filter(recording=stored).values_list("segment_options", flat=True)
    return SegmentOptions.from_dict(uploaded.first() or {})


def unusable(timeline: Timeline, kind: str) -> tuple[Gap, ...]:
    return kinds.get(kind).unusable(timeline)


def rhythm_of(analysis: Analysis, timeline: Timeline) -> Rhythm:
    """The one rhythm of its version. For a kind that the summary does not draw on, only the pauses."""
    return (
        interpretation(analysis).rhythm if analysis.library.kind in KINDS else Rhythm(pauses=timeline.pauses)
    )


def segmentation_of(stored: StoredRecording, options: SegmentOptions) -> Segmentation:
    """The recording cut without its artefacts, on the timeline of any analysis that had the same options."""
    options = artefacts.applied(stored.pk, options)
    earlier = stored.analyses.filter(timeline_key=_timeline_key(options)).first()
    return Segmentation(recordings.signals_of(stored), options, timeline_of(earlier) if earlier else None)


def _timeline_key(options: SegmentOptions) -> str:
    return sha256(repr((VERSION, options)).encode()).hexdigest()


def _stored(timeline: Timeline, options: SegmentOptions) -> dict[str, str]:
    return {
        "timeline_file": files.write("timelines", ".npz", lambda file: save_timeline(timeline, file)),
        "timeline_key": _timeline_key(options) if timeline.beat_channel else "",
    }


@jobs.handler("analyse", title="Analyse a recording", queue=jobs.INTERACTIVE)
def _analyse(run: jobs.Run, analysis_id: int) -> None:
    analysis = Analysis.objects.filter(pk=analysis_id, finished_at=None).first()
    if analysis is None:
        return
    transactions.delete_in_steps(analysis.diagnoses.all())  # left by an attempt that was cut short
    transactions.delete_in_steps(analysis.blocks.all())
    run.progress(0.02, "Finding beats and breaths")
    segmentation = segmentation_of(analysis.recording, options_of(analysis))
    beside = partial(_votes_beside, run, analysis, segmentation)
    known = (beside, analysis.recording.age_years, _interpreted.spans_on(analysis))
    with waits_told_to(partial(run.progress, 0.3)):
        answer = diagnosis.diagnose(
            SYSTEM, analysis.library, segmentation, analysis.method, run.progress, *known
        )
    run.progress(0.4, "Finding similar cases")
    differentials = _likeness.noting(analysis, answer.differentials)
    summary = _store_differentials(run, analysis, segmentation.recording, differentials)
    carrying.carry_decisions(run, analysis)
    summary["offered"] = answer.offered
    timeline = answer.timeline
    assert timeline
    markers = [
        [float(marker.time_s), marker.text] for marker in segmentation.recording.markers[:_MARKERS_KEPT]
    ]
    kept = _stored(timeline, segmentation.options)
    with transaction.atomic():
        run.checkpoint()
        Analysis.objects.filter(pk=analysis_id).update(
            revision=answer.revision,
            warnings=answer.warnings,
            summary=summary | _quality(analysis, timeline) | {"markers": markers, "timing": answer.timing},
            finished_at=timezone.now(),
            **kept,
        )
        files.discard(analysis.timeline_file)
        carrying.note_change(analysis.recording)
    carrying.catch_up(analysis.recording)


def _votes_beside(run: jobs.Run, analysis: Analysis, segmentation: Segmentation, kind: str) -> Votes | None:
    """The decided votes of another part of its version, which is ranked and stored now if it is missing.

    With None the kind is ranked in passing: it cannot be stored, or a starter would have to be made for an analysis
    that uses none.
    """
    part = lineage.version_of(analysis).get(kind)
    if part is None:
        unasked = (
            kind == STRETCHES
            and analysis.library.name not in starters.NAMES
            and not diagnosis.has_library(kind)
        )
        if unasked or not kinds_for([kind], segmentation.timeline):
            return None
        _share_timeline(run, analysis, segmentation)
        part = start_part(run.job.created_by or SYSTEM, analysis, kind)
    if part.job and lineage.running(part):
        run.progress(0.3, f"Ranking the {kinds.get(kind).nouns} first, for the rhythm")
        with suppress(InputError):  # the part keeps its reason
            jobs.finish([part.job])
        part = Analysis.objects.select_related("library", "job").get(pk=part.pk)
    return _interpreted.votes_of(part).after(_interpreted.verdicts_of(part))


def _share_timeline(run: jobs.Run, analysis: Analysis, segmentation: Segmentation) -> None:
    """Store the timeline early, so that another part need not find the beats again."""
    if not analysis.timeline_file:
        kept = _stored(segmentation.timeline, segmentation.options)
        with transaction.atomic():
            run.checkpoint()
            Analysis.objects.filter(pk=analysis.pk).update(**kept)
        analysis.timeline_file = kept["timeline_file"]


def _store_differentials(
    run: jobs.Run, analysis: Analysis, recording: Recording, differentials: Iterator[Differential]
) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    measured: dict[str, list[float]] = defaultdict(list)
    kind, total = kinds.get(analysis.library.kind), 0
    for batch in transactions.batches(differentials):
        store = _storing.prepared(analysis, recording, total + 1, batch)
        with transactions.brief():
            run.checkpoint()
            store()
        total += len(batch)
        counts.update(one.ranking[0]["label"] for one in batch if not one.unfamiliar)
        for one in batch:
            for name, value in kind.countable(one.segment.measures).items():
                measured[name].append(value)
    return {
        "segments": total,
        "unfamiliar": total - counts.total(),
        "counts": counts.most_common(),
        "means": {name: fmean(values) for name, values in measured.items()},
    }


def _quality(analysis: Analysis, timeline: Timeline) -> dict[str, Any]:
    analysed_s = float(timeline.end_s - timeline.start_s)
    unusable_s = float(total_s(unusable(timeline, analysis.library.kind)))
    if kinds.get(analysis.library.kind).own_beats:
        unusable_s = analysed_s - analysis.diagnoses.aggregate(s=Sum(F("end_s") - F("start_s")))["s"]
    return {
        "beats": len(timeline.beats_s),
        "mean_heart_rate_bpm": timeline.mean_heart_rate_bpm,
        "beat_source": str(timeline.beat_source),
        "breath_source": timeline.breath_source,
        "analysed_s": analysed_s,
        "clock": [clock_start_s(timeline), float(timeline.end_s)],
        "unusable_s": unusable_s,
    }
