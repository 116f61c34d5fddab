"""Our continuous transform beside `pywt.cwt(method="fft")`, on the same signal and scales.

At scale a, PyWavelets' `gaus2` covers 10 a samples, so ours is given supports of 10 a: the same work.
"""

from functools import partial

import numpy as np
import pywt

from benchmarks.common import DATA, best_seconds, report
from signals import spline_wavelet
from signals.readers import read


def main() -> None:
    eeg = np.loadtxt(DATA / "eeg" / "seizure-1.txt")
    ecg = np.asarray(read(DATA / "mitdb" / "119.hea").channels[0].samples, dtype=float)
    wavelet, scales = spline_wavelet.from_sample(eeg[180:241]), np.geomspace(1, 128, 64)
    for name, y, repeats in (
        ("EEG, 24 s", eeg, 20),
        ("ECG, 3 min", ecg[:64_800], 5),
        ("ECG, 30 min", ecg, 2),
    ):
        ours = best_seconds(partial(spline_wavelet.cwt, y, wavelet, 10 * scales), repeats)
        theirs = best_seconds(partial(pywt.cwt, y, scales, "gaus2", method="fft"), repeats)
        report(f"{name}, 64 scales: ours, ms", 1000 * ours)
        report(f"{name}, 64 scales: times as fast as PyWavelets", theirs / ours, at_least=1)


if __name__ == "__main__":
    main()
