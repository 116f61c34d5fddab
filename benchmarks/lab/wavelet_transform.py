"""The integral of wavelets made from real fragments, and how well the inverse transform returns a signal."""

import numpy as np
from scipy.integrate import simpson
from scipy.signal import butter, sosfiltfilt

from benchmarks.common import DATA, report
from signals import spline_wavelet

RATE_HZ, BAND_HZ = 173.61, (2, 20)


def main() -> None:
    rng = np.random.default_rng(0)
    records = [np.loadtxt(path) for path in sorted((DATA / "eeg").glob("*.txt"))]
    band = butter(8, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
    integrals, errors, paper_errors = [], [], []
    for record in records * 5:
        start = rng.integers(len(record) - 200)
        wavelet = spline_wavelet.from_sample(record[start : start + rng.integers(20, 200)])
        # Simpson's rule is exact for a cubic between each pair of knots.
        t = np.linspace(0, 1, 2 * len(wavelet.values) - 1)
        integrals.append(abs(simpson(wavelet(t), x=t)))
        y = sosfiltfilt(band, records[rng.integers(len(records))])
        per_hz = wavelet.centre_cycles * RATE_HZ
        scales = spline_wavelet.scale_range(max(2, per_hz / BAND_HZ[1] / 2), 2 * per_hz / BAND_HZ[0])
        transform = spline_wavelet.cwt(y, wavelet, scales)
        for found, equalise in ((errors, True), (paper_errors, False)):
            restored = spline_wavelet.inverse(transform, equalise=equalise)
            found.append(100 * np.linalg.norm(restored - y) / np.linalg.norm(y))
    report(f"Largest integral of {len(integrals)} wavelets", max(integrals), at_most=1e-10)
    report("Inverse of 2-20 Hz EEG: worst error, %", max(errors), at_most=5)
    report("By the admissibility constant alone: median error, %", np.median(paper_errors))


if __name__ == "__main__":
    main()
