"""From votes, decisions and rules to what counts in a recording, and why."""

from cbr.pipeline.interpretation._beats import Beats
from cbr.pipeline.interpretation._episodes import Episode
from cbr.pipeline.interpretation._interpret import interpret
from cbr.pipeline.interpretation._interpretation import Interpretation
from cbr.pipeline.interpretation._likeness import Gathered, Likeness
from cbr.pipeline.interpretation._pacing import Pacing, pacing_of
from cbr.pipeline.interpretation._rhythm import Rhythm, settled_s
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._spans import Span
from cbr.pipeline.interpretation._spread import Follower, Spread
from cbr.pipeline.interpretation._spreading import SPREADING, Question, changed_by, question_of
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
    "SPREADING",
    "STRETCHES",
    "STRIPS",
    "SUSPECT",
    "VENTRICULAR",
    "Beats",
    "Count",
    "Episode",
    "Follower",
    "Gathered",
    "Interpretation",
    "Likeness",
    "Pacing",
    "Question",
    "Rhythm",
    "Rules",
    "Span",
    "Spread",
    "Verdict",
    "Vote",
    "Votes",
    "changed_by",
    "interpret",
    "kinds_for",
    "pacing_of",
    "question_of",
    "settled_s",
]
