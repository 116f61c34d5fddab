"""What a downloaded strip library still sees: each is asked about the strips of the other database."""

from collections import Counter

import numpy as np

from benchmarks.strips import data
from cbr.engine import Retriever
from fixtures import strip_library, strip_starter

_ASKED = {"vfdb": ("vf", "vt", "sinus"), "cinc2017": ("af", "noise", "sinus")}
_MOST_QUERIES = 250


def main() -> None:
    headers = {"vfdb": data.files("vfdb"), "cinc2017": list(data.hand_held(set_aside=False))}
    real = {
        name: [
            (label, path.stem, strip) for path in paths for label, _, strip in strip_library.cases_of(path)
        ]
        for name, paths in headers.items()
    }
    starter = strip_starter.generate()
    for library, cases in {"starter": [], **real}.items():
        labels, subjects, strips = zip(*cases, *starter, strict=True)
        retriever = Retriever(kind="strip").fit(strips, labels, subjects)
        for source, label in [(name, one) for name in _ASKED if name != library for one in _ASKED[name]]:
            queries = [strip for own, _, strip in real[source] if own == label]
            queries = queries[:: -(-len(queries) // _MOST_QUERIES)]
            called = Counter(np.asarray(retriever.predict(queries)).tolist()).most_common()
            shares = ", ".join(f"{name} {count / len(queries):.0%}" for name, count in called)
            print(f"{library} on {len(queries)} of {source}'s {label}: {shares}", flush=True)


if __name__ == "__main__":
    main()
