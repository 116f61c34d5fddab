"""From arrays to every breath ranked, against NeuroKit2; and how the time grows with the recording.

python -m benchmarks.breaths.speed      (needs the `bench` extra)
"""

import contextlib
import time
import timeit
import tracemalloc
import warnings

import neurokit2 as nk
import numpy as np

from benchmarks.breaths.data import edf_recording, mitdb_recording
from benchmarks.common import DATA, best_seconds, report
from cbr.engine import Retriever
from fixtures.rsa_starter import generate
from signals import kinds
from signals.errors import InputError
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import find_timeline


def against_neurokit(retriever, name):
    recording = edf_recording(DATA / "capnobase" / f"{name}.edf")
    ecg, co2 = recording.channels
    rate_hz = int(ecg.rate_hz)

    def ours():
        retriever.retrieve_many(kinds.get("rsa").cut(recording, find_timeline(recording)).segments)

    def theirs():
        heart, peaks = nk.ecg_process(ecg.samples, sampling_rate=rate_hz)
        breathing, _ = nk.rsp_process(co2.samples, sampling_rate=rate_hz)
        nk.hrv_rsa(heart, breathing, peaks, sampling_rate=rate_hz)

    with warnings.catch_warnings(action="ignore"):
        ours_s, theirs_s = best_seconds(ours), best_seconds(theirs, repeats=3)
    report(f"CapnoBase {name}, 8 minutes: ours, s", ours_s)
    report("  NeuroKit2, s", theirs_s)
    report("  ratio", ours_s / theirs_s, at_most=0.1)


def cost(samples):
    """CPU seconds and peak bytes to find the timeline of one lead at 360 Hz, or to refuse it."""

    def work():
        with contextlib.suppress(InputError):
            find_timeline(Recording("arrays", (Channel("ECG", ChannelRole.ECG, "mV", samples, 360.0),)))

    seconds = min(timeit.repeat(work, timer=time.process_time, repeat=3, number=1))
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak_bytes])


def growth():
    half_hour = mitdb_recording(100).channels[0].samples
    short, long = cost(half_hour), cost(np.tile(half_hour, 10))
    noise = cost(np.random.default_rng(0).normal(size=10 * len(half_hour)))
    report("5 hours of ECG, CPU s", long[0])
    report("  time over that of 30 minutes", long[0] / short[0], at_most=12)
    report("  working memory over that of 30 minutes", long[1] / short[1], at_most=12)
    report("5 hours of noise: time over that of 5 hours of ECG", noise[0] / long[0], at_most=2)


if __name__ == "__main__":
    labels, subjects, cases = zip(*generate(), strict=True)
    starter = Retriever(kind="rsa").fit(cases, labels, subjects)
    for record in ("0009", "0121"):
        against_neurokit(starter, record)
    growth()
