"""How many beats stay in the wrong AAMI group as a simulated reader answers from the annotations.

python -m benchmarks.corrections.curve             # the records on which nothing was chosen
python -m benchmarks.corrections.curve --chosen    # DS1 and every third record of SVDB, on which all was
"""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.common import DS1, DS2, report
from benchmarks.ecg import data
from benchmarks.summary.annotated import WITHIN_S
from cbr import analyse
from cbr.pipeline.results import Result
from signals.kinds.ecg import annotated_leads

STEPS = (0, 1, 2, 5, 10, 20, 30, 40)
TARGET_STEP = 20
CLASS_OF_GROUP = {"N": "N", "S": "A", "V": "V", "F": "F", "Q": "/"}
WAYS = ("asked", "random", "slips")


class Reader:
    """Knows the annotation of each detected beat. A detection without one is an artefact to it, and is not scored."""

    def __init__(self, number: int) -> None:
        read = data.read(number)
        self.first = analyse(
            replace(read.recording, channels=tuple(annotated_leads(read.recording))), kind="ecg"
        )
        votes = self.first.interpretation.voted["ecg"]
        at = np.rint(np.interp(votes.times_s, read.beats_s, np.arange(len(read.beats_s)))).astype(int)
        matched = np.abs(read.beats_s[at] - votes.times_s) <= WITHIN_S
        self.symbols = np.where(matched, np.array(read.symbols)[at], "")
        self.groups = groups_of(self.symbols)
        self.scored = matched & (counted_groups(self.first) != "")
        self.classes, self.rng = votes.labels, np.random.default_rng(number)

    def wrong(self, result: Result) -> int:
        """A true beat that is left out as artefact is wrong too."""
        return int(((counted_groups(result) != self.groups) & self.scored).sum())

    def answer(self, row: int, slip: bool) -> str:
        """The annotated class, or the library's commonest of its group. A slip is of another group."""
        if slip:
            return CLASS_OF_GROUP[self.rng.choice([one for one in "NSV" if one != self.groups[row]])]
        symbol = self.symbols[row]
        return symbol if symbol in self.classes else CLASS_OF_GROUP.get(self.groups[row], "artefact")

    def curve(self, way: str) -> tuple[list[int], int]:
        """The wrong beats at each of `STEPS`, and the number of answers before the questions stopped."""
        result, wrong, answers = self.first, [self.wrong(self.first)], 0
        shuffled, slipping = self.rng.permutation(len(self.symbols)), self.rng.integers(10)
        for step in range(1, STEPS[-1] + 1):
            if (row := int(shuffled[step]) if way == "random" else result.ask("ecg")) is not None:
                result = result.decide("ecg", row, self.answer(row, way == "slips" and step % 10 == slipping))
                answers += 1
            if step in STEPS:
                wrong.append(self.wrong(result))
        return wrong, answers


def groups_of(labels: Sequence[str]) -> np.ndarray:
    return np.array([data.GROUP_OF.get(one, "") for one in labels])


def counted_groups(result: Result) -> np.ndarray:
    return groups_of([one.counted for one in result.beats.counts])


def score(title: str, numbers: Sequence[int]) -> None:
    curves, answers, beats = {way: [] for way in WAYS}, [], []
    for number in numbers:
        reader = Reader(number)
        for way in WAYS:
            wrong, given = reader.curve(way)
            curves[way].append(wrong)
            answers += [given] * (way == "asked")
        beats.append(reader.scored.sum())
        print(number, *(curves[way][-1] for way in WAYS), answers[-1], file=sys.stderr, flush=True)
    print(
        f"\n| {title}, {sum(beats):,} beats | {' | '.join(map(str, STEPS))} |\n{'|---' * (len(STEPS) + 1)}|"
    )
    for way, rows in curves.items():
        print(f"| {way} | {' | '.join(f'{one:,}' for one in np.sum(rows, axis=0))} |")
    at, asked, slips = STEPS.index(TARGET_STEP), np.array(curves["asked"]), np.array(curves["slips"])
    worse_percent = 100 * (asked - asked[:, :1]) / np.array(beats)[:, None]
    report(
        f"{title}: share of wrong beats left by 20 answers",
        asked[:, at].sum() / asked[:, 0].sum(),
        at_most=1 / 3,
    )
    report(f"{title}: the same with one slip in ten", slips[:, at].sum() / slips[:, 0].sum(), at_most=1)
    report(f"{title}: worst record after 20 answers, % more wrong", worse_percent[:, at].max(), at_most=0.5)
    report(f"{title}: worst record at any step, % more wrong", worse_percent.max())
    report(f"{title}: records whose questions stop before 40", sum(one < STEPS[-1] for one in answers))


def main() -> None:
    chosen_on = data.SVDB[::3]
    if "--chosen" in sys.argv:
        score("DS1", DS1)
        score("A third of SVDB", chosen_on)
    else:
        score("DS2", DS2)
        score("The rest of SVDB", [one for one in data.SVDB if one not in chosen_on])


if __name__ == "__main__":
    main()
