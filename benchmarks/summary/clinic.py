"""Resonance in synthetic steps, Valsalva manoeuvres against their publishers' figures, and end-tidal CO₂."""

import numpy as np

from benchmarks.breaths.data import labelled_times
from benchmarks.common import DATA, report
from cbr import analyse
from cbr.pipeline.interpretation import interpret
from cbr.pipeline.summary import summary_of
from fixtures import clinic_visit
from signals.readers import read
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import find_timeline
from signals.synthesis.rhythm import beats_from_rate
from signals.variability.phases import schedule

SOURCES = ("belt", "markers", "schedule")
# The set's files state no unit. Their values are in kPa or percent, and either is at most this many mmHg.
MMHG_PER_UNIT = 7.6


def stepped_resonance(seed, planted, source):
    """The `resonance` of five steps with noise, drift and up to two ectopic beats a minute, half with rests."""
    rng = np.random.default_rng(seed)
    between_s = 30.0 * (seed % 2)
    steps = clinic_visit.stepped(rng, planted, swing_bpm=rng.uniform(8, 25), between_s=between_s)
    waves_bpm = clinic_visit.waves_bpm(rng, steps.times_s, rng.uniform(0.8, 2))
    beats_s = beats_from_rate(steps.times_s, rng.uniform(55, 80) + steps.swing_bpm + waves_bpm, 0.0)
    beats_s += rng.normal(0, 0.006, len(beats_s))
    early = rng.choice(np.arange(5, len(beats_s) - 5, 4), rng.integers(4, 26), replace=False)
    beats_s[early] -= 0.3 * np.diff(beats_s)[early - 1]
    channels = [Channel("RR", ChannelRole.RR, "ms", 1000 * np.diff(beats_s), times_s=beats_s[1:])]
    if source == "belt":
        belt = np.sin(np.pi * steps.phase) ** 2 + rng.normal(0, 0.03, len(steps.phase)) + waves_bpm / 40
        channels.append(Channel("Belt", ChannelRole.RESPIRATION, "", belt, 1 / steps.times_s[1]))
    phases = schedule(clinic_visit.RATES_PER_MIN, 60, 120, between_s) if source == "schedule" else ()
    interpretation = interpret(find_timeline(Recording("synthetic", tuple(channels))), {})
    markers = steps.markers if source == "markers" else ()
    return summary_of(interpretation, phases=phases, markers=markers).summary["resonance"]


def resonance(recordings=100):
    for source in SOURCES:
        planted = np.resize(clinic_visit.RATES_PER_MIN, recordings).tolist()
        named = [(stepped_resonance(*one, source) or {}).get("rate_per_min") for one in enumerate(planted)]
        report(f"Planted rate named, from {source}", np.mean(np.array(named) == planted), at_least=0.95)
        flat = [
            (stepped_resonance(seed, None, source) or {}).get("rate_per_min") for seed in range(recordings)
        ]
        report(
            f"A rate named in a flat response, from {source}",
            np.mean([bool(one) for one in flat]),
            at_most=0.1,
        )


def valsalva():
    summaries = {path.stem: analyse(path, kind="abp").summary for path in sorted(DATA.glob("valsalva/*.mat"))}
    (first,) = summaries["Subject_1"]["valsalva"]
    report("Subject 1: ratio (published 3.30)", first["ratio"], at_least=3.3 * 0.97, at_most=3.3 * 1.03)
    report("Subject 1: recovery time, s (published 1.0)", first["pressure_recovery_s"], at_least=0, at_most=2)
    for name, summary in summaries.items():
        print(f"{name}: {summary['findings'][0]['text']}")
    suggested = sum(len(analyse(path).summary["valsalva"]) for path in DATA.glob("cves/*.edf"))
    report("Strains suggested in cves", suggested, at_most=0)


def end_tidal():
    errors = []
    for path in sorted(DATA.glob("capnobase/*.edf")):
        recording = read(path)
        (co2,), (starts_s, ends_s, found) = (
            recording.with_role(ChannelRole.CO2),
            find_timeline(recording).end_tidal.T,
        )
        edges = (labelled_times(path, "inspiration") * co2.rate_hz).astype(int)
        middles_s = (edges[:-1] + edges[1:]) / 2 / co2.rate_hz
        rows = np.minimum(ends_s.searchsorted(middles_s), len(found) - 1)
        plain = np.maximum.reduceat(co2.samples, edges)[:-1]
        errors.append(MMHG_PER_UNIT * np.median(np.abs(found[rows] - plain)[starts_s[rows] <= middles_s]))
    report("End-tidal CO₂: median error of the worst recording, mmHg", max(errors), at_most=1)


if __name__ == "__main__":
    resonance()
    valsalva()
    end_tidal()
