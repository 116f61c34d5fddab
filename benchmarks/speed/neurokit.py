"""From arrays to breaths ranked and variability measured, against NeuroKit2. Needs the `bench` extra."""

import argparse
import time
import warnings

import neurokit2 as nk
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import DATA, best_seconds, report
from cbr import analyse
from signals.readers import read
from signals.variability import normal_intervals, variability


def compare(name):
    ecg, co2 = read(DATA / "capnobase" / f"{name}.edf").channels
    rate_hz = int(ecg.rate_hz)

    def ours():
        result = analyse(ecg=ecg.samples, co2=co2.samples, rate_hz=rate_hz)
        return result.breaths, variability(normal_intervals(1000 * np.diff(result.timeline.beats_s)))

    def theirs():
        heart, peaks = nk.ecg_process(ecg.samples, sampling_rate=rate_hz)
        breathing, _ = nk.rsp_process(co2.samples, sampling_rate=rate_hz)
        return nk.hrv_rsa(heart, breathing, peaks, sampling_rate=rate_hz), nk.hrv(
            peaks, sampling_rate=rate_hz
        )

    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        ours_s, theirs_s = (
            best_seconds(ours, 5, time.process_time),
            best_seconds(theirs, 2, time.process_time),
        )
    report(f"{name}, cpu_s: NeuroKit2's {theirs_s:.2f} over our {ours_s:.3f}", theirs_s / ours_s)


if __name__ == "__main__":
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("records", nargs="*", default=["0009", "0121"], help="of CapnoBase")
    for record in flags.parse_args().records:
        compare(record)
