"""Runs of breaths: which classes follow which, and where the heart keeps step with the breathing."""

from collections import Counter
from itertools import groupby, pairwise

from cbr.pipeline.interpretation import BREATHS, Vote
from cbr.pipeline.summary._course import Course, Section

_GOOD = "normal"
# By the meaning of a breath's class. An ectopic beat and a class without a meaning say neither.
_IN_STEP = {
    **dict.fromkeys((_GOOD, "blunted", "notched"), True),
    **dict.fromkeys(
        ("inverted", "early-peak", "late-peak", "absent", "no-recovery", "no-rise", "irregular"), False
    ),
}
_SHORTEST_RUN = 3
_MOST_RUNS = 200


def chains(course: Course) -> list[list[Vote]]:
    """The counted breaths, in lists of those that follow each other without a break."""
    found: list[list[Vote]] = []
    for one in course.counted_breaths:
        if not found or one.start_s - found[-1][-1].end_s > 0.01:
            found.append([])
        found[-1].append(one)
    return found


def figures(course: Course) -> Section:
    """The `runs` of a summary's breathing. A breath that is left out or not counted ends a run."""
    meaning_of = course.interpretation.of(BREATHS).meaning_of
    # Breaths that were cut from the heart rate itself keep step with it whatever the person's breathing does.
    step_of = {} if course.timeline.breath_source == "estimated" else _IN_STEP
    unbroken = chains(course)
    follows = Counter((one.label, after.label) for chain in unbroken for one, after in pairwise(chain))
    steady = [
        _run(list(run)) | {"in_step": in_step}
        for chain in unbroken
        for in_step, run in groupby(chain, lambda one: step_of.get(meaning_of(one.label)))
        if in_step is not None
    ]
    good = (
        _run(list(run))
        for chain in unbroken
        for meaning, run in groupby(chain, lambda one: meaning_of(one.label))
        if meaning == _GOOD
    )
    judged = sum(one["breaths"] for one in steady)
    longest = sorted(
        (one for one in steady if one["breaths"] >= _SHORTEST_RUN), key=lambda one: -one["breaths"]
    )
    return {
        "follows": [
            {"from": one, "to": after, "count": count} for (one, after), count in follows.most_common()
        ],
        "in_step_share": sum(one["breaths"] for one in steady if one["in_step"]) / judged if judged else None,
        "steady": sorted(longest[:_MOST_RUNS], key=lambda one: one["start_s"]),
        "longest_good": max(good, key=lambda one: one["breaths"], default=None),
    }


def _run(breaths: list[Vote]) -> Section:
    first, last = breaths[0], breaths[-1]
    return {
        "first": first.number,
        "last": last.number,
        "start_s": first.start_s,
        "end_s": last.end_s,
        "breaths": len(breaths),
    }
