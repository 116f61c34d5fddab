"""One query of a library of real breaths, repeated with noise. The similarity is fitted on 25,000 of them."""

from benchmarks.common import DATA, report
from benchmarks.speed.installations import parser, side_by_side

MAKE_INDEX = """
import csv, sys, numpy as np
from cbr.engine import Retriever
rows, rng = list(csv.reader(open(sys.argv[1])))[1:], np.random.default_rng(0)
real = [np.array([float(cell) for cell in row[1:] if cell]) for row in rows]
def drawn(count):
    picks = np.sort(rng.integers(len(real), size=count)).tolist()
    return [real[pick] + rng.normal(0, 0.3, len(real[pick])) for pick in picks], [rows[pick][0] for pick in picks]
Retriever().fit(*drawn(25_000)).updated(*drawn(int(sys.argv[2]) - 25_000)).save(sys.argv[3])
"""
QUERY = """
import csv, sys, time, timeit
from cbr.engine import Retriever
queries = [[float(cell) for cell in row[1:] if cell] for row in list(csv.reader(open(sys.argv[1])))[1::100]]
retrieve = Retriever.load(sys.argv[2]).retrieve
times_s = [min(timeit.repeat(lambda: retrieve(one), timer=time.process_time, number=1)) for one in queries]
print(1000 * sum(times_s) / len(times_s))
"""


def query_ms(one):
    return float(one.python("-c", QUERY, DATA / "breaths" / "queries.csv", one.home).output)


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--cases", type=int, default=1_000_000, help="25,000 or more")
    given = flags.parse_args()
    with side_by_side(given.release) as (*both, _):
        for one in both:
            one.python("-c", MAKE_INDEX, DATA / "breaths" / "library.csv", given.cases, one.home)
        before, after = map(min, zip(*([query_ms(one) for one in both] for _ in range(2)), strict=True))
        report(f"One query, cpu_ms: {after:.2f} over the release's {before:.2f}", after / before)
