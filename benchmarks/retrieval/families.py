"""What a fit finds when it tries the D4, SBSA and Dynalet descriptors, and what the trial costs.

python -m benchmarks.retrieval.families [SET ...]

Prints a Markdown table: each family's gain and the gain that it needed in per cent, the families kept, and the
processor time of the fit as a multiple of one without the trial.
"""

import sys
import time

from benchmarks.retrieval.ablation import FAMILIES
from benchmarks.retrieval.paper_claims import read
from cbr.engine import Retriever

SETS = ("breaths", "ECG200", "ECG5000")  # the other sets have too few cases for a trial


def timed_fit(library, options=None):
    started = time.process_time()
    retriever = Retriever(options=options).fit(library.sequences, library.labels)
    return retriever, time.process_time() - started


def main(names):
    timed_fit(read("ECG200", 0))  # so that no timed fit pays for imports
    columns = [f"{title}{part}" for title in FAMILIES.values() for part in ("", " needed")] + ["Kept", "Time"]
    print("| | " + " | ".join(columns) + " |\n|---|" + "---|" * len(columns))
    for name in names:
        library = read(name, 0)
        (tried, with_s), (_, without_s) = timed_fit(library), timed_fit(library, {"with": []})
        families = tried.summary_["families"]
        cells = [
            f"{100 * one[key]:.1f}" if key in one else "" for one in families for key in ("gain", "needed")
        ]
        kept = ", ".join(FAMILIES[one["name"]] for one in families if one["used"]) or "None"
        print(f"| {name} | {' | '.join(cells)} | {kept} | {with_s / without_s:.1f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SETS)
