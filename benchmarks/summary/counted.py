"""What the summary counts against what the cases vote, with the starter libraries and detected beats.

python -m benchmarks.summary.counted                # DS2, SVDB, record 234 and MARSH
python -m benchmarks.summary.counted --real         # DS2, with DS1 as the library of beats
python -m benchmarks.summary.counted --each-rule    # each rule switched off alone; DS2 is not read
"""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.common import DATA, DS1, DS2, report
from benchmarks.ecg import data, scores
from benchmarks.summary import healthy, reference
from benchmarks.summary.annotated import PATTERNS, Record, analysed, counted, f1, tally, voted
from cbr import analyse
from cbr.engine import Retriever
from cbr.pipeline.interpretation import BEATS, STRETCHES, Interpretation, Rules, interpret
from cbr.pipeline.summary import summary_of
from fixtures.rhythm_library import class_shares
from signals.kinds.rhythm import FIBRILLATION, TACHYARRHYTHMIA

MOST_LOST = 0.03
MOSTLY_SUPRAVENTRICULAR, BRIEF_TACHYCARDIA = 232, 234


def compare(title: str, records: Sequence[Record]) -> None:
    votes, counts = (tally((one.truth, of(one.interpretation)) for one in records) for of in (voted, counted))
    for group in "NSVF":
        report(f"{title}: F1 of {group}, voted", f1(votes, group))
        report(f"{title}: F1 of {group}, counted", f1(counts, group), at_least=f1(votes, group) - MOST_LOST)


def lost_labels(record: Record) -> int:
    """How many beats the rules overrule when each has its annotated group as a sure vote."""
    beats, truth = record.interpretation.voted[BEATS], record.truth
    nearest = np.rint(np.interp(beats.times_s, truth.times_s, np.arange(len(truth.times_s)))).astype(int)
    every = [
        one._replace(label=group, probability=1.0, unfamiliar=False)
        for one, group in zip(beats.kept, truth.groups[nearest].tolist(), strict=True)
    ]
    votes = {**record.interpretation.voted, BEATS: replace(beats, every=every, meanings=None)}
    return len(interpret(record.interpretation.timeline, votes).beats.rules)


def score_ds2(library: Retriever | None = None) -> None:
    ds2 = {number: analysed(number, library) for number in DS2}
    compare("DS2", list(ds2.values()))
    compare("DS2 without 232", [one for one in ds2.values() if one.number != MOSTLY_SUPRAVENTRICULAR])
    report("DS2: annotated beats overruled", sum(map(lost_labels, ds2.values())), at_most=0)
    check = summary_of(ds2[BRIEF_TACHYCARDIA].interpretation).summary["checks"]["supraventricular_beats"]
    print(f"Record 234, {check['state']}: {check['reason']}")
    report("Record 234 is flagged", check["state"] in ("found", "possible"), at_least=1)


def again(interpretation: Interpretation, rules: Rules) -> Interpretation:
    return interpret(interpretation.timeline, interpretation.voted, rules=rules)


def under(rules: Rules, records: Sequence[Record]) -> list[Record]:
    return [one._replace(interpretation=again(one.interpretation, rules)) for one in records]


def beat_figures(title: str, records: Sequence[Record]) -> dict[str, str]:
    counts = tally((one.truth, counted(one.interpretation)) for one in records)
    return {f"{title} F1 of {group}": f"{f1(counts, group):.3f}" for group in "SVF"} | {
        f"{title} {name}s, {word}": str(count)
        for name in PATTERNS
        for word, count in (
            ("true", counts[name, "hit"]),
            ("false", counts[name, "found"] - counts[name, "right"]),
        )
    }


def rhythm_figures(records: Sequence[Record]) -> dict[str, str]:
    """An episode is true if any of it is annotated as its class. Fibrillation is also scored second by second."""
    counts: Counter = Counter()
    for record in records:
        rhythm = record.interpretation.rhythm
        for one in rhythm.episodes:
            shares = class_shares(record.rhythms, np.array([[one.start_s, one.end_s]]))
            counts[bool(shares[one.label][0])] += 1
            counts["right_s"] += (one.label == FIBRILLATION) * shares[FIBRILLATION][0] * one.length_s
        end_s = record.interpretation.timeline.end_s
        counts["true_s"] += class_shares(record.rhythms, np.array([[0, end_s]]))[FIBRILLATION][0] * end_s
        counts["found_s"] += sum(one.length_s for one in rhythm.fibrillation)
    return {
        "DS1 F1 of fibrillation": f"{2 * counts['right_s'] / (counts['true_s'] + counts['found_s']):.3f}",
        "DS1 episodes, true": str(counts[True]),
        "DS1 episodes, false": str(counts[False]),
    }


def table(kind: str, figures: Callable[[Rules], dict[str, str]]) -> None:
    names = list(Rules.of_kind(kind))
    rows = {"All rules": Rules(), **{f"No {name}": Rules.without([name]) for name in names}}
    rows["None"] = Rules.without(names)
    columns = {title: figures(rules) for title, rules in rows.items()}
    print(f"\n| | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for figure in columns["None"]:
        print(f"| {figure} | {' | '.join(column[figure] for column in columns.values())} |", flush=True)


def each_rule() -> None:
    ds1, svdb = ([analysed(number) for number in numbers] for numbers in (DS1, data.SVDB))
    marsh = [analyse(path).interpretation for path in healthy.MARSH]
    resting = [analyse(rr_ms=rr_ms).interpretation for _, rr_ms in reference.healthy()]
    rides = [analyse(path).interpretation for path in sorted((DATA / "straps").glob("*.txt"))]

    def of_beats(rules: Rules) -> dict[str, str]:
        young = [again(one, rules) for one in marsh]
        return {
            **beat_figures("DS1", under(rules, ds1)),
            **beat_figures("SVDB", under(rules, svdb)),
            "MARSH ectopic beats": str(sum(len(one.beats.times_of(*"SVF")) for one in young)),
            "MARSH with something found": str(
                sum(bool(healthy.questions(summary_of(one).summary, "found")) for one in young)
            ),
        }

    def of_rhythm(rules: Rules) -> dict[str, str]:
        svdb_s = sum(
            one.length_s for record in under(rules, svdb) for one in record.interpretation.rhythm.fibrillation
        )
        fast = [
            one
            for ride in rides
            for one in again(ride, rules).rhythm.episodes
            if one.label == TACHYARRHYTHMIA
        ]
        return {
            **rhythm_figures(under(rules, ds1)),
            "SVDB fibrillation, min": f"{svdb_s / 60:.0f}",
            "Healthy people with an episode": str(
                sum(bool(again(one, rules).rhythm.episodes) for one in resting + marsh)
            ),
            "Tachyarrhythmia on bicycle rides, episodes": str(len(fast)),
        }

    table(BEATS, of_beats)
    table(STRETCHES, of_rhythm)


def main() -> None:
    if "--each-rule" in sys.argv:
        each_rule()
    elif "--real" in sys.argv:
        score_ds2(scores.fitted(DS1))
    else:
        score_ds2()
        compare("SVDB", [analysed(number) for number in data.SVDB])
        healthy.marsh()


if __name__ == "__main__":
    main()
