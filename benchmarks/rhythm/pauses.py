"""Pauses in MIT-BIH, and none where a single lead goes flat or is lost in the Noise Stress Test's noise."""

from dataclasses import replace

import numpy as np

from benchmarks.common import DATA, DS2, report
from signals.arrays import Floats
from signals.readers import read
from signals.readers.wfdb_annotations import read_annotations
from signals.recording import Channel, Recording
from signals.segment import find_timeline

FLUTTER_RECORD = "207"  # its flutter waves are not annotated as beats
EXCERPT_S, LOST_EVERY_S = 300, 30


def real() -> None:
    annotated = found = false = 0
    for header in sorted((DATA / "mitdb").glob("*.hea")):
        beats_s = read_annotations(header).beats_s
        lengths_s = np.diff(beats_s) * (header.stem != FLUTTER_RECORD)
        middles_s = [(one.start_s + one.end_s) / 2 for one in find_timeline(read(header)).pauses]
        around_s = lengths_s[beats_s.searchsorted(middles_s) - 1]
        annotated += int((lengths_s > 3).sum())
        found += int((around_s > 3).sum())
        # The detector's times and the cardiologists' differ by some milliseconds.
        false += int((around_s < 2.95).sum())
    report(f"MIT-BIH: % of {annotated} pauses found", 100 * found / annotated, at_least=90)
    report("MIT-BIH: false pauses", false, at_most=0)


def spoilt(lead: Channel, noise: Floats, keep_ecg: bool, rng: np.random.Generator) -> Recording:
    """Every half minute, 4 to 10 s of the lead give way to the noise or have it added."""
    assert lead.rate_hz
    samples = lead.samples[: int(EXCERPT_S * lead.rate_hz)].copy()
    for start_s in range(LOST_EVERY_S // 2, EXCERPT_S, LOST_EVERY_S):
        first, count = int((start_s + rng.random()) * lead.rate_hz), int(rng.uniform(4, 10) * lead.rate_hz)
        part = noise[rng.integers(len(noise) - count) :][:count]
        under = samples[first : first + count] if keep_ecg else samples[first]
        samples[first : first + count] = under + part - part[0]
    return Recording("spoilt", (replace(lead, samples=samples),))


def lost() -> None:
    rng = np.random.default_rng(0)
    leads = [read(DATA / f"mitdb/{record}.hea").channels[0] for record in DS2 if record not in (219, 232)]
    noises = {name: read(DATA / f"nstdb/{name}.hea").channels[0].samples for name in ("em", "bw")}
    trials = [("flat", 0 * noises["em"], False)]
    trials += [(f"{name} added", 2 * noise, True) for name, noise in noises.items()]
    trials += [(f"{name} alone", noise, False) for name, noise in noises.items()]
    for title, noise, keep_ecg in trials:
        false = sum(len(find_timeline(spoilt(lead, noise, keep_ecg, rng)).pauses) for lead in leads)
        report(f"{title}: false pauses in {len(leads) * EXCERPT_S // LOST_EVERY_S} places", false, at_most=0)


if __name__ == "__main__":
    lost()
    real()
