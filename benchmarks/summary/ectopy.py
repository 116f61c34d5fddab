"""Ventricular couplets and runs that are counted in DS2 and in SVDB, against the annotations.

The library is DS1, or with `--starter` the synthetic one. The beats are detected, not given.
"""

import sys

from benchmarks.common import DS1, DS2, report
from benchmarks.ecg import data, scores
from benchmarks.summary.annotated import PATTERNS, analysed, counted, precision, sensitivity, tally


def main() -> None:
    library = None if "--starter" in sys.argv else scores.fitted(DS1)
    for title, numbers in (("DS2", DS2), ("SVDB", data.SVDB)):
        records = (analysed(number, library) for number in numbers)
        counts = tally((one.truth, counted(one.interpretation)) for one in records)
        for name in PATTERNS:
            least = 0.85 if name == "couplet" else None
            report(f"{title}: annotated {name}s", counts[name, "true"])
            report(f"{title}: found {name}s", counts[name, "found"])
            report(f"{title}: sensitivity for {name}s", sensitivity(counts, name), at_least=least)
            report(f"{title}: precision for {name}s", precision(counts, name), at_least=least)


if __name__ == "__main__":
    main()
