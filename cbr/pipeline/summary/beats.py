"""The beats of a recording: how many of each class, and how the ectopic ones group."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cbr.pipeline.summary.corroboration import borne_out
from cbr.pipeline.summary.material import Reading, Readings, Section
from signals.arrays import Bools, Floats, Ints
from signals.segment.gaps import runs
from signals.variability import Intervals
from signals.variability.normal import near
from signals.variability.patterns import find_patterns

_MOST_LISTED = 200


@dataclass(frozen=True, eq=False)
class Beats:
    """The ranked beats of an ECG, with the group (`GROUPS`) that each counts in.

    A `doubtful` beat was ranked ectopic, but neither its timing nor its shape bears that out. It counts as normal.
    One `after_dropped` ends an interval of two sinus cycles.
    """

    readings: list[Reading]
    times_s: Floats
    groups: np.ndarray
    doubtful: Bools
    after_dropped: Bools

    def times_of(self, *groups: str) -> Floats:
        return self.times_s[np.isin(self.groups, groups)]


def grouped(ranked: Readings, intervals: Intervals, fibrillating: Bools) -> Beats:
    """`fibrillating` marks the intervals in fibrillation, where no beat is early because none is expected."""
    readings, times_s, groups = ranked.kept, ranked.times_s, ranked.groups
    decided = np.array([one.decided for one in readings], dtype=bool)
    irregular = near(times_s, intervals.ends_s[fibrillating])
    early = near(times_s, intervals.ends_s[intervals.premature]) & ~irregular
    doubtful = np.isin(groups, ("S", "V", "F")) & ~borne_out(readings, groups, early, irregular) & ~decided
    after_dropped = np.array(["dropped_before" in one.measures for one in readings], dtype=bool) & ~irregular
    listed = doubtful & ~((groups == "S") & irregular)
    return Beats(readings, times_s, np.where(doubtful, "N", groups), listed, after_dropped)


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
        "dropped": _dropped(beats),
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
        **dict.fromkeys(("dropped", "fusion", "paced_or_unclassifiable", "doubtful", "unfamiliar")),
    }


def _dropped(beats: Beats) -> Section:
    """The place is that of the most in a row."""
    in_a_row = runs(beats.after_dropped[1:]).tolist()
    first, last = max(in_a_row, key=lambda pair: pair[1] - pair[0], default=(0, 0))
    place = {"start_s": float(beats.times_s[first]), "end_s": float(beats.times_s[last])}
    return {"count": int(beats.after_dropped.sum()), "most_in_a_row": last - first, **(place if last else {})}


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
