"""What each family of descriptors adds, with a quarter of DS1 as the library and SVDB as the queries.

python -m benchmarks.ecg.ablation
"""

from benchmarks.common import DS1
from benchmarks.ecg.data import SVDB, beats
from benchmarks.ecg.scores import fit, print_heading, print_row, scores, thinned
from cbr.engine.evaluation.splits import class_sample
from cbr.engine.features import ecg, published

VARIANTS = {
    "None of the three": {"with": []},
    **{f"With {name}": {"with": [name]} for name in published.CAPTIONS},
    "Only those three": {"with": list(published.CAPTIONS), "without": list(ecg.FEATURES.captions)},
    "Without timing": {"with": [], "without": ["prematurity", "timing", "runs", "pauses"]},
}


def main():
    library, queries = beats(DS1), beats(SVDB)
    library = library.take(class_sample(library.labels, len(library) // 4, 0))
    asked, weights = thinned(queries.labels)
    queries = queries.take(asked)
    print_heading("Descriptors")
    for title, options in VARIANTS.items():
        predicted = fit(library, options=options).predict(queries.sequences)
        print_row(title, *scores(queries.labels, predicted, weights))


if __name__ == "__main__":
    main()
