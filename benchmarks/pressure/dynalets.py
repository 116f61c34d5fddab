"""Dynalets: recovering μ, speed beside a fit that integrates, and SNR beside Fourier on real waves."""

import time

import numpy as np
import scipy

from benchmarks.common import DS2, best_seconds, report
from benchmarks.ecg import data as ecg_data
from benchmarks.pressure.data import pulses_by_recording
from signals import dynalet
from signals.arrays import Floats

SAMPLES = 1000
DRAWS = 100
MUS = (0.5, 1, 2, 4, 8)


def integrated_cycle(mu: float, count: int, tolerance: float = 1e-5) -> Floats:
    """One period, from the last two rising zeros of a run of LSODA."""
    times = np.linspace(0, 30 + 4 * mu, 6000)
    x = scipy.integrate.odeint(
        lambda state, _: (state[1], mu * (1 - state[0] ** 2) * state[1] - state[0]),
        (2, 0),
        times,
        rtol=tolerance,
        atol=tolerance,
    )[:, 0]
    before = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))[-2:]
    start, end = times[before] + times[1] * x[before] / (x[before] - x[before + 1])
    return np.interp(np.linspace(start, end, count, endpoint=False), times, x)


def integrating_fit(y: Floats) -> float:
    """μ by least squares. Phase, scale and offset are solved outright, so only a dozen trials integrate."""
    spectrum = np.fft.rfft(y - y.mean())

    def cost(mu: float) -> float:
        cycle = integrated_cycle(mu, len(y))
        return -np.fft.irfft(spectrum * np.fft.rfft(cycle).conj(), 8 * len(y)).max() / np.linalg.norm(cycle)

    return float(scipy.optimize.minimize_scalar(cost, bounds=(0.05, 10), options={"xatol": 1e-3}).x)


def noisy_waves(mu: float, snr_db: float, count: int) -> list[Floats]:
    rng, cycle = np.random.default_rng(0), integrated_cycle(mu, SAMPLES, 1e-10)
    noise = rng.normal(0, cycle.std() * 10 ** (-snr_db / 20), (count, SAMPLES))
    return [70 + 5 * (np.roll(cycle, rng.integers(SAMPLES)) + row) for row in noise]


def recovery() -> None:
    for snr_db in (30, 20):
        for mu in MUS:
            found = np.array([model.mu for model in dynalet.fit_many(noisy_waves(mu, snr_db, DRAWS), 1)])
            errors = 100 * np.abs(found / mu - 1)
            report(f"μ = {mu:g} in noise {snr_db} dB down: median error, %", np.median(errors), at_most=5)
            report(f"  draws of {DRAWS} within 5%", np.sum(errors <= 5))


def speed() -> None:
    true = np.repeat(MUS, 4)
    waves = [y for mu in MUS for y in noisy_waves(mu, 20, 4)]
    fits = {
        "Integrating at each trial": lambda: [integrating_fit(y) for y in waves],
        "fit": lambda: [dynalet.fit(y, 1).mu for y in waves],
        "fit_many": lambda: [model.mu for model in dynalet.fit_many(waves, 1)],
    }
    slow_s = 0.0
    for name, fit in fits.items():
        seconds = best_seconds(fit, 5 if slow_s else 2, time.process_time)
        report(f"{name}: ms a wave", 1000 * seconds / len(waves))
        report("  median error of μ, %", 100 * np.median(np.abs(fit() / true - 1)))
        if slow_s:
            report("  times faster", slow_s / seconds, at_least=50)
        slow_s = slow_s or seconds


def against_fourier(title: str, waves: list[Floats]) -> None:
    print(f"{title} ({len(waves):,}): median SNR in dB of Dynalets and of Fourier; share that Dynalets win")
    for components in (1, 2, 3, 5):
        models = [
            model for model in dynalet.fit_many(waves, components) if len(model.components) == components
        ]
        own, other = np.array([(model.snr_db, model.fourier_snr_db) for model in models]).T
        figures = f"{np.median(own):5.1f} {np.median(other):5.1f} {np.mean(own > other):5.0%}"
        print(f"  {1 + 3 * components:>2} parameters: {figures}")
    reached = [model for model in dynalet.fit_many(waves, 8, target_snr_db=20) if model.snr_db >= 20]
    needed = np.median([len(model.components) for model in reached])
    print(f"  20 dB within 8 components: {len(reached) / len(waves):.0%}, with a median of {needed:g}")


def main() -> None:
    recovery()
    speed()
    beats = [beat.samples for beat in ecg_data.beats(DS2).sequences[::25]]
    against_fourier("QRS complexes", [qrs.samples for qrs in dynalet.extract_qrs_many(beats, 360)])
    pulses = [pulse.samples for found in pulses_by_recording().values() for pulse in found[::5]]
    against_fourier("Pressure pulses", pulses)
    against_fourier("Pressure pulses less their mean", [y - y.mean() for y in pulses])


if __name__ == "__main__":
    main()
