"""What each family of descriptors adds to the learned method, on real breaths and four UCR sets.

Prints a Markdown table of the share right first, for breaths as a mean over three seeds.
"""

import numpy as np

from benchmarks.learned_accuracy import SEEDS
from benchmarks.paper_claims import SETS, read
from cbr.engine import Retriever
from cbr.engine.features import generic, published

OWN = list(generic.FEATURES.captions)
VARIANTS = {
    "Default": {},
    **{f"With {name}": {"with": [name]} for name in published.CAPTIONS},
    **{f"Only {name}": {"with": [name], "without": OWN} for name in published.CAPTIONS},
    "Without convolutions": {"without": ["waveform"]},
    "Without swing and length": {"without": ["swing", "steepness", "length"]},
}


def main():
    sets = [(read(name, 0), read(name, 1), SEEDS if name == "breaths" else SEEDS[:1]) for name in SETS]
    print("| Descriptors | " + " | ".join(SETS) + " |\n|---|" + "---|" * len(SETS))
    for variant, options in VARIANTS.items():
        cells = []
        for library, queries, seeds in sets:
            fits = (
                Retriever(seed=seed, options=options).fit(library.sequences, library.labels) for seed in seeds
            )
            cells.append(f"{np.mean([fit.score(queries.sequences, queries.labels) for fit in fits]):.3f}")
        print(f"| {variant} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
