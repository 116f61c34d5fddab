"""What each topic of a summary gives back: its findings, and how well it could search for what it did not find."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cbr.pipeline.summary._course import Section
from cbr.pipeline.words import clock, duration
from signals.segment.gaps import total_s
from signals.segment.types import Gap, Timeline

# Most important first. Among findings that are found, then among the possible, then among the rest, this is the order.
ORDER = (
    *(
        "vt_vf",
        "poor_signal",
        "unremarkable",
        "too_short",
        "af",
        "ventricular_runs",
        "pauses",
        "tachyarrhythmia",
    ),
    *("episodes", "unexplained", "dropped_beats", "pacing", "ventricular_beats", "supraventricular_runs"),
    *("supraventricular_beats", "premature_beats", "bigeminy", "trigeminy", "escape_beats", "beat_class"),
    *("unfamiliar_beats", "valsalva_pressure", "pressure_fall", "resonance", "deep_breathing", "valsalva"),
    *("standing_pressure", "standing", "heart_rate", "pressure", "rmssd_centile"),
    *("variability", "breathing", "co2", "timing", "day_and_night", "gaps"),
)
_ALSO_ANSWERS = {
    "vt_vf": ("vt_vf", "tachyarrhythmia"),
    "ventricular_runs": ("ventricular_runs", "ventricular_beats"),
    "supraventricular_runs": ("supraventricular_beats",),
}


@dataclass(frozen=True)
class Finding:
    """One sentence. `kind` is that of the segments at its place, whose similar cases are its evidence.

    One that is `possible` asks for attention, but the evidence for it is divided.
    """

    code: str
    text: str
    attention: bool = False
    place: tuple[float, float] | None = None
    kind: str | None = None
    possible: bool = False

    @property
    def rank(self) -> tuple[bool, bool, int]:
        return not self.attention, self.possible and self.code != "vt_vf", ORDER.index(self.code)


class Search(NamedTuple):
    """The share of the time with positive evidence on a question, and what stood in the way of the rest.

    With `blocked`, no share is enough to say that the thing was not seen.
    """

    judged_share: float
    obstacle: str
    blocked: bool = False


def place_of(part: Section) -> tuple[float, float]:
    return part["start_s"], part["end_s"]


def extent_of(spans: Sequence[Gap]) -> str:
    """How long and where, as in "for 20 s from 1:10"."""
    longest = max(spans, key=lambda one: one.end_s - one.start_s)
    where = f"{duration(longest.end_s - longest.start_s)} from {clock(longest.start_s)}"
    if len(spans) == 1:
        return f"for {where}"
    return f"for {duration(total_s(spans))} in {len(spans):,} places, the longest {where}"


def for_want_of(timeline: Timeline, segments: str) -> str:
    """Why a question is not judged for want of these segments of an ECG."""
    if timeline.beat_source != "ecg":
        return "It needs an ECG."
    return f"The {segments} of the ECG have not been analysed."


def questions_of(code: str) -> tuple[str, ...]:
    """The questions that a finding of this code answers, its own first."""
    return _ALSO_ANSWERS.get(code, (code,))
