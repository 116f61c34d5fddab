"""Whether abnormal breaths are found behind a belt that lags and drifts, and a lasting inversion is reported.

python -m benchmarks.breaths.timing
"""

import numpy as np

from benchmarks.breaths.planted import PLANTED, Person, recording_of, shapes_with_plants, truth_of
from benchmarks.breaths.starter import HEALTHY, cut, fitted
from benchmarks.common import report
from signals.segment import SegmentOptions, find_timeline

PEOPLE, BREATHS = 100, 72
SEED = 12  # the starter's recipes were developed on other seeds


def planted(rng, people, timing=None):
    """Breaths of several people, and the shape that was put into each."""
    breaths, truth = [], []
    for _ in range(people):
        shapes = shapes_with_plants(BREATHS, rng)
        recording, onsets_s = recording_of(Person.drawn(rng), shapes, rng)
        own = cut(recording, SegmentOptions(timing=timing))
        breaths += own
        truth += truth_of(own, shapes, onsets_s).tolist()
    return breaths, np.array(truth)


def shares_found(retriever, breaths, truth):
    """By planted shape, the share whose class comes first."""
    first = retriever.predict(breaths)
    wanted = {"normal": HEALTHY, **{shape: [label] for shape, label in PLANTED.items()}}
    return {shape: np.isin(first[truth == shape], labels).mean() for shape, labels in wanted.items()}


def share_out_of_step(rng, shape, *, true_belt=True):
    """Among recordings of one shape throughout."""
    people = [Person.drawn(rng) for _ in range(PEOPLE)]
    people = [person.with_a_true_belt() for person in people] if true_belt else people
    recordings = (recording_of(person, [shape] * 40, rng)[0] for person in people)
    return np.mean([find_timeline(recording).timing.out_of_step for recording in recordings])


def main():
    retriever = fitted()
    for timing in ("usual", "recorded"):
        found = shares_found(retriever, *planted(np.random.default_rng(SEED), PEOPLE, timing))
        judged = timing == "usual"
        report(
            f"Timing {timing}: normal breaths misread",
            1 - found.pop("normal"),
            at_most=0.03 if judged else None,
        )
        for shape, share in found.items():
            report(f"Timing {timing}: {shape} breaths found", share, at_least=0.85 if judged else None)
    rng = np.random.default_rng(SEED)
    report("Inverted throughout: out of step", share_out_of_step(rng, "inverted"), at_least=1)
    report("  behind a belt that lags and drifts", share_out_of_step(rng, "inverted", true_belt=False))
    report("Normal throughout: out of step", share_out_of_step(rng, "normal"), at_most=0.02)


if __name__ == "__main__":
    main()
