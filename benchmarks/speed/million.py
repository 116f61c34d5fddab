"""One query of a million cases against faiss's flat search of as many vectors, both on one thread.

The cases are real breaths repeated with noise, and the similarity is fitted on 25,000 of them. Needs faiss-cpu.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import report
from benchmarks.retrieval.paper_claims import read
from benchmarks.retrieval.speed import MILLION, faiss_search, grown_library, seconds
from cbr.engine import Retriever

FITTED = 25_000


def make_index(folder, cases):
    Retriever().fit(*grown_library(FITTED)).updated(*grown_library(cases - FITTED, seed=1)).save(folder)


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--cases", type=int, default=MILLION, help="over 25,000")
    flags.add_argument("--index", type=Path, help="a folder that keeps the index for the next run")
    given = flags.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not (folder := given.index or Path(scratch, "index")).exists():
            make_index(folder, given.cases)
        retriever, queries = Retriever.load(folder), read("breaths", 1).sequences[::100]
        peer = faiss_search(retriever.summary_["cases"])
        with threadpool_limits(1):
            pairs = [(seconds(lambda one=one: retriever.retrieve(one)), seconds(peer)) for one in queries]
        ours, flat = 1000 * np.mean(pairs, axis=0)
        report(f"One query, cpu_ms: {ours:.2f} over faiss's {flat:.2f}", ours / flat, at_most=1)
