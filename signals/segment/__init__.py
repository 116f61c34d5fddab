"""Beats, breaths and signal quality: from a `Recording` to the `Timeline` that a kind cuts."""

from signals.segment.timeline import beatless_timeline, empty_timeline, find_timeline
from signals.segment.types import Events, Gap, Segment, SegmentOptions, Timeline, Timing

__all__ = [
    "Events",
    "Gap",
    "Segment",
    "SegmentOptions",
    "Timeline",
    "Timing",
    "beatless_timeline",
    "empty_timeline",
    "find_timeline",
]
