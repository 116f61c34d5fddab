"""What was understood of a recording, as plain values."""

from typing import Any

import numpy as np

from signals.errors import InputError
from signals.recording import Recording
from signals.segment import SegmentOptions, empty_timeline, find_timeline
from signals.segment.heart.rate import has_heart_signal


def inspect_recording(recording: Recording, options: SegmentOptions) -> dict[str, Any]:
    """Channels, beats and breaths. Without a heart signal, the channels and a warning of what is missing."""
    warnings = list(recording.warnings)
    try:
        timeline = find_timeline(recording, options)
    except InputError as error:
        if has_heart_signal(recording):
            raise
        timeline = empty_timeline(recording, options)
        warnings.append(str(error))
    return {
        "format": recording.format,
        "duration_s": recording.duration_s,
        "channels": [channel.facts() for channel in recording.channels],
        "beats_s": np.round(timeline.beats_s, 6).tolist(),
        "breaths_s": np.round(timeline.breaths_s, 6).tolist(),
        "mean_heart_rate_bpm": timeline.mean_heart_rate_bpm,
        "beat_source": timeline.beat_source,
        "beat_channel": timeline.beat_channel or None,
        "breath_source": timeline.breath_source,
        "breath_channel": timeline.breath_channel,
        "gaps": [
            {"start_s": float(gap.start_s), "end_s": float(gap.end_s), "reason": gap.reason}
            for gap in timeline.gaps
        ],
        "pauses": [pause.as_json() for pause in timeline.pauses],
        "markers": [{"time_s": marker.time_s, "text": marker.text} for marker in recording.markers],
        "warnings": [*warnings, *timeline.warnings],
    }
