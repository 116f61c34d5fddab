"""False alarms: the beats of the 14 healthy young adults of MARSH, found and cut as `pulsecase diagnose` does.

python -m benchmarks.ecg.healthy
"""

from collections import Counter

import numpy as np

from benchmarks.common import DATA, DS1, report
from benchmarks.ecg.scores import fitted, fitted_starter
from signals import kinds, readers
from signals.segment import find_timeline

# Every other person was looked at while the descriptors and the starter were made, and the rest were not.
SEEN, UNSEEN = slice(0, None, 2), slice(1, None, 2)


def other_than_normal(calls):
    return np.mean(np.concatenate(calls) != "N")


def main():
    recordings = map(readers.read, sorted(DATA.glob("marsh/*.edf")))
    people = [kinds.get("ecg").cut(one, find_timeline(one)).segments for one in recordings]
    print(f"{sum(map(len, people)):,} beats of {len(people)} people")
    for title, retriever, most in (("ecg-starter", fitted_starter(), 0.01), ("DS1", fitted(DS1), 0.004)):
        calls = [retriever.predict(segments) for segments in people]
        report(f"{title}: called anything but N", other_than_normal(calls), at_most=most)
        report("  in the half that was looked at", other_than_normal(calls[SEEN]))
        report("  in the other half", other_than_normal(calls[UNSEEN]))
        report("  most beats in one person", max(np.sum(one != "N") for one in calls))
        print(" ", dict(Counter(np.concatenate(calls).tolist()).most_common()))


if __name__ == "__main__":
    main()
