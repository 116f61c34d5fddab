"""One query, from samples to ranking, against faiss's flat search and a DTW scan; and the memory to serve it.

python -m benchmarks.retrieval.speed [SIZE ...]

The libraries are the real breaths drawn again and again, each time with fresh noise. Times are processor time,
so a second thread earns nobody anything and other load matters less.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import best_seconds, report
from benchmarks.retrieval.paper_claims import read
from cbr.engine import Retriever

MILLION = 1_000_000
FAISS_DIMENSIONS = 32


def seconds(work, repeats=5):
    return best_seconds(work, repeats, time.process_time)


def grown_library(size, seed=0):
    """Copies of one breath stay together, as they would in time, so that cross-validation holds them out."""
    real, rng = read("breaths", 0), np.random.default_rng(seed)
    picks = np.sort(rng.integers(len(real), size=size)).tolist()
    breaths = [real.sequences[pick] + rng.normal(0, 0.3, len(real.sequences[pick])) for pick in picks]
    return breaths, [real.labels[pick] for pick in picks]


def faiss_search(size):
    import faiss

    faiss.omp_set_num_threads(1)
    vectors = np.random.default_rng(0).standard_normal((size, FAISS_DIMENSIONS), dtype=np.float32)
    index, query = faiss.IndexFlatL2(FAISS_DIMENSIONS), vectors[:1] + 1
    index.add(vectors)
    return lambda: index.search(query, 5)


def dtw_seconds(query, breaths):
    from dtaidistance import dtw

    series, block = [query, *breaths], ((0, 1), (1, len(breaths) + 1))
    return seconds(lambda: dtw.distance_matrix_fast(series, block=block, compact=True, parallel=False), 1)


def serve(folder):
    """In a process of its own: the peak resident memory, mapped pages included, after every real query."""
    retriever = Retriever.load(folder)
    for query in read("breaths", 1).sequences:
        retriever.retrieve(query)
    # getrusage would also count the parent's memory from before the exec.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    print(int(status["VmHWM"].split()[0]) / 1024)


def measure(size, folder):
    (breaths, labels), queries = grown_library(size), read("breaths", 1).sequences[::100]
    started = time.process_time()
    Retriever().fit(breaths, labels).save(folder)
    report(f"{size:,} cases: fit and save, s", time.process_time() - started)
    report("  open the index, ms", 1000 * seconds(lambda: Retriever.load(folder)))
    retriever, peer = Retriever.load(folder), faiss_search(size)
    pairs = [(seconds(lambda one=one: retriever.retrieve(one)), seconds(peer)) for one in queries]
    ours, flat = np.mean(pairs, axis=0)
    warping = np.mean([dtw_seconds(query, breaths) for query in queries[::7]])
    full = size >= MILLION
    report("  one query, ms", 1000 * ours)
    report("  faiss flat search, ms", 1000 * flat)
    report("  dtaidistance scan, ms", 1000 * warping)
    report("  time as a multiple of faiss's", ours / flat, at_most=1 if full else None)
    report("  times faster than DTW", warping / ours, at_least=100 if full else None)
    report("  add one case, ms", 1000 * seconds(lambda: retriever.updated(queries[:1], ["new"])))
    report("  index on disk, MB", sum(path.stat().st_size for path in Path(folder).iterdir()) / 2**20)
    served = subprocess.check_output([sys.executable, "-m", "benchmarks.retrieval.speed", "--serve", folder])
    report("  memory of a serving process, MB", float(served), at_most=1000 if full else None)


def main(arguments):
    if arguments[:1] == ["--serve"]:
        serve(arguments[1])
        return
    for size in map(int, arguments or (10_000, 100_000, MILLION)):
        with tempfile.TemporaryDirectory() as folder:
            measure(size, folder)


if __name__ == "__main__":
    main(sys.argv[1:])
