"""What each ranked beat of an ECG counts as."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cbr.pipeline.interpretation._beat_rules import overruled
from cbr.pipeline.interpretation._rules import Rules
from cbr.pipeline.interpretation._votes import Vote, Votes
from signals.arrays import Bools, Floats
from signals.variability import Intervals
from signals.variability.normal import near


@dataclass(frozen=True, eq=False)
class Beats:
    """The kept beats of an ECG, with the group (`GROUPS`) that each counts in.

    `rules` names the rule that has overruled a beat, by the beat's position; such a beat counts as normal. It is
    `doubtful` too, unless it was merely early in fibrillation. One `after_dropped` ends an interval of two sinus
    cycles.
    """

    readings: list[Vote]
    times_s: Floats
    groups: np.ndarray
    doubtful: Bools
    after_dropped: Bools
    rules: Mapping[int, str] = field(default_factory=dict)

    def times_of(self, *groups: str) -> Floats:
        """The R waves of the beats that count in these groups."""
        return self.times_s[np.isin(self.groups, groups)]


def count_beats(
    ranked: Votes, intervals: Intervals, fibrillating: Bools, rules: Rules | None = None
) -> Beats:
    """Apply the rules to the undecided beats. `fibrillating` marks the intervals in fibrillation."""
    kept, times_s = ranked.kept, ranked.times_s
    irregular = near(times_s, intervals.ends_s[fibrillating])
    early = near(times_s, intervals.ends_s[intervals.premature]) & ~irregular
    rule_at: dict[int, str] = {}
    for rule, marked in overruled(ranked, early, irregular, rules or Rules()).items():
        rule_at = {row: rule for row in np.flatnonzero(marked).tolist() if not kept[row].decided} | rule_at
    changed = np.isin(np.arange(len(kept)), list(rule_at))
    doubtful = changed & ~((ranked.groups == "S") & irregular)
    after_dropped = np.isfinite(ranked.measure("dropped_before")) & ~irregular
    return Beats(kept, times_s, np.where(changed, "N", ranked.groups), doubtful, after_dropped, rule_at)


def usual_class(ranked: Votes) -> str | None:
    """The class that an overruled beat counts as: the recording's commonest of the normal group."""
    commonest = [label for label, _ in Counter(one.label for one in ranked.kept).most_common()]
    return next((label for label in (*commonest, *ranked.labels) if ranked.group_of(label) == "N"), None)
