"""What each family of descriptors adds on MIT-BIH DS1 → DS2, with a quarter of DS1 as the library.

python -m benchmarks.ecg.ablation
"""

from benchmarks.common import DS1, DS2
from benchmarks.ecg.data import beats
from benchmarks.ecg.scores import fit, print_heading, print_row, scores, thinned
from cbr.engine.evaluation.splits import class_sample
from cbr.engine.features import ecg, published

VARIANTS = {
    "Default": {},
    **{f"With {name}": {"with": [name]} for name in published.CAPTIONS},
    "Only those three": {"with": list(published.CAPTIONS), "without": list(ecg.FEATURES.captions)},
    "Without timing": {"without": ["timing", "runs", "pauses"]},
}


def main():
    library, queries = beats(DS1), beats(DS2)
    library = library.take(class_sample(library.labels, len(library) // 4, 0))
    asked, weights = thinned(queries.labels)
    queries = queries.take(asked)
    print_heading("Descriptors")
    for title, options in VARIANTS.items():
        predicted = fit(library, options=options).predict(queries.sequences)
        print_row(title, *scores(queries.labels, predicted, weights))


if __name__ == "__main__":
    main()
