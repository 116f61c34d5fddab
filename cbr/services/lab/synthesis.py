"""Beat templates of stored recordings, and synthetic beats as cases."""

import hashlib
import json

from django.db import transaction

from cbr import jobs
from cbr.models import Case, Library, StoredRecording
from cbr.models.curation import CaseSource
from cbr.models.lab import TemplateSurvey
from cbr.services.analysis import analyses
from cbr.services.base.access import Actor, NotFound, Role, account, require
from cbr.services.lab import feeding
from cbr.services.library import cases
from cbr.services.recordings import artefacts, recordings
from cbr.services.review import retention
from signals import kinds
from signals.arrays import part_of
from signals.errors import InputError
from signals.ranges import require_between
from signals.segment import find_timeline
from signals.synthesis.fourier import USUAL_HARMONICS
from signals.synthesis.generator import SyntheticSignal
from signals.synthesis.templates import BOUNDARIES, USUAL_THRESHOLD, beat_templates, modellable_channel

KIND_OF_ROLE = {kind.role: kind.name for kind in map(kinds.get, kinds.NAMES) if kind.role}


def modellable_channels(stored: StoredRecording) -> list[str]:
    """Impedance cardiograms first, then pressures, then ECG leads."""
    return [one["name"] for role in USUAL_HARMONICS for one in stored.channels if one["role"] == role]


def survey(
    actor: Actor, recording_id: int, channel: str = "", threshold: float = USUAL_THRESHOLD, boundary: str = ""
) -> TemplateSurvey:
    """The templates with these settings. The first call queues the work."""
    stored = recordings.get(actor, recording_id)
    channels = modellable_channels(stored)
    if not channels:
        raise InputError("This recording has no ICG, ECG or pressure channel; choose another, or upload one.")
    if channel and channel not in channels:
        raise InputError(f"Channel {channel!r} cannot be modelled; choose one of {', '.join(channels)}.")
    if boundary and boundary not in BOUNDARIES:
        raise InputError(f"There is no cut {boundary!r}; choose {' or '.join(BOUNDARIES)}.")
    require_between("The correlation threshold", threshold, 0, 0.999)
    settings = {"channel": channel or channels[0], "threshold": round(threshold, 3), "boundary": boundary}
    found = stored.template_surveys.filter(**settings).first()
    if found is None:
        with transaction.atomic():
            found, created = stored.template_surveys.get_or_create(defaults=None, **settings)
            if created:
                found.job = jobs.submit(_survey, by=account(actor), survey_id=found.pk)
                found.save(update_fields=["job"])
    return found


def finished_survey(actor: Actor, survey_id: int) -> TemplateSurvey:
    mine = TemplateSurvey.objects.filter(recording__in=recordings.visible_to(actor), result__isnull=False)
    if found := mine.select_related("recording__subject").filter(pk=survey_id).first():
        return found
    raise NotFound("These templates are out of date or not yours; reload the page.")


def add_beats(
    actor: Actor,
    signal: SyntheticSignal,
    library_name: str,
    label: str,
    source: StoredRecording | None = None,
) -> tuple[Library, cases.Added]:
    """Add the signal's beats as synthetic cases, cut as those of a real recording are.

    Beats modelled on `source` count as its subject's, so that audits keep them together and an erasure finds them.
    """
    require(actor, Role.CURATOR)
    feeding.check_count(len(signal.beats_s))
    kind = KIND_OF_ROLE[signal.model.role]
    segments = kinds.get(kind).cut(signal.as_recording(), signal.timeline()).segments
    digest = hashlib.blake2b(json.dumps(signal.model.as_dict()).encode(), digest_size=4).hexdigest()
    subject = retention.pseudonym(source) if source else f"synthetic-model-{digest}"
    note = f"Lab generator: {signal.model.harmonics} harmonics, seed {signal.recipe.seed}"
    new_cases = [cases.NewCase(label, one, subject, "", Case.Origin.SYNTHETIC, note) for one in segments]
    if not source:
        return feeding.add(actor, library_name, kind, new_cases)
    with transaction.atomic():  # with their links, by which an erasure finds them
        library, added = feeding.add(actor, library_name, kind, new_cases)
        CaseSource.objects.bulk_create(CaseSource(case_id=pk, recording=source) for pk in added.case_ids)
    return library, added


@jobs.handler("beat_templates", title="Finding the beat templates", queue=jobs.INTERACTIVE)
def _survey(run: jobs.Run, survey_id: int) -> None:
    waiting = TemplateSurvey.objects.filter(pk=survey_id, result__isnull=True)
    asked = waiting.select_related("recording").first()
    if asked is None:
        return
    run.progress(0.02, "Finding the beats")
    recording = recordings.signals_of(asked.recording)
    options = artefacts.applied(asked.recording_id, analyses.latest_options(asked.recording))
    timeline = find_timeline(recording, options)
    run.progress(0.4, f"Comparing {len(timeline.beats_s):,} beats")
    channel, boundary = modellable_channel(recording, asked.channel), BOUNDARIES.get(asked.boundary)
    found = beat_templates(channel, timeline, asked.threshold, boundary, part_of(run.progress, 0.5, 1))
    with transaction.atomic():
        run.checkpoint()
        waiting.update(result=found.as_dict())
