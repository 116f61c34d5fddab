"""Fit the reference for resting RMSSD to the healthy adults, and check its centiles in folds.

The coefficients that it prints are `RESTING_RMSSD` in signals/variability/reference.py.
"""

import csv
from dataclasses import astuple

import numpy as np

from benchmarks.common import DATA, report
from signals.variability import RESTING_RMSSD, Person, normal_intervals, variability
from signals.variability.reference import RmssdReference

FOLDS = 10


def healthy() -> list[tuple[Person, np.ndarray]]:
    """Each person, at the middle of their band of ages, with their intervals in ms."""
    with (DATA / "healthy-subjects.csv").open(encoding="utf-8") as file:
        return [
            (
                Person((int(row["age_from"]) + int(row["age_to"]) + 1) / 2, row["sex"] or None),
                np.loadtxt(DATA / "healthy" / f"{row['id']}.txt"),
            )
            for row in csv.DictReader(file)
        ]


def fit(measured: list[tuple[Person, float]]) -> RmssdReference:
    terms = np.array([RmssdReference.terms(person) for person, _ in measured])
    logs = np.log([rmssd_ms for _, rmssd_ms in measured])
    weights = np.linalg.lstsq(terms, logs)[0]
    spread = (logs - terms @ weights).std(ddof=len(weights))
    return RmssdReference(*(round(float(value), 4) for value in (*weights, spread)))


def main() -> None:
    everyone = [(person, variability(normal_intervals(rr_ms)).values) for person, rr_ms in healthy()]
    measured = [(person, values["rmssd_ms"]) for person, values in everyone if values]
    fitted = fit(measured)
    print(fitted)
    report("People", len(everyone))
    report("People whose variability is not withheld", len(measured))
    drift = np.abs(np.subtract(astuple(fitted), astuple(RESTING_RMSSD))).max()
    report("Largest difference from the shipped coefficients", drift, at_most=0.001)

    folds = np.random.default_rng(0).permutation(len(measured)) % FOLDS
    fits = [fit([one for one, own in zip(measured, folds, strict=True) if own != k]) for k in range(FOLDS)]
    centiles = np.array([fits[k].centile(ms, who) for (who, ms), k in zip(measured, folds, strict=True)])
    ages = np.array([person.age_years for person, _ in measured])
    report("Under the 5th centile, in folds, %", 100 * np.mean(centiles < 5), at_least=3, at_most=7)
    report("Under the 50th, %", 100 * np.mean(centiles < 50))
    report("Over the 95th, %", 100 * np.mean(centiles > 95))
    for low, high in ((18, 30), (30, 50), (50, 93)):
        band = (ages >= low) & (ages < high)
        report(
            f"Under the 5th among the {band.sum()} aged {low} to {high - 1}, %",
            100 * np.mean(centiles[band] < 5),
        )
    for age in (20, 30, 40, 50, 60, 70, 80):
        print(age, *(f"{fitted.rmssd_ms(centile, Person(age)):.0f}" for centile in (5, 50, 95)))


if __name__ == "__main__":
    main()
