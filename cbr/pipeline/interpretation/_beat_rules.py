"""Whether plain measures bear out a beat that was ranked as ectopic. Only then does a summary count it.

The limits were set on MIT-BIH DS1, the Supraventricular Arrhythmia Database, the young adults of MARSH, and DS1
with electrode motion added. Faults seen in DS2 bore on their form.
"""

from collections.abc import Sequence

import numpy as np

from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.arrays import Bools, Floats
from signals.segment.gaps import runs

_ANOTHER_SHAPE_PERCENT, _FAR_FROM_USUAL_PERCENT = 90.0, 60.0
_EARLY_PERCENT, _SLIGHTLY_EARLY_PERCENT = 15.0, 8.0
_STEP = 1.15
_SURE = 0.9
# The discordance that beats in a row need, by how like the usual beat the other beats around them are.
_LIKENESS_AROUND_PERCENT, _LEAST_DISCORDANCE_PERCENT = (88.0, 98.0), (45.0, 0.0)
_PLAINLY_DISCORDANT_PERCENT = 25.0  # which one of them must be
_BEATS_AROUND = 4


def overruled(beats: Votes, early: Bools, irregular: Bools, rules: Rules) -> dict[str, Bools]:
    """For each rule in force, by its name, which of the kept beats it keeps from counting as ectopic.

    `early` marks the beats whose intervals stand out as premature, and `irregular` those in fibrillation.
    """
    groups, found = beats.groups, {}
    if rules.early_in_fibrillation:
        found["early_in_fibrillation"] = (groups == "S") & irregular
    if rules.plain_measures:
        supported = _supported(beats.kept, groups, early, irregular) | ((groups == "S") & irregular)
        found["plain_measures"] = np.isin(groups, ("S", "V", "F")) & ~supported
    return found


def _supported(readings: Sequence[Vote], groups: np.ndarray, early: Bools, irregular: Bools) -> Bools:
    """`early` marks the beats whose intervals stand out as premature, and `irregular` those in fibrillation."""
    beats = _Beats(readings, early)
    # Inside a run no beat is earlier than the one before it, so a run stands or falls with its first.
    supraventricular = _with_followers((groups == "S") & ~irregular, beats.premature | beats.decided)
    ventricular = _unless_lone(beats.ventricular(groups == "V"), readings)
    return supraventricular | ventricular | ((groups == "F") & (beats.unlike | early))


class _Beats:
    def __init__(self, readings: Sequence[Vote], early: Bools) -> None:
        self._readings, self._early = readings, early
        before_ms, after_ms = self._measure("rr_before_ms"), self._measure("rr_after_ms")
        self._ahead, self._likeness = self._measure("prematurity_percent"), self._measure("likeness_percent")
        sure = np.array([one.probability >= _SURE and not one.unfamiliar for one in readings], dtype=bool)
        self.decided = np.array([one.decided for one in readings], dtype=bool)
        self.unlike = ~(self._likeness >= _ANOTHER_SHAPE_PERCENT)
        # Sinus arrhythmia also brings beats early, but by degrees.
        abrupt = before_ms * _STEP < np.r_[np.nan, before_ms[:-1]]
        self.premature = abrupt & (early | (sure & (self._ahead >= _EARLY_PERCENT)))
        # Noise also changes a beat's shape, but leaves it on time and with no pause after it.
        paused = (self._ahead >= _SLIGHTLY_EARLY_PERCENT) & (after_ms > before_ms * _STEP)
        paused |= (self._ahead >= _EARLY_PERCENT) & abrupt
        self._by_itself = early | (self.unlike & (sure | paused))
        self._telling = sure | abrupt | (after_ms > before_ms * _STEP)

    def ventricular(self, ranked: Bools) -> Bools:
        """Beats in a row stand or fall together, since only the first need come early and the last leave a pause.

        They must push the QRS complex one way and the T wave the other, where electrode motion moves both alike.
        """
        counted = ranked & self._by_itself
        discordance = self._measure("discordance_percent")
        if np.isnan(discordance).all():  # an analysis by release 0.1.0
            return counted
        # A beat that is on time and half like the usual one is a fusion beat, or a conducted one in noise.
        plain = self._early | (self._likeness < _FAR_FROM_USUAL_PERCENT) | self.decided
        plain = ranked & (plain | (self.unlike & (self._ahead >= _SLIGHTLY_EARLY_PERCENT)))
        counted &= plain | ~(np.r_[False, ranked[:-1]] | np.r_[ranked[1:], False])
        others = np.where(ranked, np.nan, self._measure("beat_likeness_percent"))
        for start, stop in runs(plain).tolist():
            if stop - start > 1:
                least = _least_discordance(others[max(start - _BEATS_AROUND, 0) : stop + _BEATS_AROUND])
                discordant = discordance[start:stop] > least
                anchored = discordance[start:stop].max() > _PLAINLY_DISCORDANT_PERCENT
                together = anchored and discordant.mean() > 0.5 and self._telling[start:stop].any()
                counted[start:stop] = together or counted[start:stop] & discordant
        return counted

    def _measure(self, name: str) -> Floats:
        return np.array([one.measures.get(name, np.nan) for one in self._readings])


def _least_discordance(likeness_around: Floats) -> float:
    known = likeness_around[np.isfinite(likeness_around)]
    usual = np.median(known) if len(known) else 0.0
    return float(np.interp(usual, _LIKENESS_AROUND_PERCENT, _LEAST_DISCORDANCE_PERCENT))


def _unless_lone(ventricular: Bools, readings: Sequence[Vote]) -> Bools:
    """True couplets come with single beats. A recording's only two, both unlike every case, are mostly a movement."""
    found = np.flatnonzero(ventricular).tolist()
    lone = len(found) == 2 and found[1] == found[0] + 1 and all(readings[at].unfamiliar for at in found)
    return ventricular & (not lone)


def _with_followers(candidates: Bools, leaders: Bools) -> Bools:
    """The candidates that lead, and those that follow one without a break."""
    positions = np.arange(len(candidates))
    last_leader = np.maximum.accumulate(np.where(candidates & leaders, positions, -1))
    followers: Bools = last_leader > np.maximum.accumulate(np.where(candidates, -1, positions))
    return followers
