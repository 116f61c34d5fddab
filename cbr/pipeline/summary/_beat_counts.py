"""The beats of a recording in figures: how many of each class, and how the ectopic ones group."""

from collections.abc import Sequence

import numpy as np

from cbr.pipeline.interpretation import BEATS, Beats, Votes
from cbr.pipeline.summary._course import Course, Section
from signals.arrays import Bools, Floats, Ints
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Gap
from signals.variability import Intervals
from signals.variability.patterns import find_patterns

_MOST_LISTED = 200
# So many dropped beats in a row are 2:1 block, whose episode goes on across a few seconds without one.
_FEWEST_IN_BLOCK, _BLOCK_BRIDGE_S = 3, 10.0


def figures(course: Course) -> Section | None:
    """The `beats` of a summary."""
    found = course.interpretation
    if found.beats:
        return from_ecg(found.beats, found.of(BEATS), found.totals(BEATS))
    if not len(found.intervals):
        return None
    return from_intervals(found.intervals, found.fibrillating, len(course.timeline.beats_s))


def from_ecg(beats: Beats, ranked: Votes, totals: Sequence[tuple[str, int]]) -> Section:
    """The figures of ranked beats. `totals` has the number that count as each class."""
    total = len(beats.readings)
    classes = [
        {"label": label, "name": ranked.in_words(label), "count": count, "share": count / total}
        for label, count in totals
    ]
    return {
        "source": "ecg",
        "count": total,
        "classes": classes,
        **by_origin(beats.times_s, beats.groups),
        "premature": None,
        "dropped": _dropped(beats),
        "fusion": int((beats.groups == "F").sum()),
        "paced_or_unclassifiable": int((beats.groups == "Q").sum()),
        "doubtful": int(beats.doubtful.sum()),
        "unfamiliar": sum(one.unfamiliar and not one.decided for one in beats.readings),
    }


def by_origin(times_s: Floats, groups: np.ndarray) -> dict[str, Section]:
    """The ectopic beats of each origin. As in AAMI EC57, fusion beats join ventricular couplets and runs."""
    return {
        "ventricular": ectopy(times_s, groups == "V", np.isin(groups, ("V", "F"))),
        "supraventricular": ectopy(times_s, groups == "S"),
    }


def from_intervals(intervals: Intervals, fibrillating: Bools, count: int) -> Section:
    """The figures without an ECG, where timing shows that a beat is early but not where it arose."""
    return {
        "source": "intervals",
        "count": count,
        "classes": [],
        "ventricular": None,
        "supraventricular": None,
        "premature": ectopy(intervals.ends_s, intervals.premature & ~fibrillating),
        **dict.fromkeys(("dropped", "fusion", "paced_or_unclassifiable", "doubtful", "unfamiliar")),
    }


def _dropped(beats: Beats) -> Section:
    """The `dropped` of a summary's beats. Its place is that of the most in a row."""
    in_a_row = runs(beats.after_dropped[1:]).tolist()
    first, last = max(in_a_row, key=lambda pair: pair[1] - pair[0], default=(0, 0))
    place = {"start_s": float(beats.times_s[first]), "end_s": float(beats.times_s[last])}
    blocks = _blocks(beats.times_s, in_a_row)
    inside = crosses_gap(beats.times_s - 0.1, beats.times_s, blocks)
    return {
        "count": int(beats.after_dropped.sum()),
        "most_in_a_row": last - first,
        **(place if last else {}),
        "blocks": [{"start_s": one.start_s, "end_s": one.end_s} for one in blocks],
        "outside_blocks": int((beats.after_dropped & ~inside).sum()),
    }


def _blocks(times_s: Floats, in_a_row: list[list[int]]) -> list[Gap]:
    """The episodes of 2:1 block, from the first and the last beat of each row of doubled intervals."""
    blocks: list[Gap] = []
    for first, last in in_a_row:
        start_s, end_s = float(times_s[first]), float(times_s[last])
        if blocks and start_s - blocks[-1].end_s <= _BLOCK_BRIDGE_S and last - first > 1:
            blocks[-1] = Gap(blocks[-1].start_s, end_s, "")
        elif last - first >= _FEWEST_IN_BLOCK:
            blocks.append(Gap(start_s, end_s, ""))
    return blocks


def ectopy(times_s: Floats, ectopic: Bools, grouping: Bools | None = None) -> Section:
    """How many of the beats at these times are ectopic, and how those group, with any others in `grouping`."""
    grouping = ectopic if grouping is None else grouping
    found = vars(find_patterns(times_s, grouping))
    listed = [
        one for name, rows in found.items() for one in _occurrences(name, rows, times_s, grouping, ectopic)
    ]
    return {
        "count": int(ectopic.sum()),
        "share": float(ectopic.mean()),
        "first_s": float(times_s[ectopic][0]) if ectopic.any() else None,
        **{name: len(rows) for name, rows in found.items()},
        "patterns": sorted(listed, key=lambda one: one["start_s"]),
    }


def _occurrences(pattern: str, rows: Ints, times_s: Floats, grouping: Bools, ectopic: Bools) -> list[Section]:
    longest = rows[np.argsort(rows[:, 0] - rows[:, 1], kind="stable")[:_MOST_LISTED]]
    return [
        {
            "pattern": pattern.removesuffix("s"),
            "start_s": float(times_s[first]),
            "end_s": float(times_s[last]),
            "beats": int(grouping[first : last + 1].sum()),
            "fusion": int((grouping[first : last + 1] & ~ectopic[first : last + 1]).sum()),
            "rate_bpm": 60 * (last - first) / float(times_s[last] - times_s[first]),
        }
        for first, last in longest.tolist()
    ]
