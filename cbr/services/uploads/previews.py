"""Reading an upload under its options, and saying what was understood or what stands in the way."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from django.core.files.storage import default_storage

from cbr.models import Library
from cbr.models.uploads import Upload
from cbr.pipeline.interpretation import STRIPS
from cbr.pipeline.segmentation import Segmentation
from cbr.services.analysis import analyses
from cbr.services.library import starters
from cbr.services.uploads import upload_files
from signals import kinds
from signals.errors import AmbiguousInput, InputError, NoRoom
from signals.readers import ReadOptions, guarded, read_text
from signals.recording import Recording
from signals.segment import SegmentOptions, Timeline
from signals.segment.heart.rate import has_heart_signal
from signals.storage import load_recording, load_timeline

# Up to this length the preview also cuts the segments, so that an analysis that would find none never starts.
_TRIAL_CUT_S = 2 * 3600
_FLAG_HINT = re.compile(r" \(--[^)]*\)")


@dataclass
class Preview:
    """What was read of an upload.

    Without a `recording` the file could not be read; without a `timeline` it shows no beats.
    """

    recording: Recording | None = None
    timeline: Timeline | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    problem: str = ""
    question: dict[str, Any] | None = None


def examine(upload: Upload) -> Preview:
    preview = Preview()
    try:
        preview.recording = _recording(upload)
        _find_segments(upload, preview, preview.recording)
    except AmbiguousInput as error:
        preview.problem = str(error)
        preview.question = {
            "question": error.question,
            "option": error.option,
            "choices": [*error.choices.items()],
        }
    except NoRoom:
        raise  # no fault of the file, which is kept for another try
    except InputError as error:
        preview.problem = _worded_for(upload, str(error))
    if preview.summary:
        preview.summary["warnings"] = [_worded_for(upload, text) for text in preview.summary["warnings"]]
    return preview


def segment_options_of(upload: Upload) -> SegmentOptions:
    return SegmentOptions.from_dict(upload.segment_options)


def library_choices() -> dict[str, tuple[str, bool]]:
    """The kind of each library, and whether it is synthetic. Starters count before they are made."""
    choices = {name: (kind, True) for name, kind in starters.NAMES.items()}
    return choices | {library.name: (library.kind, library.synthetic) for library in Library.objects.all()}


def signals_of(upload: Upload) -> tuple[Recording, Timeline | None]:
    """What the preview plots. Do not change it: the last one is cached for panning."""
    if not upload.signals_file:
        raise InputError("This upload has not been read; answer its question or upload it again.")
    return _stored(upload.signals_file, upload.timeline_file)


def forget_signals() -> None:
    _stored.cache_clear()


@lru_cache(maxsize=1)
def _stored(signals_file: str, timeline_file: str) -> tuple[Recording, Timeline | None]:
    with default_storage.open(signals_file) as file:
        recording = load_recording(file, lazily=True)
    if not timeline_file:
        return recording, None
    with default_storage.open(timeline_file) as file:
        return recording, load_timeline(file)


def _recording(upload: Upload) -> Recording:
    if upload.signals_file:
        return signals_of(upload)[0]
    options = ReadOptions.from_dict(upload.read_options)
    with upload_files.under_their_own_names(upload) as paths:
        recording = (
            read_text(paths[0].read_text("utf-8"), options) if upload.pasted else guarded.read(paths, options)
        )
    return replace(recording, warnings=tuple(_worded_for(upload, warning) for warning in recording.warnings))


def _worded_for(upload: Upload, sentence: str) -> str:
    """The sentence without its hint at a flag, for a page, which has a field instead."""
    return sentence if upload.unattended else _FLAG_HINT.sub("", sentence)


def _find_segments(upload: Upload, preview: Preview, recording: Recording) -> None:
    options = segment_options_of(upload)
    channels = [channel.facts() for channel in recording.channels]
    allowed = [name for name in kinds.NAMES if kinds.get(name).allows(recording)]
    library = upload.library_name or starters.default_name(analyses.likeliest_kind(channels, options))
    summary = preview.summary = {
        "format": recording.format,
        "duration_s": recording.duration_s,
        "channels": channels,
        "kinds": allowed,
        "library": library,
        "warnings": list(recording.warnings),
    }
    kind = kinds.get(library_choices().get(library, (kinds.DEFAULT,))[0])
    segmentation = Segmentation(recording, options, signals_of(upload)[1] if upload.signals_file else None)
    if upload.purpose and not has_heart_signal(recording):
        return
    if not (upload.library_name or upload.purpose) and STRIPS in allowed:
        kind = kinds.get(segmentation.likeliest_kind())
        library = summary["library"] = starters.default_name(kind.name)
    try:
        timeline = preview.timeline = segmentation.timeline_for(kind)
    except InputError as error:
        if not upload.purpose:
            raise
        summary["warnings"].append(str(error))  # The lab works on signals without beats too.
        return
    summary["warnings"] += timeline.warnings
    summary |= {
        "beats": len(timeline.beats_s),
        "mean_heart_rate_bpm": timeline.mean_heart_rate_bpm,
        "beat_channel": timeline.beat_channel,
        "breath_source": timeline.breath_source,
        "breath_channel": timeline.breath_channel,
    }
    if upload.purpose:
        return
    segmentation.require(kind)
    tried = (
        upload.confirmed
        and upload.timeline_file
        and not upload.problem
        and upload.summary.get("library") == library
    )
    if not tried and timeline.end_s - timeline.start_s <= _TRIAL_CUT_S:
        cut = segmentation.cut(kind)
        summary |= {"segments": len(cut.segments), "noun": kind.noun}
        summary["warnings"] = list(dict.fromkeys([*summary["warnings"], *cut.warnings]))
