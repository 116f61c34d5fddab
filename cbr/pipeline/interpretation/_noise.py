"""The spans in which beats count for nothing, and what that does to the segments in them."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cbr.pipeline.interpretation._votes import BEATS, RULED_OUT, STRETCHES, Vote, Votes
from signals.arrays import Bools
from signals.kinds.rhythm import NOISE
from signals.kinds.strip import VF, VT
from signals.segment.gaps import covered_s, crosses_gap, merged, without
from signals.segment.types import Gap, Timeline

MARKED, FALSE_BEATS, FIBRILLATING = "marked as artefact", "wrongly detected beats", "ventricular fibrillation"
LIKE_MARKED = "like a marked artefact"
REASONS = {
    LIKE_MARKED: "It lies in a strip that resembles one marked as artefact.",
    NOISE: "It lies in a strip of noise.",
    MARKED: "It lies in a span that a clinician marked as artefact.",
    FALSE_BEATS: "It lies among wrongly detected beats.",
    FIBRILLATING: "It lies in ventricular flutter or fibrillation, which has no beats.",
}
"""What a segment says for itself, by the reason of the span that it lies in."""

_LIKELY, _FIRM = 0.5, 0.8
_QUIET_PERCENT = 30.0
_TOUCHED_S = 2.0  # a stretch loses no more than a beat or two by this


def spans_of(segments: Sequence[Vote], reason: str) -> list[Gap]:
    return [Gap(one.start_s, one.end_s, reason) for one in segments]


def artefacts_of(votes: Votes) -> list[Gap]:
    """The spans of the segments that are marked as artefact, or follow one that is."""
    return [
        Gap(one.start_s, one.end_s, LIKE_MARKED if one.follows else MARKED)
        for one in compress(votes.every, ~votes.is_kept)
    ]


def spoiling(strips: Votes, stretches: Votes, timeline: Timeline) -> tuple[Gap, ...]:
    """The strips and stretches of noise and the strips of ventricular fibrillation."""
    noisy = (strips.chance_of(NOISE) >= _FIRM) & (strips.decided | ~_paused(strips, timeline))
    fibrillating = strips.chance_of(VF) >= _LIKELY
    read = spans_of(strips.among(strips.decided & ~strips.meaning(NOISE)), "")
    return merged(
        [
            *artefacts_of(strips),
            *spans_of(strips.among(noisy), NOISE),
            *spans_of(strips.among(fibrillating), FIBRILLATING),
            *without(spans_of(stretches.among(stretches.meaning(NOISE)), FALSE_BEATS), read),
        ]
    )


def overruled(votes: Votes, others: Votes, *compatible: str) -> Bools:
    """Which undecided segments lie mostly in `others` that are decided, and not as a `compatible` class."""
    decided = spans_of(others.among(others.decided & ~others.meaning(*compatible)), "")
    return (covered_s(decided, *votes.spans_s) > votes.lengths_s / 2) & ~votes.decided


def _paused(strips: Votes, timeline: Timeline) -> Bools:
    """Which strips hold a confirmed pause, which is no noise however little it looks like an ECG."""
    starts_s, ends_s = strips.spans_s
    return crosses_gap(starts_s, ends_s, (one.as_gap() for one in timeline.pauses if one.confirmed))


def inside(kind_name: str, votes: Votes, spans: Sequence[Gap]) -> dict[int, str]:
    """For each undecided segment that the spans spoil, by its number, the sentence that says so.

    A stretch that is itself noise is among them, decided or not, and has nothing to explain.
    """
    if not (spans and votes.kept):
        return {}
    starts_s, ends_s = (votes.times_s, votes.times_s + 1e-3) if kind_name == BEATS else votes.spans_s
    spoilt = covered_s(spans, starts_s, ends_s) > (_TOUCHED_S if kind_name == STRETCHES else 1e-4)
    first = np.searchsorted([one.end_s for one in spans], starts_s, "right")
    rows = np.flatnonzero(spoilt & ~votes.decided).tolist()
    reasons = {votes.kept[row].number: REASONS[spans[first[row]].reason] for row in rows}
    return reasons | {one.number: "" for one in votes.among(votes.meaning(NOISE) & (kind_name == STRETCHES))}


def sifted(votes: Votes, spoilt: Sequence[int]) -> Votes:
    """The votes with the segments of these numbers no longer `kept`."""
    if not spoilt:
        return votes
    left_out = {row: votes.every[row]._replace(artefact=True) for row in votes.rows_of(spoilt)}
    return votes.changed(left_out, votes.stand_in and sifted(votes.stand_in, spoilt))


def harmless(strips: Votes, arrested: bool) -> list[Vote]:
    """The strips that firmly show noise, or a rhythm that is no ventricular arrhythmia.

    A heart at a standstill is voted noise, so a quiet strip is never one. Nor is noise once the heart has `arrested`,
    or a strip that merely follows a decision.
    """
    noise = strips.chance_of(NOISE)
    firm = (noise <= 1 - _FIRM) | ((noise >= _FIRM) & (not arrested))
    firm &= (strips.chance_of(VT, VF) < RULED_OUT) & ~(strips.measure("size_percent") < _QUIET_PERCENT)
    firm &= ~strips.unfamiliar & strips.can_tell(VF)
    firm &= np.array([not one.follows for one in strips.kept], dtype=bool)
    return strips.among(firm | strips.decided)
