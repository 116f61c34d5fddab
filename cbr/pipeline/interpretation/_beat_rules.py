"""The rules that keep a beat that was voted ectopic from counting so. None acts on a sure vote.

The limits were set on MIT-BIH DS1, the Supraventricular Arrhythmia Database, the young adults of MARSH, DS1 with
electrode motion added, and the Malignant Ventricular Ectopy Database. docs/rules.md gives what each rule does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from statistics import median

import numpy as np

from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import BEATS, Votes
from signals.arrays import Bools
from signals.segment.gaps import runs
from signals.variability.normal import near

_SURE = 0.9
_IN_RUNS = "VF"  # the groups that make ventricular couplets and runs
_BEATS_AROUND = 4
_SUDDEN_STEP, _SHORTEST_SINUS_MS = 1.3, 500.0
# The discordance that beats in a row need, by how like the usual beat the other beats around them are.
_LIKENESS_AROUND_PERCENT, _LEAST_DISCORDANCE_PERCENT = (88.0, 98.0), (45.0, 0.0)
# A sustained tachycardia makes the beats around it look noisy too, so longer runs are left alone.
_LONGEST_IN_NOISE = 4
_FEW_VENTRICULAR = 10
_FUSION_WITHIN_S, _PACED_WITHIN_S = 30.0, 10.0


def overruled(beats: Votes, early: Bools, irregular: Bools, rules: Rules) -> dict[str, Bools]:
    """For each rule in force, by its name, which of the kept beats it keeps from counting as ectopic.

    `early` marks the beats whose intervals stand out as premature, and `irregular` those in fibrillation. A rule
    leaves a beat alone if it lacks a measure that the rule needs.
    """
    seen = _Evidence(beats, early, irregular)
    return {name: _MARKS[name](seen) & ~seen.sure for name in Rules.of_kind(BEATS) if getattr(rules, name)}


@dataclass(frozen=True, eq=False)
class _Evidence:
    beats: Votes
    early: Bools
    irregular: Bools

    @cached_property
    def sure(self) -> Bools:
        kept = self.beats.kept
        return np.array(
            [(one.probability >= _SURE and not one.unfamiliar) or one.decided or one.follows for one in kept],
            bool,
        )

    def voted(self, groups: str) -> Bools:
        return np.isin(self.beats.groups, list(groups))

    def rows(self, groups: str, fewest: int = 1) -> list[slice]:
        """Where so many or more beats of these groups follow each other."""
        return [
            slice(start, stop) for start, stop in runs(self.voted(groups)).tolist() if stop - start >= fewest
        ]

    def none(self) -> Bools:
        return np.zeros(len(self.beats.kept), dtype=bool)


def _early_in_fibrillation(seen: _Evidence) -> Bools:
    return seen.voted("S") & seen.irregular


def _sinus_arrhythmia(seen: _Evidence) -> Bools:
    """Supraventricular votes under 120 a minute, with no sudden change of the interval near them."""
    marked, before_ms = seen.none(), seen.beats.measure("rr_before_ms")
    for row in seen.rows("S"):
        if not (seen.sure[row].all() or seen.early[row].any()) and before_ms[row].min() > _SHORTEST_SINUS_MS:
            steps = np.abs(np.diff(np.log(before_ms[_widened(row)])))
            marked[row] = (steps < np.log(_SUDDEN_STEP)).all()
    return marked


def _electrode_motion(seen: _Evidence) -> Bools:
    """A few ventricular votes in a row that move the QRS complex and the T wave apart no further than noise could."""
    marked, discordance = seen.none(), seen.beats.measure("discordance_percent")
    others = np.where(seen.voted(_IN_RUNS), np.nan, seen.beats.measure("beat_likeness_percent"))
    for row in seen.rows(_IN_RUNS, fewest=2):
        around = list(filter(isfinite, others[_widened(row)].tolist()))
        if row.stop - row.start <= _LONGEST_IN_NOISE and around:
            least = np.interp(median(around), _LIKENESS_AROUND_PERCENT, _LEAST_DISCORDANCE_PERCENT)
            marked[row] = discordance[row] < least
    return marked


def _lone_couplet(seen: _Evidence) -> Bools:
    """The couplets of a recording whose ventricular votes are few and all unsure."""
    marked, ventricular = seen.none(), seen.voted("V")
    if ventricular.sum() < _FEW_VENTRICULAR and not seen.sure[ventricular].any():
        for row in seen.rows(_IN_RUNS):
            marked[row] = row.stop - row.start == 2
    return marked


def _lone_fusion(seen: _Evidence) -> Bools:
    times_s = seen.beats.times_s
    return seen.voted("F") & ~near(times_s, times_s[seen.voted("V")], _FUSION_WITHIN_S)


def _fusion_among_paced(seen: _Evidence) -> Bools:
    times_s = seen.beats.times_s
    return seen.voted("F") & near(times_s, times_s[seen.voted("Q")], _PACED_WITHIN_S)


def _widened(row: slice) -> slice:
    return slice(max(row.start - _BEATS_AROUND, 0), row.stop + _BEATS_AROUND)


_MARKS: dict[str, Callable[[_Evidence], Bools]] = {
    "early_in_fibrillation": _early_in_fibrillation,
    "sinus_arrhythmia": _sinus_arrhythmia,
    "electrode_motion": _electrode_motion,
    "lone_couplet": _lone_couplet,
    "lone_fusion": _lone_fusion,
    "fusion_among_paced": _fusion_among_paced,
}
