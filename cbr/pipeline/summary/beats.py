"""The beats of a recording: how many of each class, and how the ectopic ones group."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cbr.pipeline.summary.material import Reading, Readings, Section
from signals.arrays import Bools, Floats, Ints
from signals.variability import Intervals
from signals.variability.normal import near
from signals.variability.patterns import find_patterns

_MOST_LISTED = 200
# A beat ranked ectopic is counted only when a plain measure agrees. Set by judgement, with the starter's
# classes for records 201, 208 and 232 of MIT-BIH and for the young adults of MARSH in view.
_ANOTHER_SHAPE_PERCENT = 90.0
_EARLY_PERCENT = 15.0
_SLIGHTLY_EARLY_PERCENT = 8.0
_STEP = 1.15
_SURE = 0.9


@dataclass(frozen=True, eq=False)
class Beats:
    """The ranked beats of an ECG, with the group (`GROUPS`) that each counts in.

    A `doubtful` beat was ranked ectopic, but neither its timing nor its shape bears that out. It counts as normal.
    """

    readings: list[Reading]
    times_s: Floats
    groups: np.ndarray
    doubtful: Bools

    def times_of(self, *groups: str) -> Floats:
        return self.times_s[np.isin(self.groups, groups)]


class _Signs(NamedTuple):
    """For each beat, whether its timing and shape would bear out such a class."""

    supraventricular: Bools
    ventricular: Bools
    unlike: Bools

    @classmethod
    def of(cls, readings: list[Reading], early: Bools) -> Self:
        before_ms, after_ms, ahead_percent, likeness_percent = (
            np.array([one.measures.get(name, np.nan) for one in readings])
            for name in ("rr_before_ms", "rr_after_ms", "prematurity_percent", "likeness_percent")
        )
        sure = np.array([one.probability >= _SURE and not one.unfamiliar for one in readings], dtype=bool)
        unlike = ~(likeness_percent >= _ANOTHER_SHAPE_PERCENT)
        # Sinus arrhythmia also brings beats early, but by degrees.
        abrupt = before_ms * _STEP < np.r_[np.nan, before_ms[:-1]]
        # Noise also changes a beat's shape, but leaves it on time and with no pause after it.
        paused = (ahead_percent >= _SLIGHTLY_EARLY_PERCENT) & (after_ms > before_ms * _STEP)
        paused |= (ahead_percent >= _EARLY_PERCENT) & abrupt
        supraventricular = abrupt & (early | (sure & (ahead_percent >= _EARLY_PERCENT)))
        return cls(supraventricular, early | (unlike & (sure | paused)), unlike)


def _unless_lone(ventricular: Bools, readings: list[Reading]) -> Bools:
    """True couplets come with single beats. A recording's only two, both unlike every case, are mostly a movement."""
    found = np.flatnonzero(ventricular)
    lone = len(found) == 2 and found[1] == found[0] + 1 and all(readings[at].unfamiliar for at in found)
    return ventricular & (not lone)


def grouped(ranked: Readings, intervals: Intervals, fibrillating: Bools) -> Beats:
    """`fibrillating` marks the intervals in fibrillation, where no beat is early because none is expected."""
    readings, times_s, groups = ranked.kept, ranked.times_s, ranked.groups
    decided = np.array([one.decided for one in readings], dtype=bool)
    irregular = near(times_s, intervals.ends_s[fibrillating])
    early = near(times_s, intervals.ends_s[intervals.premature]) & ~irregular
    signs = _Signs.of(readings, early)
    # Inside a run no beat is earlier than the one before it, so a run stands or falls with its first.
    borne_out = _with_followers((groups == "S") & ~irregular, signs.supraventricular | decided)
    borne_out |= _unless_lone((groups == "V") & signs.ventricular, readings)
    borne_out |= (groups == "F") & (signs.unlike | early)
    doubtful = np.isin(groups, ("S", "V", "F")) & ~borne_out & ~decided
    return Beats(
        readings, times_s, np.where(doubtful, "N", groups), doubtful & ~((groups == "S") & irregular)
    )


def _with_followers(candidates: Bools, leaders: Bools) -> Bools:
    """The candidates that lead, and those that follow one without a break."""
    positions = np.arange(len(candidates))
    last_leader = np.maximum.accumulate(np.where(candidates & leaders, positions, -1))
    followers: Bools = last_leader > np.maximum.accumulate(np.where(candidates, -1, positions))
    return followers


def from_ecg(beats: Beats, ranked: Readings) -> Section:
    total = len(beats.readings)
    classes = [
        {"label": label, "name": ranked.in_words(label), "count": count, "share": count / total}
        for label, count in Counter(one.label for one in beats.readings).most_common()
    ]
    return {
        "source": "ecg",
        "count": total,
        "classes": classes,
        "ventricular": _ectopy(beats.times_s, beats.groups == "V"),
        "supraventricular": _ectopy(beats.times_s, beats.groups == "S"),
        "premature": None,
        "fusion": int((beats.groups == "F").sum()),
        "paced_or_unclassifiable": int((beats.groups == "Q").sum()),
        "doubtful": int(beats.doubtful.sum()),
        "unfamiliar": sum(one.unfamiliar and not one.decided for one in beats.readings),
    }


def from_intervals(intervals: Intervals, fibrillating: Bools, count: int) -> Section:
    """Timing shows that a beat is early, but not where it arose."""
    return {
        "source": "intervals",
        "count": count,
        "classes": [],
        "ventricular": None,
        "supraventricular": None,
        "premature": _ectopy(intervals.ends_s, intervals.premature & ~fibrillating),
        **dict.fromkeys(("fusion", "paced_or_unclassifiable", "doubtful", "unfamiliar")),
    }


def _ectopy(times_s: Floats, ectopic: Bools) -> Section:
    found = vars(find_patterns(times_s, ectopic))
    listed = [one for name, rows in found.items() for one in _occurrences(name, rows, times_s, ectopic)]
    return {
        "count": int(ectopic.sum()),
        "share": float(ectopic.mean()),
        "first_s": float(times_s[ectopic][0]) if ectopic.any() else None,
        **{name: len(rows) for name, rows in found.items()},
        "patterns": sorted(listed, key=lambda one: one["start_s"]),
    }


def _occurrences(pattern: str, rows: Ints, times_s: Floats, ectopic: Bools) -> list[Section]:
    longest = rows[np.argsort(rows[:, 0] - rows[:, 1], kind="stable")[:_MOST_LISTED]]
    return [
        {
            "pattern": pattern.removesuffix("s"),
            "start_s": float(times_s[first]),
            "end_s": float(times_s[last]),
            "beats": int(ectopic[first : last + 1].sum()),
            "rate_bpm": 60 * (last - first) / float(times_s[last] - times_s[first]),
        }
        for first, last in longest.tolist()
    ]
