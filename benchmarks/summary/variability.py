"""Variability against NeuroKit2, against waves of known power, and with faults planted in healthy intervals."""

import neurokit2
import numpy as np

from benchmarks.common import report
from benchmarks.summary.reference import healthy
from signals.variability import normal_intervals, variability
from tests.hearts import sinus_ms

THEIR_NAMES = {
    "mean_nn_ms": "MeanNN",
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "pnn50_percent": "pNN50",
    "sd1_ms": "SD1",
    "sd2_ms": "SD2",
}
COMPARED = 20


def measured(rr_ms: np.ndarray) -> dict[str, float]:
    return variability(normal_intervals(rr_ms)).values


def plain_rmssd(rr_ms: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))


def planted(rr_ms: np.ndarray, early: float, made_up: bool, rng: np.random.Generator) -> np.ndarray:
    """In each minute one beat comes early by that share, and another is missed."""
    ends_s, faulty_ms = np.cumsum(rr_ms) / 1000, rr_ms.copy()
    for minute_s in np.arange(0, ends_s[-1] - 57, 60):
        premature, missed = ends_s.searchsorted(minute_s + rng.uniform((5, 35), (25, 55)))
        faulty_ms[premature : premature + 2] += early * rr_ms[premature] * np.array([-1, made_up])
        faulty_ms[missed : missed + 2] = rr_ms[missed : missed + 2].sum(), np.nan
    return faulty_ms[np.isfinite(faulty_ms)]


def against_the_peer(clean: list[np.ndarray]) -> None:
    differences = []
    for rr_ms in clean[:: len(clean) // COMPARED][:COMPARED]:
        given = {"RRI": rr_ms, "RRI_Time": np.cumsum(rr_ms) / 1000}
        theirs = {**neurokit2.hrv_time(given).iloc[0], **neurokit2.hrv_nonlinear(given).iloc[0]}
        ours = measured(rr_ms)
        differences += [abs(ours[name] - theirs[f"HRV_{their}"]) for name, their in THEIR_NAMES.items()]
    report(
        f"Largest difference from NeuroKit2 {neurokit2.__version__}, ms or %", max(differences), at_most=1e-6
    )


def against_known_waves() -> None:
    errors = []
    for mean_ms in (600, 800, 1000):
        for low_hz, high_hz in ((0.06, 0.18), (0.1, 0.25), (0.13, 0.35)):
            values = measured(sinus_ms(300, mean_ms, {low_hz: 40, high_hz: 25}, noise_ms=0))
            errors += [values["lf_ms2"] / (40**2 / 2) - 1, values["hf_ms2"] / (25**2 / 2) - 1]
    report("Largest error of a band's power, %", 100 * np.abs(errors).max(), at_most=5)


def main() -> None:
    # Clean by a rule that owes nothing to ours: no interval differs from the one before by a fifth.
    clean = [rr_ms for _, rr_ms in healthy() if np.abs(np.diff(rr_ms) / rr_ms[:-1]).max() < 0.2]
    report("Clean healthy recordings", len(clean))
    against_the_peer(clean)
    against_known_waves()
    errors = [abs(measured(rr_ms)["rmssd_ms"] / plain_rmssd(rr_ms) - 1) for rr_ms in clean]
    report("Largest change of RMSSD in a clean recording, %", 100 * max(errors), at_most=2)
    for early, made_up in ((0.3, True), (0.3, False), (0.2, True), (0.2, False)):
        rng = np.random.default_rng(1)
        rmssds_ms = [measured(planted(rr_ms, early, made_up, rng))["rmssd_ms"] for rr_ms in clean]
        errors = 100 * np.abs(np.divide(rmssds_ms, list(map(plain_rmssd, clean))) - 1)
        fault = f"{early:.0%} early, {'with' if made_up else 'no'} compensating pause"
        report(f"{fault}: largest error, %", errors.max(), at_most=10)
        report(f"{fault}: within 10%, %", 100 * np.mean(errors <= 10))


if __name__ == "__main__":
    main()
