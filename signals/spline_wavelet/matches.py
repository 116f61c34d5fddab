"""Searching one or several channels of a recording for a pattern."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from signals.arrays import Floats, Ints, Progress, no_progress, part_of
from signals.recording import Recording
from signals.spline_wavelet.channels import even_channel
from signals.spline_wavelet.events import USUAL_STRETCH, Event, find_candidates, fragment, places
from signals.spline_wavelet.pattern import Pattern
from signals.spline_wavelet.threshold import suggest_threshold


@dataclass(frozen=True, eq=False)
class Matches:
    """Every candidate in order of time, and the suggested `threshold`.

    A wave that shows on several channels at once is one candidate, timed and scored on the channel where it
    matches best: `channels[best[i]]`.
    """

    channels: tuple[str, ...]
    starts_s: Floats
    ends_s: Floats
    scores: Floats
    best: Ints
    threshold: float

    def reaching(self, threshold: float | None = None) -> Ints:
        """The rows of the events at that threshold, or at the suggested one."""
        return np.flatnonzero(self.scores >= (self.threshold if threshold is None else threshold))

    def table(self, rows: Ints) -> list[dict[str, Any]]:
        return [
            {
                "start_s": round(float(self.starts_s[row]), 6),
                "end_s": round(float(self.ends_s[row]), 6),
                "score": round(float(self.scores[row]), 4),
                "channel": self.channels[self.best[row]],
            }
            for row in rows
        ]

    def fragments(self, recording: Recording, rows: Ints) -> list[Floats]:
        """The samples of those events, each from its best channel."""
        even = {index: even_channel(recording, self.channels[index]) for index in set(self.best[rows])}
        fragments = []
        for row in rows:
            channel, rate_hz = even[self.best[row]]
            end_s = min(self.ends_s[row], channel.duration_s)
            fragments.append(fragment(channel.samples, rate_hz, self.starts_s[row], end_s))
        return fragments


def search(
    recording: Recording,
    pattern: Pattern,
    channels: Sequence[str] = (),
    *,
    stretch: float = USUAL_STRETCH,
    progress: Progress = no_progress,
) -> Matches:
    """Search `channels`, or else the first, block by block."""
    names = tuple(dict.fromkeys(channels)) or (recording.channels[0].name,)
    found: list[tuple[Event, int]] = []
    most_places = 0.0
    for index, name in enumerate(names):
        channel, rate_hz = even_channel(recording, name)
        part = part_of(progress, index / len(names), (index + 1) / len(names))
        candidates = find_candidates(
            channel.samples, rate_hz, pattern.wavelet, pattern.duration_s, stretch=stretch, progress=part
        )
        found += [(event, index) for event in candidates]
        most_places = max(most_places, places(channel.samples, rate_hz, pattern.duration_s))
    found.sort(key=lambda match: match[0].middle_s)
    table = np.array([(one.start_s, one.end_s, one.score, index) for one, index in found]).reshape(-1, 4)
    if len(names) > 1:
        table = table[_unbeaten(*table.T)]
    starts_s, ends_s, scores, best = table.T
    threshold = suggest_threshold(scores, most_places)
    return Matches(names, starts_s, ends_s, scores, best.astype(int), threshold)


def _unbeaten(starts_s: Floats, ends_s: Floats, scores: Floats, channels: Floats) -> Ints:
    """The best matches first, each putting out the weaker ones that it overlaps on other channels."""
    middles_s, reach_s = (starts_s + ends_s) / 2, np.max(ends_s - starts_s, initial=0)
    firsts, lasts = np.searchsorted(middles_s, [middles_s - reach_s, middles_s + reach_s])
    kept = np.ones(len(scores), dtype=bool)
    for row in np.argsort(-scores, kind="stable"):
        if kept[row]:
            near = slice(firsts[row], lasts[row])
            overlaps = (starts_s[near] < ends_s[row]) & (ends_s[near] > starts_s[row])
            kept[near] &= ~overlaps | (channels[near] == channels[row])
    return np.flatnonzero(kept)
