"""An exact d4-best retrieval from a million breaths on disk, against a DTW scan by dtaidistance."""

import sys
import tempfile

import numpy as np
from dtaidistance import dtw

from benchmarks.common import best_seconds, report
from benchmarks.retrieval.paper_claims import read
from cbr.engine import Retriever


def main(size: int) -> None:
    real, rng = read("breaths", 0), np.random.default_rng(0)
    picks = rng.integers(len(real), size=size).tolist()
    breaths = [real.sequences[pick] + rng.normal(0, 0.3, len(real.sequences[pick])) for pick in picks]
    queries = read("breaths", 1).sequences[::400]
    with tempfile.TemporaryDirectory() as folder:
        Retriever("d4-best").fit(breaths, [real.labels[pick] for pick in picks]).save(folder)
        retriever = Retriever.load(folder)
        ours = np.mean([best_seconds(lambda query=query: retriever.retrieve(query)) for query in queries])

    def scan(query: np.ndarray) -> float:
        """One call into the peer's C code, on one thread."""
        series, block = [query, *breaths], ((0, 1), (1, size + 1))
        return best_seconds(
            lambda: dtw.distance_matrix_fast(series, block=block, compact=True, parallel=False), 2
        )

    peer = np.mean([scan(query) for query in queries])
    report(f"d4-best retrieval from {size:,} breaths, ms", 1000 * ours)
    report("dtaidistance scan, ms", 1000 * peer)
    report("Times faster", peer / ours, at_least=50)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
