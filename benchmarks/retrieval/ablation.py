"""What each family of descriptors adds to the learned method, on real breaths and four UCR sets.

Prints a Markdown table of the per cent right first. Name sets to run only those.
"""

import sys

from benchmarks.retrieval.paper_claims import SETS, read
from cbr.engine import Retriever
from cbr.engine.features import generic

OWN = list(generic.FEATURES.captions)
FAMILIES = {"d4": "D4", "sbsa": "SBSA", "dynalet": "Dynalets"}
VARIANTS = {
    "Default": {},
    **{f"With {title}": {"with": [name]} for name, title in FAMILIES.items()},
    **{f"{title} alone": {"with": [name], "without": OWN} for name, title in FAMILIES.items()},
    "No convolutions": {"with": [], "without": ["waveform"]},
}


def main(names):
    print("| | " + " | ".join(VARIANTS) + " |\n|---|" + "---|" * len(VARIANTS))
    for name in names:
        library, queries = read(name, 0), read(name, 1)
        fits = (Retriever(options=one).fit(library.sequences, library.labels) for one in VARIANTS.values())
        cells = (f"{100 * fit.score(queries.sequences, queries.labels):.1f}" for fit in fits)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SETS)
