"""Joining neighbouring stretches of one rhythm into episodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Protocol

from cbr.pipeline.interpretation._rules import Rules
from signals.arrays import Floats
from signals.kinds.rhythm import BACKGROUND, FIBRILLATION, TACHYARRHYTHMIA
from signals.segment.rhythm.onsets import comes_suddenly, fibrillation_edge_s
from signals.segment.types import Gap

# These three were chosen on folds of the Long Term AF Database and half of the healthy sets.
_SURE = 0.9
_DOUBTFUL = 0.8
_SURE_OF_TWO = 0.75
_LONGEST_BRIDGE_S = 60.0


class Judged(Protocol):
    """A stretch with its first class."""

    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...
    @property
    def label(self) -> str: ...
    @property
    def probability(self) -> float: ...


@dataclass(frozen=True)
class Episode:
    """A span of one rhythm. Its `label` is the meaning of the class, so that no renaming changes it."""

    label: str
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def as_gap(self) -> Gap:
        return Gap(self.start_s, self.end_s, self.label)


class Stretch(NamedTuple):
    """A judged stretch. Its `label` is the meaning of its class."""

    start_s: float
    end_s: float
    label: str
    probability: float
    decided: bool = False


class Run(NamedTuple):
    """Neighbouring segments of one class, by position. `rule` names the rule that keeps it from being an episode."""

    rows: list[int]
    episode: Episode
    rule: str = ""


def find_episodes(stretches: Sequence[Judged], beats_s: Floats) -> tuple[Episode, ...]:
    """The episodes that undecided stretches make under all the rules, in order of time."""
    judged = [Stretch(one.start_s, one.end_s, one.label, one.probability) for one in stretches]
    return tuple(run.episode for run in find_runs(judged, beats_s, Rules()) if not run.rule)


def find_runs(stretches: Sequence[Stretch], beats_s: Floats, rules: Rules) -> list[Run]:
    """The runs of each class other than sinus rhythm and ectopy, in order of time. They go on across a short gap."""
    runs = []
    for rows in _joined(stretches, rules):
        own = [stretches[row] for row in rows]
        if own[0].label not in BACKGROUND:
            episode = Episode(own[0].label, own[0].start_s, own[-1].end_s)
            runs.append(Run(rows, episode, _rule_against(own, beats_s, rules)))
    moved = iter(_to_the_beat([run.episode for run in runs if not run.rule], stretches, beats_s))
    return [run if run.rule else run._replace(episode=next(moved)) for run in runs]


def _joined(stretches: Sequence[Stretch], rules: Rules) -> list[list[int]]:
    runs: list[list[int]] = []
    for row, stretch in enumerate(stretches):
        lone = rules.unbroken_episode and len(runs) > 1 and len(runs[-1]) == 1
        if lone and _interrupts(stretches[row - 1], stretches[row - 2], stretch):
            bridged = runs.pop()
            runs[-1] += [*bridged, row]
        elif runs and _continues(stretches[row - 1], stretch):
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


def _continues(before: Stretch, stretch: Stretch) -> bool:
    return stretch.label == before.label and stretch.start_s - before.end_s <= _LONGEST_BRIDGE_S


def _interrupts(stretch: Stretch, before: Stretch, after: Stretch) -> bool:
    """Whether it is one doubtful stretch in the middle of an episode."""
    firm = before.probability + after.probability > 2 * _SURE_OF_TWO
    inside = before.label not in BACKGROUND and _continues(before, after)
    return stretch.probability < _DOUBTFUL and firm and inside


def _rule_against(run: list[Stretch], beats_s: Floats, rules: Rules) -> str:
    if any(stretch.decided for stretch in run):
        return ""
    fast = rules.gradual_onset and run[0].label == TACHYARRHYTHMIA
    if fast and not comes_suddenly(beats_s, run[0].start_s, run[-1].end_s):
        return "gradual_onset"
    likeliest = max(stretch.probability for stretch in run)
    brief = len(run) <= 2 and likeliest < (_SURE if len(run) == 1 else _SURE_OF_TWO)
    return "brief_episode" if brief and rules.brief_episode else ""


def _to_the_beat(
    episodes: list[Episode], stretches: Sequence[Stretch], beats_s: Floats
) -> tuple[Episode, ...]:
    """Move the ends of fibrillation into the undecided stretches on either side, to where the intervals change."""
    ends_s = {time_s for one in episodes if one.label != FIBRILLATION for time_s in (one.start_s, one.end_s)}
    around = {
        before.end_s: (before.start_s, after.end_s)
        for before, after in pairwise(stretches)
        if before.end_s == after.start_s
        and before.end_s not in ends_s
        and not (before.decided or after.decided)
    }

    def moved_s(time_s: float, onset: bool) -> float:
        return (
            fibrillation_edge_s(beats_s, time_s, *around[time_s], onset=onset) if time_s in around else time_s
        )

    return tuple(
        replace(one, start_s=moved_s(one.start_s, True), end_s=moved_s(one.end_s, False))
        if one.label == FIBRILLATION
        else one
        for one in episodes
    )
