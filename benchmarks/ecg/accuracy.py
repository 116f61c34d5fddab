"""MIT-BIH DS1 → DS2 at the annotated beat times: accuracy, doubt, and what retaining five minutes adds.

python -m benchmarks.ecg.accuracy [--no-peers]
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.common import DATA, DS1, DS2, report
from benchmarks.ecg import peers
from benchmarks.ecg.data import GROUP_OF, beats
from benchmarks.ecg.scores import fit, fitted, groups, print_heading, print_row, scores, thinned
from cbr.engine.evaluation import metrics, protocols
from cbr.engine.evaluation.cases import Cases
from signals import readers
from signals.segment.types import Segment

RETAINED_S = 300
ALIENS = 300


def unseen_patients(retriever, queries):
    """What `pulsecase audit --library DS1 --queries DS2` computes."""
    found = protocols.ask(retriever, queries, sorted(GROUP_OF))
    accuracy, f1_s, f1_v, _ = scores(found.true_labels, found.first_labels)
    report("Accuracy by group", accuracy, at_least=0.945)
    report("F1 of S", f1_s, at_least=0.6)
    report("F1 of V", f1_v, at_least=0.92)
    others = found.subjects != "232"
    f1_s_of_others = scores(found.true_labels[others], found.first_labels[others])[1]
    report("F1 of S without record 232", f1_s_of_others, at_least=0.5)
    report("Beat type right first", found.hits().mean())
    report("Beat type within three", found.hits(3).mean())
    report("Calibration error", calibration_error(found), at_most=0.05)
    report("  of the ectopic calls", calibration_error(found.take(groups(found.first_labels) != "N")))
    report("Unfamiliar", found.unfamiliar.mean(), at_most=0.05)
    coverage = metrics.coverage(groups(found.true_labels), found.covered, found.set_size)
    report("Coverage of the 90% set", coverage["overall"])
    report("Beat types in the set", coverage["mean_size"])
    print(
        "\n| Group | Beats | Sensitivity | Precision | F1 | In the 90% set | Unfamiliar |\n"
        + "|---" * 7
        + "|"
    )
    for group, one in metrics.group_scores(found.true_labels, found.first_labels, GROUP_OF).items():
        figures = (one["sensitivity"], one["precision"], one["f1"], coverage["classes"][group])
        unfamiliar = found.unfamiliar[groups(found.true_labels) == group].mean()
        print_row(f"{group} | {one['support']:,}", *figures, unfamiliar)
    return found


def aliens(retriever, queries):
    """With no context, as through the API, and with a real beat's, which hides them better."""
    rng = np.random.default_rng(0)
    real = [queries.sequences[row] for row in rng.choice(len(queries), ALIENS)]
    length = len(real[0].samples)
    sources = {
        "white noise": rng.normal(0, 0.3, 10**5),
        "electrode motion": readers.read(DATA / "nstdb" / "em.hea").channels[0].samples,
        "EEG": np.loadtxt(DATA / "eeg" / "healthy-1.txt"),
        "arterial pressure": readers.read(DATA / "cves" / "sit-stand.edf").with_role("pressure")[0].samples,
    }
    print()
    for name, source in sources.items():
        waves = [source[start : start + length] for start in rng.integers(len(source) - length, size=ALIENS)]
        alone = [Segment(wave, real[0].rate_hz) for wave in waves]
        disguised = [replace(beat, samples=wave) for beat, wave in zip(real, waves, strict=True)]
        for title, segments in ((name, alone), (f"{name} in a beat's context", disguised)):
            share = np.mean([one.unfamiliar for one in retriever.retrieve_many(segments)])
            report(f"Unfamiliar: {title}", share, at_least=0.9)


def retained(retriever, library):
    """The first five minutes of each DS2 record join the library, and the rest is asked. Each is cut by itself."""
    added, rest = beats(DS2, end_s=RETAINED_S), beats(DS2, start_s=RETAINED_S)
    columns = (
        [*getattr(library, name), *getattr(added, name)] for name in ("sequences", "labels", "subjects")
    )
    print_heading("DS2 after minute five", "Calibration error", "The same, ectopic calls", "In the 90% set")
    print_retained("At once", retriever.updated(added.sequences, added.labels, added.subjects), rest)
    refitted = print_retained("After the refit", fit(Cases.of(*columns)), rest)
    report("Retained: F1 of S", refitted[1], at_least=0.86)
    report("Retained: F1 of V", refitted[2], at_least=0.95)


def print_retained(title, retriever, queries):
    """Calibration is given for the ectopic calls too, which the many sure normal beats would hide."""
    asked, weights = thinned(queries.labels)
    found = protocols.ask(retriever, queries.take(asked), sorted(GROUP_OF))
    found = found.take(np.repeat(np.arange(len(asked)), np.rint(weights).astype(int)))
    figures = scores(found.true_labels, found.first_labels)
    ectopic = found.take(groups(found.first_labels) != "N")
    print_row(title, *figures, calibration_error(found), calibration_error(ectopic), found.covered.mean())
    for name, some in (("all", found), ("ectopic calls", ectopic)):
        stated, right = some.probabilities[:, 0].mean(), some.hits().mean()
        print(f"  {name}: stated {stated:.3f}, right {right:.3f}", file=sys.stderr)
    return figures


def calibration_error(found):
    return metrics.calibration(found.probabilities[:, 0], found.hits())["error"]


def main():
    library, queries = beats(DS1), beats(DS2)
    retriever = fitted(DS1)
    found = unseen_patients(retriever, queries)
    aliens(retriever, queries)
    retained(retriever, library)
    if "--no-peers" not in sys.argv:
        peers.compare(library, queries, found.first_labels)


if __name__ == "__main__":
    main()
