"""SBSA on real pressure pulses at 500 Hz: its error, and its speed beside a dense eigendecomposition."""

import time

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from benchmarks.common import best_seconds, report
from benchmarks.pressure.data import pulses_by_recording
from signals import sbsa
from signals.arrays import Floats

RATE_HZ = 500.0
TIMED_PULSES = 100


def dense_operator(y: Floats, chi: float) -> Floats:
    """−d²/dt² − χy on the samples, by Fourier collocation."""
    wavenumbers = 2 * np.pi * np.fft.fftfreq(len(y), 1 / RATE_HZ)
    return scipy.linalg.circulant(np.fft.ifft(wavenumbers**2).real) - np.diag(chi * y)


def accuracy(by_recording: list[list[Floats]]) -> None:
    errors = [[one.error for one in sbsa.decompose_many(waves, RATE_HZ)] for waves in by_recording]
    every = 100 * np.concatenate(errors)
    report("Pulses", len(every))
    report("Median error with 10 components, %", np.median(every), at_most=3)
    report("  95th percentile", np.percentile(every, 95))
    report("  median of the worst recording", 100 * max(map(np.median, errors)))


def choice_of_chi(waves: list[Floats]) -> None:
    for components in (5, 10, 20, 40):
        found = sbsa.decompose_many(waves, RATE_HZ, components=components)
        chi, error, depth, invs1, inv1 = np.median(
            [(one.chi, one.error, -one.eigenvalues[0], one.invs1, one.inv1) for one in found], axis=0
        )
        print(f"{components:>3} components: χ {chi:.1f}, error {error:.1%}, |λ₁| {depth:,.0f}, ", end="")
        print(f"INVS₁ {invs1:.1f}, INV₁ {inv1:.1f}")


def speed(waves: list[Floats]) -> None:
    """The dense solver is handed its matrices for free; ours is timed from the samples to the solitons."""
    found = sbsa.decompose_many(waves, RATE_HZ)
    operators = [dense_operator(y, one.chi) for y, one in zip(waves, found, strict=True)]
    dense_levels = [np.linalg.eigvalsh(operator)[:2] for operator in operators]
    misfits = [one.eigenvalues[:2] / levels - 1 for one, levels in zip(found, dense_levels, strict=True)]
    report("Largest relative difference of λ₁ and λ₂ from dense", np.abs(misfits).max(), at_most=1e-4)
    dense_s = best_seconds(lambda: [np.linalg.eigh(one)[0] for one in operators], 2, time.process_time)
    batch_s = best_seconds(lambda: sbsa.decompose_many(waves, RATE_HZ), 5, time.process_time)
    single_s = best_seconds(lambda: [sbsa.decompose(y, RATE_HZ) for y in waves], 5, time.process_time)
    report("Dense, ms a pulse", 1000 * dense_s / len(waves))
    report("decompose_many, ms a pulse", 1000 * batch_s / len(waves))
    report("  times faster", dense_s / batch_s, at_least=30)
    report("decompose, ms a pulse", 1000 * single_s / len(waves))
    report("  times faster", dense_s / single_s, at_least=30)


def main() -> None:
    by_recording = [[one.samples.astype(float) for one in found] for found in pulses_by_recording().values()]
    every = [y for waves in by_recording for y in waves]
    some = every[:: len(every) // TIMED_PULSES][:TIMED_PULSES]
    with threadpool_limits(1):
        accuracy(by_recording)
        choice_of_chi(some)
        speed(some)


if __name__ == "__main__":
    main()
