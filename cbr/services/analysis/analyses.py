"""Stored analyses: starting one, running it, and reading it back."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import islice
from statistics import fmean
from typing import Any

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import F, QuerySet, Sum
from django.utils import timezone

from cbr import jobs
from cbr.models import Analysis, Diagnosis, Library, StoredRecording
from cbr.models.uploads import Upload
from cbr.services.analysis import diagnosis
from cbr.services.base import files, trail
from cbr.services.base.access import SYSTEM, Actor, NotFound, Role, account, require
from cbr.services.library import snapshots, starters
from cbr.services.recordings import artefacts, recordings
from signals import kinds
from signals.errors import InputError
from signals.recording import Role as ChannelRole
from signals.segment.gaps import merged, total_s
from signals.segment.types import Gap, SegmentOptions, Timeline
from signals.storage import load_timeline, save_timeline

_CLASSES_KEPT = 10
_MARKERS_KEPT = 40
_BATCH = 1000


def start(
    actor: Actor,
    recording: StoredRecording,
    library: Library | None = None,
    method: str = "learned",
    options: SegmentOptions | None = None,
    *,
    replaces: Analysis | None = None,
) -> Analysis:
    """Queue an analysis; `analysis.job` tells how it goes. The library defaults to the one that suits."""
    require(actor, Role.CLINICIAN)
    recordings.get(actor, recording.pk)
    options = options or SegmentOptions()
    library = library or starters.default_for(likeliest_kind(recording.channels, options))
    assert library
    with transaction.atomic():
        analysis = Analysis.objects.create(
            recording=recording,
            library=library,
            method=snapshots.check_method(method),
            options=asdict(options),
            replaces=replaces,
            created_by=account(actor),
        )
        analysis.job = jobs.submit(_analyse, by=account(actor), analysis_id=analysis.pk)
        analysis.save(update_fields=["job"])
        after = {"recording": recording.pk, "method": method, "replaces": replaces and replaces.pk}
        trail.record(actor, "analysis.start", analysis, library=library, after=after)
    return analysis


def likeliest_kind(channels: list[dict[str, Any]], options: SegmentOptions) -> str:
    """Breaths where breathing is known or only a rate is; otherwise the beats or pulses themselves."""
    roles = {channel["role"] for channel in channels}
    if options.paced_per_min or options.onsets_s or roles & {ChannelRole.CO2, ChannelRole.RESPIRATION}:
        return "rsa"
    if ChannelRole.ECG in roles:
        return "ecg"
    return "abp" if ChannelRole.PRESSURE in roles else "rsa"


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
    """Other settings move every boundary, so boundaries corrected or given under the old ones no longer hold."""
    changed = replace(options, **settings)
    if changed == options:
        return options
    onsets_s = None if changed.paced_per_min else changed.onsets_s
    return replace(changed, onsets_s=onsets_s, added_onsets_s=(), removed_onsets_s=())


def visible_to(actor: Actor) -> QuerySet[Analysis]:
    require(actor, Role.CLINICIAN)
    mine = Analysis.objects.filter(recording__in=recordings.visible_to(actor))
    return mine.select_related("recording__subject", "recording__owner", "library", "job")


def get(actor: Actor, analysis_id: int) -> Analysis:
    if analysis := visible_to(actor).filter(pk=analysis_id).first():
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


def options_of(analysis: Analysis) -> SegmentOptions:
    return options_from(analysis.options)


def latest_options(stored: StoredRecording) -> SegmentOptions:
    """As the recording was last cut, so that chosen channels and corrected beats hold elsewhere too."""
    analysed = stored.analyses.exclude(finished_at=None).values_list("options", flat=True)
    uploaded = Upload.objects.filter(recording=stored).values_list("segment_options", flat=True)
    return options_from(analysed.first() or uploaded.first() or {})


def options_from(stored: Mapping[str, Any]) -> SegmentOptions:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return SegmentOptions(**{name: frozen(value) for name, value in stored.items()})


def unusable(timeline: Timeline, kind: str) -> tuple[Gap, ...]:
    """The timeline's gaps that bear on a kind. Pulses are judged by the pressure, not by the beats."""
    if kind == "abp":
        return ()
    return merged((*timeline.gaps, *(timeline.breath_gaps if kind == "rsa" else ())))


