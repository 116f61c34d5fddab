"""From a recording to its beats, breaths and gaps."""

from dataclasses import replace

import numpy as np

from signals.recording import ChannelRole, Recording
from signals.segment.breathing.sources import at_the_mouth, find_breathing
from signals.segment.breathing.timing import with_timing
from signals.segment.conditioning import NOISE
from signals.segment.corrections import chosen_stretch
from signals.segment.gaps import commonest_reason, merged, total_s
from signals.segment.heart.rate import excluded_by, find_heart
from signals.segment.types import Gap, SegmentOptions, Timeline

_AS_FOUND = SegmentOptions()


def find_timeline(recording: Recording, options: SegmentOptions = _AS_FOUND) -> Timeline:
    """Find the beats and breaths.

    Args:
        recording: The channels, as `signals.readers.read` gives them.
        options: The channels, stretch and corrections to use.

    Returns:
        The `beats_s` and `breaths_s`, in seconds from the start of the recording, and its gaps and pauses.

    Raises:
        InputError: No channel gives a usable heart rate, or an option does not fit the recording.

    Example:
        >>> from signals.readers import read_text
        >>> round(find_timeline(read_text("RR (ms)" + "\\n780\\n820" * 30)).mean_heart_rate_bpm)
        75
    """
    return with_timing(beats_and_breaths(recording, options), options)


def beats_and_breaths(recording: Recording, options: SegmentOptions) -> Timeline:
    """The timeline without the timing between the two, so that its breaths are cut as recorded."""
    start_s, end_s = chosen_stretch(recording, options)
    heart = find_heart(recording, options, start_s, end_s)
    breathing = find_breathing(recording, options, heart, start_s, end_s)
    breath_warnings = (*breathing.warnings, *_about_gaps("breathing", breathing.gaps))
    return Timeline(
        beats_s=heart.beats_s,
        usable=heart.usable,
        rate_times_s=heart.rate_times_s,
        rate_bpm=heart.rate_bpm,
        breaths_s=breathing.onsets_s,
        beat_source=heart.channel.role.value,
        breath_source=breathing.source,
        beat_channel=heart.channel.name,
        breath_channel=breathing.channel_name,
        mean_heart_rate_bpm=heart.mean_bpm,
        start_s=start_s,
        end_s=end_s,
        time_of_day_s=_time_of_day_s(recording),
        gaps=heart.gaps,
        pauses=heart.pauses,
        excluded=merged(excluded_by(options), start_s, end_s),
        breath_gaps=breathing.gaps,
        expirations_s=breathing.expirations_s,
        warnings=(*heart.warnings, *_about_gaps("heart", heart.gaps), *breath_warnings),
        breath_warnings=breath_warnings,
        **at_the_mouth(recording, options, breathing, start_s, end_s),
    )


def _time_of_day_s(recording: Recording) -> float | None:
    at = recording.starts_at
    return None if at is None else 3600.0 * at.hour + 60 * at.minute + at.second


def empty_timeline(recording: Recording, options: SegmentOptions = _AS_FOUND) -> Timeline:
    """The chosen stretch with no beats or breaths, for a kind that needs no heart signal."""
    start_s, end_s = chosen_stretch(recording, options)
    nothing = np.empty(0)
    return Timeline(
        beats_s=nothing,
        usable=np.empty(0, dtype=bool),
        rate_times_s=nothing,
        rate_bpm=nothing,
        breaths_s=nothing,
        beat_source="none",
        breath_source="none",
        beat_channel="",
        breath_channel=None,
        mean_heart_rate_bpm=None,
        start_s=start_s,
        end_s=end_s,
        time_of_day_s=_time_of_day_s(recording),
        excluded=merged(excluded_by(options), start_s, end_s),
    )


def beatless_timeline(recording: Recording, options: SegmentOptions, warning: str) -> Timeline:
    """That of an ECG in which no beats were found: one gap, which strips can still judge."""
    empty = empty_timeline(recording, options)
    gaps = (Gap(empty.start_s, empty.end_s, NOISE),)
    return replace(empty, beat_source=ChannelRole.ECG.value, gaps=gaps, warnings=(warning,))


def _about_gaps(signal: str, gaps: tuple[Gap, ...]) -> list[str]:
    if not gaps:
        return []
    if len(gaps) == 1:
        where = f"from {gaps[0].start_s:.1f} to {gaps[0].end_s:.1f} s ({gaps[0].reason})"
    else:
        where = f"in {len(gaps):,} gaps of {total_s(gaps):,.0f} s in all (mostly {commonest_reason(gaps)})"
    return [f"The {signal} signal is unusable {where}; no beat or breath is read across a gap."]
