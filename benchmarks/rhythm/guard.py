"""The breaths inside MIT-BIH's annotated fibrillation, with the starter libraries and no setting."""

import numpy as np

from benchmarks.common import DATA, report
from cbr import analyse
from cbr.pipeline import rankers
from fixtures.rhythm_library import class_shares
from signals.kinds.rhythm import FIBRILLATION
from signals.readers.wfdb_annotations import read_annotations


def main() -> None:
    marked, normal, unguarded = [], [], []
    for header in sorted((DATA / "mitdb").glob("*.hea")):
        rhythms = read_annotations(header).rhythms
        if all(name != "AFIB" for _, name in rhythms):
            continue
        breaths = analyse(header, kind="rsa").breaths
        spans_s = np.array([(one.segment.start_s, one.segment.end_s) for one in breaths])
        inside = [breaths[row] for row in np.flatnonzero(class_shares(rhythms, spans_s)[FIBRILLATION] > 0.5)]
        marked += [one.in_fibrillation for one in inside]
        normal += [one.ranking[0]["label"] == "normal" for one in inside]
        again = rankers.from_starter("rsa", "learned").rank([one.segment for one in inside])
        unguarded += [one.ranking[0]["label"] == "normal" for one in again]
    report(f"% of {len(marked)} breaths in fibrillation that are marked", 100 * np.mean(marked))
    report("% ranked normal", 100 * np.mean(normal), at_most=2)
    report("% ranked normal with no class withheld", 100 * np.mean(unguarded))


if __name__ == "__main__":
    main()
