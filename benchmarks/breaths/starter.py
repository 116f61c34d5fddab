"""How the synthetic starter library ranks real breaths and real arrhythmia.

python -m benchmarks.breaths.starter [--development]
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.breaths.data import edf_recording, halves, mitdb_labels, mitdb_recording
from benchmarks.common import DS1, DS2, report
from cbr.engine import Retriever
from fixtures.rsa_starter import generate
from signals import kinds
from signals.recording import Channel, Recording, Role
from signals.segment import SegmentOptions, find_timeline

STRETCH_S = 5.0
SINUS, PREMATURE = list("NLR"), list("AaJSV")


def cut(recording, options=SegmentOptions()):  # noqa: B008
    return kinds.get("rsa").cut(recording, find_timeline(recording, options)).segments


def slow_breaths(paths):
    breaths = [breath for path in paths for breath in cut(edf_recording(path))]
    return [breath for breath in breaths if breath.end_s - breath.start_s >= 6]


def stretches(numbers, *, detected):
    """Consecutive five-second stretches by what the cardiologists' labels say of them."""
    found = {"premature": [], "fibrillation": [], "sinus": []}
    for number in numbers:
        beats_s, symbols, rhythms = mitdb_labels(number)
        listed = Channel("RR", Role.RR, "ms", 1000 * np.diff(beats_s), times_s=beats_s[1:])
        recording = mitdb_recording(number) if detected else Recording("labels", (listed,))
        for stretch in cut(recording, SegmentOptions(paced_per_min=60 / STRETCH_S, paced_start_s=STRETCH_S)):
            first, stop = np.searchsorted(beats_s, (stretch.start_s, stretch.end_s))
            # The heart rate in a stretch also depends on the two beats before it and the one after.
            around = slice(max(0, first - 2), stop + 1)
            odd = np.flatnonzero(~np.isin(symbols[around], SINUS)) + around.start
            if (rhythms[around] == "(AFIB").all():
                found["fibrillation"].append(stretch)
            elif not (rhythms[around] == "(N").all():
                continue
            elif len(odd) == 0:
                found["sinus"].append(stretch)
            elif len(odd) == 1 and first <= odd[0] < stop and symbols[odd[0]] in PREMATURE:
                found["premature"].append(stretch)
    return found


def share(retriever, queries, labels, within):
    rankings = [found.ranking for found in retriever.retrieve_many(queries)]
    return np.mean([any(entry.label in labels for entry in ranking[:within]) for ranking in rankings])


def report_breaths(retriever, name, breaths):
    title = f"MARSH {name}, {len(breaths)} breaths: normal"
    report(f"{title} first", share(retriever, breaths, {"normal"}, 1), at_least=0.55)
    report(f"{title} within three", share(retriever, breaths, {"normal"}, 3), at_least=0.85)
    print("  first:", dict(Counter(map(str, retriever.predict(breaths))).most_common()))


def report_stretches(retriever, name, found):
    for group, caption, labels, within, target in (
        ("premature", "ectopic first", {"ectopic"}, 1, {"at_least": 0.8}),
        ("fibrillation", "irregular within three", {"irregular"}, 3, {"at_least": 0.85}),
        ("sinus", "either first", {"ectopic", "irregular"}, 1, {"at_most": 0.05}),
    ):
        title = f"{name}, {len(found[group])} {group}: {caption}"
        report(title, share(retriever, found[group], labels, within), **target)


def main():
    labels, subjects, cases = zip(*generate(), strict=True)
    retriever = Retriever(kind="rsa").fit(cases, labels, subjects)
    wanted = 1 if "--development" in sys.argv else 2
    for name, paths in list(halves("marsh").items())[:wanted]:
        report_breaths(retriever, name, slow_breaths(paths))
    for name, numbers in (("DS1", DS1), ("DS2", DS2))[:wanted]:
        report_stretches(retriever, f"{name} labelled beats", stretches(numbers, detected=False))
        report_stretches(retriever, f"{name} detected beats", stretches(numbers, detected=True))


if __name__ == "__main__":
    main()
