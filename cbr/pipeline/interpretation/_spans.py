"""Spans that a clinician has marked by hand. They outrank all that is voted or decided beneath them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from cbr.pipeline.interpretation._episodes import Episode
from cbr.pipeline.interpretation._noise import FIBRILLATING, MARKED
from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.errors import InputError
from signals.kinds.rhythm import BACKGROUND, FIBRILLATION, TACHYARRHYTHMIA
from signals.kinds.strip import FLUTTER, PACED, VF, VT
from signals.segment.gaps import covered_s, merged, without
from signals.segment.types import Gap, Timeline

ARTEFACT = "artefact"
_SHORTEST_S = 0.5


@dataclass(frozen=True)
class Span:
    """A part of a recording that a clinician calls a rhythm or an artefact. `meaning` is a key of `MEANINGS`."""

    MEANINGS: ClassVar = {
        FIBRILLATION: "Atrial fibrillation",
        FLUTTER: "Atrial flutter",
        TACHYARRHYTHMIA: "Supraventricular tachycardia",
        VT: "Ventricular tachycardia",
        VF: "Ventricular flutter or fibrillation",
        PACED: "Paced rhythm",
        "sinus": "Sinus rhythm",
        ARTEFACT: "Artefact",
    }

    meaning: str
    start_s: float
    end_s: float

    def checked(self, timeline: Timeline) -> Self:
        """The span cut to the recording. Raises `InputError` for an unknown meaning or times outside it."""
        if self.meaning not in self.MEANINGS:
            raise InputError(f"A span cannot be {self.meaning!r}; call it one of {', '.join(self.MEANINGS)}.")
        start_s, end_s = max(self.start_s, timeline.start_s), min(self.end_s, timeline.end_s)
        if not np.isfinite([self.start_s, self.end_s]).all() or end_s - start_s < _SHORTEST_S:
            raise InputError(
                f"A span must cover at least {_SHORTEST_S:g} s between {timeline.start_s:.0f} and "
                f"{timeline.end_s:.0f} s; move its start or its end."
            )
        return type(self)(self.meaning, float(start_s), float(end_s))


def laid_over(spans: Iterable[Span], timeline: Timeline) -> tuple[Gap, ...]:
    """Disjoint spans in order of time, with the meaning as their reason. A later one covers an earlier one."""
    found: list[Gap] = []
    for span in spans:
        top = merged([Gap(span.start_s, span.end_s, span.meaning)], timeline.start_s, timeline.end_s)
        found = [*without(found, top), *top]
    return tuple(sorted(found, key=lambda one: one.start_s))


def beatless(by_cases: Sequence[Gap], marked: Sequence[Gap]) -> tuple[Gap, ...]:
    """The spans whose beats count for nothing, where the marked ones have the last word."""
    reasons = {ARTEFACT: MARKED, VF: FIBRILLATING}
    own = [Gap(one.start_s, one.end_s, reasons[one.reason]) for one in marked if one.reason in reasons]
    return merged([*without(by_cases, marked), *own]) if marked else tuple(by_cases)


def outside(episode: Episode, marked: Sequence[Gap]) -> list[Episode]:
    """What the marked spans leave of an episode."""
    return [Episode(episode.label, one.start_s, one.end_s) for one in without([episode.as_gap()], marked)]


def episodes_of(marked: Sequence[Gap]) -> list[Episode]:
    return [
        Episode(one.reason, one.start_s, one.end_s)
        for one in marked
        if one.reason not in (*BACKGROUND, ARTEFACT)
    ]


def beneath(votes: Votes, marked: Sequence[Gap]) -> Iterator[tuple[Vote, str]]:
    """The segments that lie mostly in spans of one meaning, each with that meaning."""
    for meaning in {one.reason for one in marked}:
        starts_s, ends_s = votes.spans_s
        inside_s = covered_s([one for one in marked if one.reason == meaning], starts_s, ends_s)
        yield from ((one, meaning) for one in votes.among(inside_s > (ends_s - starts_s) / 2))
