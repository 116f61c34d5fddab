"""From votes, decisions and rules to what counts in a recording, and why."""

from cbr.pipeline.interpretation._age import for_the_age
from cbr.pipeline.interpretation._beats import Beats
from cbr.pipeline.interpretation._episodes import Episode
from cbr.pipeline.interpretation._interpretation import Interpretation, interpret
from cbr.pipeline.interpretation._pacing import Pacing, pacing_of
from cbr.pipeline.interpretation._rhythm import Rhythm, settled_s
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._spans import Span
from cbr.pipeline.interpretation._strips import VENTRICULAR
from cbr.pipeline.interpretation._votes import (
    BEATS,
    BREATHS,
    KINDS,
    PULSES,
    RULED_OUT,
    STRETCHES,
    STRIPS,
    SUSPECT,
    Count,
    Verdict,
    Vote,
    Votes,
    kinds_for,
)

__all__ = [
    "BEATS",
    "BREATHS",
    "KINDS",
    "PULSES",
    "RULED_OUT",
    "STRETCHES",
    "STRIPS",
    "SUSPECT",
    "VENTRICULAR",
    "Beats",
    "Count",
    "Episode",
    "Interpretation",
    "Pacing",
    "Rhythm",
    "Rules",
    "Span",
    "Verdict",
    "Vote",
    "Votes",
    "for_the_age",
    "interpret",
    "kinds_for",
    "pacing_of",
    "settled_s",
]
