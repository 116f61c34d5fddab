"""The indices of one recording. Whoever may see the recording may see and mark them."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from django.db import transaction

from cbr import jobs
from cbr.models.pressure import PressureAnalysis
from cbr.services.analysis import analyses
from cbr.services.base import trail
from cbr.services.base.access import Actor, Conflict, account
from cbr.services.base.names import clean_name
from cbr.services.recordings import artefacts, recordings
from signals import pressure
from signals.errors import InputError
from signals.pressure import SbsaSettings, Stretch, Summary, compare
from signals.recording import ChannelRole
from signals.sbsa import Decomposition
from signals.segment import Segment
from signals.segment.pulse import pulses
from signals.variability import intervals_of, normal_intervals
from signals.variability.reflexes import Pressures, Sensitivity, sequence_sensitivity

STRETCH_NAME_LENGTH = 40


def of_recording(actor: Actor, recording_id: int) -> PressureAnalysis:
    """Queues the work if the pulses were never measured, or the series is outdated."""
    stored = recordings.get(actor, recording_id)
    if ChannelRole.PRESSURE not in stored.roles:
        raise InputError("This recording has no pressure channel; open one that has.")
    analysis = PressureAnalysis.objects.filter(recording=stored, version__gte=pressure.VERSION).first()
    if analysis is None:
        with transaction.atomic():
            analysis = PressureAnalysis.objects.select_for_update().get_or_create(recording=stored)[0]
            if analysis.version < pressure.VERSION:
                _queue(actor, analysis)
    analysis.recording = stored
    return analysis


def finished(actor: Actor, recording_id: int) -> PressureAnalysis:
    analysis = of_recording(actor, recording_id)
    if not analysis.finished:
        raise Conflict("The pulses of this recording are not measured yet; reload its page.")
    return analysis


def configure(actor: Actor, analysis: PressureAnalysis, channel: str, settings: SbsaSettings) -> None:
    """Measure the pulses afresh. Settings that the first pulse refuses change nothing."""
    stored = recordings.get(actor, analysis.recording_id)
    pulses.pressure_channel(recordings.signals_of(stored), channel or None)
    if analysis.finished:
        settings.decompose([_pulse(analysis, 0)])
    with transaction.atomic():
        before = analysis.settings
        analysis.channel, analysis.settings = channel, asdict(settings)
        analysis.save(update_fields=["channel", "settings"])
        _queue(actor, analysis)
        trail.record(actor, "pressure.configure", stored, before=before, after=analysis.settings)


def mark(actor: Actor, analysis: PressureAnalysis, stretches: Sequence[Stretch]) -> None:
    """Keep two stretches with the recording, or none."""
    stored = recordings.get(actor, analysis.recording_id)
    stretches = [
        Stretch(clean_name(one.name, "stretch's name", limit=STRETCH_NAME_LENGTH), one.start_s, one.end_s)
        for one in stretches
    ]
    if stretches:
        compare(analysis.series, stretches)
    with transaction.atomic():
        before = _times(analysis)
        analysis.stretches = [asdict(stretch) for stretch in stretches]
        analysis.save(update_fields=["stretches"])
        trail.record(actor, "pressure.mark", stored, before=before, after=_times(analysis))


def comparison(analysis: PressureAnalysis) -> tuple[Summary, Summary]:
    if not analysis.stretches:
        raise InputError("No stretches are marked on this recording; mark two first.")
    if not analysis.finished or analysis.version < pressure.VERSION:
        raise InputError("Its pulses are to be measured again; open its page, and then come back.")
    return compare(analysis.series, analysis.marked)


def sensitivities(analysis: PressureAnalysis) -> list[Sensitivity]:
    """By the sequence method, over the whole recording and then in each marked stretch.

    The intervals are those of the recording's latest analysis, as in its summary, or else the pulses' own.
    """
    series = analysis.series
    pressures = Pressures(*(series[name] for name in ("start_s", "end_s", "systolic_mmhg", "diastolic_mmhg")))
    latest = analysis.recording.analyses.exclude(finished_at=None).first()
    intervals = intervals_of(analyses.timeline_of(latest)) if latest else None
    if not intervals:
        feet_s = np.r_[series["start_s"], series["end_s"][-1]]
        intervals = normal_intervals(
            np.where(np.r_[series.joined, True], series["interval_ms"], np.nan), feet_s
        )
    spans_s = [(0.0, np.inf), *((stretch.start_s, stretch.end_s) for stretch in analysis.marked)]
    return [
        sequence_sensitivity(pressures.between(*span_s), intervals.between(*span_s)) for span_s in spans_s
    ]


def decomposition(analysis: PressureAnalysis, row: int) -> Decomposition:
    return analysis.sbsa_settings.decompose([_pulse(analysis, row)])[0]


def _pulse(analysis: PressureAnalysis, row: int) -> Segment:
    channel = pulses.pressure_channel(recordings.signals_of(analysis.recording), analysis.channel)
    return pulses.pulse_between(channel, analysis.series["start_s"][row], analysis.series["end_s"][row])


def _times(analysis: PressureAnalysis) -> dict[str, object]:
    return {"stretches_s": [[stretch.start_s, stretch.end_s] for stretch in analysis.marked]}


def _queue(actor: Actor, analysis: PressureAnalysis) -> None:
    analysis.job = jobs.submit(_measure, by=account(actor), analysis_id=analysis.pk)
    analysis.columns, analysis.version = None, pressure.VERSION
    analysis.save(update_fields=["job", "columns", "version"])


@jobs.handler("pressure", title="Measuring the pulses", queue=jobs.INTERACTIVE)
def _measure(run: jobs.Run, analysis_id: int) -> None:
    # Newer settings bring a newer job, and then this one stores nothing.
    current = PressureAnalysis.objects.filter(pk=analysis_id, job=run.job)
    analysis = current.select_related("recording").first()
    if analysis is None:
        return
    recording = recordings.signals_of(analysis.recording)
    channel, excluded = analysis.channel or None, artefacts.gaps(analysis.recording_id)
    measured = pressure.measure(recording, channel, analysis.sbsa_settings, excluded, run.progress)
    with transaction.atomic():
        run.checkpoint()
        current.update(
            channel=measured.channel,
            columns=PressureAnalysis.packed(measured.series),
            gaps=[asdict(gap) for gap in measured.gaps],
            markers=[asdict(marker) for marker in recording.markers],
            warnings=list(measured.warnings),
        )