def timeline_of(analysis: Analysis) -> Timeline:
    with default_storage.open(analysis.timeline_file) as file:
        return load_timeline(file)


@jobs.handler("analyse", title="Analyse a recording", queue=jobs.INTERACTIVE)
def _analyse(run: jobs.Run, analysis_id: int) -> None:
    analysis = Analysis.objects.filter(pk=analysis_id, finished_at=None).first()
    if analysis is None:
        return
    analysis.diagnoses.all().delete()  # left by an attempt that was cut short
    run.progress(0.02, "Finding beats and breaths")
    signals = recordings.signals_of(analysis.recording)
    options = artefacts.applied(analysis.recording_id, options_of(analysis))
    differential = diagnosis.diagnose_recording(
        SYSTEM, analysis.library, signals, options, analysis.method, run.progress
    )
    run.progress(0.4, "Finding similar cases")
    summary = _store_findings(run, analysis, differential)
    timeline = differential.timeline
    assert timeline
    markers = [[float(marker.time_s), marker.text] for marker in signals.markers[:_MARKERS_KEPT]]
    timeline_file = files.write("timelines", ".npz", lambda file: save_timeline(timeline, file))
    with transaction.atomic():
        run.checkpoint()
        Analysis.objects.filter(pk=analysis_id).update(
            revision=differential.revision,
            warnings=differential.warnings,
            summary=summary | _quality(analysis, timeline) | {"markers": markers},
            timeline_file=timeline_file,
            finished_at=timezone.now(),
        )


def _store_findings(
    run: jobs.Run, analysis: Analysis, differential: diagnosis.Differential
) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    measured: dict[str, list[float]] = defaultdict(list)
    total = 0
    while batch := list(islice(differential.findings, _BATCH)):
        rows = [_row(analysis, total + place, finding) for place, finding in enumerate(batch, 1)]
        with transaction.atomic():
            run.checkpoint()
            Diagnosis.objects.bulk_create(rows)
        total += len(rows)
        counts.update(row.label for row in rows if not row.unfamiliar)
        for row in rows:
            for name, value in row.measures.items():
                measured[name].append(value)
    return {
        "segments": total,
        "unfamiliar": total - counts.total(),
        "counts": counts.most_common(),
        "means": {name: fmean(values) for name, values in measured.items()},
    }


def _row(analysis: Analysis, number: int, finding: diagnosis.Finding) -> Diagnosis:
    return Diagnosis(
        analysis=analysis,
        number=number,
        label=finding.ranking[0]["label"],
        probability=finding.ranking[0]["probability"],
        unfamiliar=finding.unfamiliar,
        calibrated=finding.calibrated,
        ranking=finding.ranking[:_CLASSES_KEPT],
        neighbours=finding.neighbours,
        rivals=finding.rivals,
        plausible=finding.plausible,
        **Diagnosis.fields_of(finding.segment),
    )


def _quality(analysis: Analysis, timeline: Timeline) -> dict[str, Any]:
    analysed_s = float(timeline.end_s - timeline.start_s)
    unusable_s = float(total_s(unusable(timeline, analysis.library.kind)))
    if analysis.library.kind == "abp":
        unusable_s = analysed_s - analysis.diagnoses.aggregate(s=Sum(F("end_s") - F("start_s")))["s"]
    return {
        "beats": len(timeline.beats_s),
        "mean_heart_rate_bpm": timeline.mean_heart_rate_bpm,
        "beat_source": str(timeline.beat_source),
        "breath_source": timeline.breath_source,
        "analysed_s": analysed_s,
        "unusable_s": unusable_s,
    }
