"""How the synthetic starter library ranks real breaths and real arrhythmia.

python -m benchmarks.breaths.starter [--development]
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.breaths.data import edf_recording, halves, mitdb_labels, mitdb_recording
from benchmarks.common import DATA, DS1, DS2, report
from cbr.engine import Retriever
from fixtures.rsa_starter import generate
from signals import kinds
from signals.readers import read
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import SegmentOptions, find_timeline

STRETCH_S = 5.0
HEALTHY = ["normal", "blunted"]
SINUS, PREMATURE = list("NLR"), list("AaJSV")


def cut(recording, options=SegmentOptions()):  # noqa: B008
    return kinds.get("rsa").cut(recording, find_timeline(recording, options)).segments


def fitted():
    labels, subjects, cases = zip(*generate(), strict=True)
    return Retriever(kind="rsa").fit(cases, labels, subjects)


def first_classes(retriever, recordings, timing=None):
    """The first class of every breath, and its probability."""
    firsts = []
    for recording in recordings:
        found = kinds.get("rsa").cut(recording, find_timeline(recording, SegmentOptions(timing=timing)))
        firsts += [one.ranking[0] for one in retriever.retrieve_many(found.segments, withheld=found.withheld)]
    return np.array([first.label for first in firsts]), np.array([first.probability for first in firsts])


def healthy_and_alarming(labels, probabilities):
    """The shares of breaths that are normal or blunted, and that are of another class at over 90%."""
    healthy = np.isin(labels, HEALTHY)
    return healthy.mean(), (~healthy & (probabilities > 0.9)).mean()


def stretches(numbers, *, detected):
    """Consecutive five-second stretches by what the cardiologists' labels say of them."""
    found = {"premature": [], "fibrillation": [], "sinus": []}
    for number in numbers:
        beats_s, symbols, rhythms = mitdb_labels(number)
        listed = Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=beats_s[1:])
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


def report_breaths(retriever, name, recordings, timing=None, *, judged=False):
    labels, probabilities = first_classes(retriever, recordings, timing)
    healthy, alarming = healthy_and_alarming(labels, probabilities)
    report(f"{name}, {len(labels)}: normal or blunted", healthy, at_least=0.85 if judged else None)
    report(f"{name}: another class at over 90%", alarming, at_most=0.05 if judged else None)
    print("  first:", dict(Counter(labels.tolist()).most_common()))


def report_other_people(retriever):
    """Sets in which not every heart is young, awake and breathing by itself, or the breaths are estimated."""
    anaesthetised = [edf_recording(path) for path in sorted((DATA / "capnobase").glob("*.edf"))]
    timings = [find_timeline(recording).timing for recording in anaesthetised]
    print(f"CapnoBase: {sum(timing.aligned for timing in timings)} of {len(timings)} aligned,", end=" ")
    print(f"{sum(timing.out_of_step for timing in timings)} out of step")
    report_breaths(retriever, "CapnoBase", anaesthetised)
    report_breaths(retriever, "CVES", [read(DATA / "cves" / "sit-stand.edf")])
    report_breaths(retriever, "Autonomic Aging", map(read, sorted((DATA / "healthy").glob("*.txt"))[::5]))
    report_breaths(retriever, "Meditation", map(read, sorted((DATA / "meditation").glob("*.txt"))))


def report_stretches(retriever, name, found):
    for group, caption, labels, within, target in (
        ("premature", "ectopic first", {"ectopic"}, 1, {"at_least": 0.8}),
        ("fibrillation", "irregular within three", {"irregular"}, 3, {"at_least": 0.85}),
        ("sinus", "either first", {"ectopic", "irregular"}, 1, {"at_most": 0.05}),
    ):
        title = f"{name}, {len(found[group])} {group}: {caption}"
        report(title, share(retriever, found[group], labels, within), **target)


def main():
    retriever = fitted()
    wanted = 1 if "--development" in sys.argv else 2
    for name, paths in list(halves("marsh").items())[:wanted]:
        recordings = [edf_recording(path) for path in paths]
        report_breaths(retriever, f"MARSH {name}", recordings, judged=True)
        report_breaths(retriever, f"MARSH {name} as recorded", recordings, "recorded")
    if wanted > 1:
        report_other_people(retriever)
    for name, numbers in (("DS1", DS1), ("DS2", DS2))[:wanted]:
        report_stretches(retriever, f"{name} detected beats", stretches(numbers, detected=True))


if __name__ == "__main__":
    main()
