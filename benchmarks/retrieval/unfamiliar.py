"""How often noise, other kinds of signal and ordinary queries are marked unfamiliar."""

import numpy as np

from benchmarks.breaths.data import edf_recording
from benchmarks.common import DATA, report
from benchmarks.retrieval.paper_claims import read
from cbr.engine import Retriever
from fixtures.rsa_starter import generate
from signals.recording import ChannelRole

COUNT = 400
LONG_ENOUGH = 10


def stretches(signal, lengths, rng):
    starts = rng.integers(len(signal) - max(lengths), size=len(lengths))
    return [signal[start : start + length] for start, length in zip(starts, lengths, strict=True)]


def strangers(usual, other_kind, rng):
    """Noise has the lengths of the `usual` queries, and their level unless it says otherwise."""
    like = [usual[number] for number in rng.integers(len(usual), size=COUNT)]
    lengths, spread = [len(one) for one in like], np.median([one.std() for one in like])
    channels = edf_recording(DATA / "cves" / "sit-stand.edf").channels
    pressure = next(one for one in channels if one.role == ChannelRole.PRESSURE)
    eeg = stretches(np.loadtxt(DATA / "eeg" / "healthy-1.txt"), lengths, rng)
    return {
        **{
            f"white noise, {times} × the usual spread": [
                rng.normal(one.mean(), times * spread, len(one)) for one in like
            ]
            for times in (1, 3, 10)
        },
        "uniform noise from 40 to 180": [rng.uniform(40, 180, length) for length in lengths],
        "EEG": eeg,
        "a second of arterial pressure": stretches(pressure.samples, [round(pressure.rate_hz)] * COUNT, rng),
        **other_kind,
    }


def marks(retriever, queries):
    return np.array([found.unfamiliar for found in retriever.retrieve_many(queries, k=0)])


def of_other_people(library, queries):
    """Each half of the people queried against a library of the other half."""
    people, found = sorted(set(library.labels)), []
    for half in (people[::2], people[1::2]):
        kept = [pair for pair in zip(library.sequences, library.labels, strict=True) if pair[1] in half]
        asked = [
            one for one, label in zip(queries.sequences, queries.labels, strict=True) if label not in half
        ]
        found.extend(marks(Retriever().fit(*zip(*kept, strict=True)), asked))
    return found


def main():
    labels, subjects, cases = zip(*generate(), strict=True)
    breaths, beats = read("breaths", 0), read("ECG5000", 0)
    new_breaths, new_beats = read("breaths", 1).sequences, read("ECG5000", 1).sequences[:1000]
    as_rates = {
        "ECG beats": new_beats[:COUNT],
        "ECG beats scaled to bpm": [70 + 5 * one for one in new_beats[:COUNT]],
    }
    libraries = {
        "breaths": (Retriever().fit(breaths.sequences, breaths.labels), new_breaths, as_rates),
        "rsa-starter": (Retriever(kind="rsa").fit(cases, labels, subjects), new_breaths, as_rates),
        "ECG5000": (Retriever().fit(beats.sequences, beats.labels), new_beats, {"breaths": new_breaths}),
    }
    for name, (retriever, usual, other_kind) in libraries.items():
        report(f"{name}: ordinary queries", marks(retriever, usual).mean(), at_most=0.05)
        pooled = []
        for stranger, queries in strangers(usual, other_kind, np.random.default_rng(0)).items():
            found, long = marks(retriever, queries), np.array([len(one) >= LONG_ENOUGH for one in queries])
            pooled.append(found.mean())
            report(f"{name}: {stranger}", found.mean(), at_least=0.9)
            if not long.all():
                report(f"  those of {LONG_ENOUGH} samples or more", found[long].mean())
        report(f"{name}: mean of these", np.mean(pooled), at_least=0.9)
    others = of_other_people(breaths, read("breaths", 1))
    report("breaths: ordinary queries of people not in the library", np.mean(others), at_most=0.05)


if __name__ == "__main__":
    main()
