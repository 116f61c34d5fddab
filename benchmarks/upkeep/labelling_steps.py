"""Accuracy on new patients against the number of labelling steps, suggested order beside random order.

A sample of DS1 stands for unlabelled recordings. A simulated curator names each offered group by the commonest
reference label among the beats that the page shows, and never splits a group or leaves a beat out.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.common import DS1, DS2
from benchmarks.ecg.data import GROUP_OF, beats
from cbr.engine.curation import grouping
from cbr.engine.curation.space import some_rows, unlabelled_space
from cbr.engine.evaluation import metrics, protocols
from cbr.engine.evaluation.cases import Cases

POOL, QUERIES, RANDOM_ORDERS = 8000, 4000, 5
STEPS = (5, 10, 20, 40)


def suggested_order(points: np.ndarray, members: list[np.ndarray], names: list[str]) -> list[int]:
    centres, sizes = np.array([points[rows].mean(axis=0) for rows in members]), np.array([*map(len, members)])
    answers, labels, order = (
        np.unique(names, return_inverse=True)[1],
        np.full(len(members), grouping.UNLABELLED),
        [],
    )
    for _ in range(STEPS[-1]):
        order.append(int(grouping.worth(centres, sizes, labels).argmax()))
        labels[order[-1]] = answers[order[-1]]
    return order


def scores(library: Cases, queries: Cases) -> tuple[float, float]:
    """Accuracy by AAMI group, and the mean F1 of N, S and V."""
    found = protocols.fit(protocols.Plan(kind="ecg", groups=GROUP_OF), "learned", library).predict(
        queries.sequences
    )
    by_group = metrics.group_scores(queries.labels, found, GROUP_OF)
    right = sum(one["support"] * one["sensitivity"] for one in by_group.values())
    return right / len(queries), float(np.mean([by_group[name]["f1"] for name in "NSV"]))


def main() -> None:
    pool, queries = (
        cases.take(some_rows(len(cases), most)) for cases, most in ((beats(DS1), POOL), (beats(DS2), QUERIES))
    )
    points = unlabelled_space(pool.sequences, "ecg").embed(pool.sequences).astype(float)
    members, truth = grouping.group(points), np.array(pool.labels)
    names = [
        Counter(truth[rows[grouping.spanning(points[rows])]].tolist()).most_common(1)[0][0]
        for rows in members
    ]
    given = truth.copy()
    for rows, name in zip(members, names, strict=True):
        given[rows] = name
    labelled = replace(pool, labels=given.tolist())

    def after(order: list[int], steps: int) -> tuple[float, float]:
        return scores(
            labelled.take(np.sort(np.concatenate([members[one] for one in order[:steps]]))), queries
        )

    suggested = suggested_order(points, members, names)
    shuffled = [
        np.random.default_rng(seed).permutation(len(members)).tolist() for seed in range(RANDOM_ORDERS)
    ]
    print("| Steps | Suggested: accuracy | Random: accuracy | Suggested: mean F1 | Random: mean F1 (range) |")
    for steps in STEPS:
        ours, chance = after(suggested, steps), np.array([after(order, steps) for order in shuffled])
        spread = f"{chance[:, 1].mean():.2f} ({chance[:, 1].min():.2f} to {chance[:, 1].max():.2f})"
        print(
            f"| {steps} | {ours[0]:.3f} | {chance[:, 0].mean():.3f} | {ours[1]:.2f} | {spread} |", flush=True
        )
    print("All {} groups: accuracy {:.3f}, mean F1 {:.2f}".format(len(members), *scores(labelled, queries)))
    print(
        "All {} beats one by one: accuracy {:.3f}, mean F1 {:.2f}".format(len(pool), *scores(pool, queries))
    )
    agreeing = np.equal(metrics.to_groups(given, GROUP_OF), metrics.to_groups(truth, GROUP_OF)).mean()
    print(f"Beats whose group's name is of their own AAMI group: {agreeing:.3f}")
    print(
        f"Always guessing N: accuracy {metrics.commonest_share(metrics.to_groups(queries.labels, GROUP_OF)):.3f}"
    )


if __name__ == "__main__":
    main()
