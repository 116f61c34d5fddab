"""How beats that share a ranking differ from beats ranked one by one, on real records with ectopy and noise.

The limits of sharing were chosen on `svdb` and on MIT-BIH DS1, which `mitdb` and `noisy` leave out.
"""

import argparse
import os
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from benchmarks.common import DATA, DS1, report
from benchmarks.speed.records import mitdb, write_long_record
from cbr.pipeline import Examination, rankers
from cbr.pipeline.interpretation import BEATS
from cbr.pipeline.segmentation import Segmentation
from signals import kinds
from signals.readers import read

UNSEEN = [header for header in mitdb(24) if int(header.stem) not in DS1]
SETS = {
    "mitdb": (UNSEEN, 0.0),
    "noisy": (UNSEEN[::2], 0.25),
    "svdb": (sorted((DATA / "svdb").glob("*.hea")), 0.0),
}


def counts(segmentation, exact):
    os.environ["PULSECASE_RANK_EVERY_BEAT"] = str(int(exact))
    examination = Examination(segmentation, lambda kind: replace(rankers.from_starter(kind), votes_only=True))
    shared = sum(one.shared for one in examination.rank(kinds.get(BEATS)).differentials)
    return examination.counts(kinds.get(BEATS)), shared


def measure(name, segmentation):
    (exact, _), (quick, shared) = counts(segmentation, True), counts(segmentation, False)
    report(f"{name}, {len(exact):,} beats: share that follow another", shared / len(exact))
    changes = Counter(
        f"{a.counted} to {b.counted}" for a, b in zip(exact, quick, strict=True) if a.counted != b.counted
    )
    report(f"  counted otherwise: {dict(changes)}", changes.total())
    before, after = (Counter(one.counted for one in each) for each in (exact, quick))
    worst = max(abs(after[label] - before[label]) / max(before[label], 1) for label in before | after)
    report("  largest change in the count of a class, %", 100 * worst, at_most=0.5)


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    for chosen in flags.parse_args().sets:
        with tempfile.TemporaryDirectory() as folder:
            measure(chosen, Segmentation(read(write_long_record(Path(folder), *SETS[chosen]))))
