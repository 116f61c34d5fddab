"""From shares of the vote to probabilities and conformal sets, by the votes on held-out cases."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats, Ints

MISS_RATE = 0.1
_FLOORS = (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)
_POWERS = (0.3, 4.0)


@dataclass(frozen=True)
class Calibration:
    """p ∝ (share + floor) ** power, which never changes the order of the vote."""

    floor: float = 0.05
    power: float = 1.0

    def probabilities(self, tallies: Floats) -> Floats:
        raised = (tallies / tallies.sum(axis=1, keepdims=True) + self.floor) ** self.power
        return raised / raised.sum(axis=1, keepdims=True)


def calibrate(
    tallies: Floats, truth: Ints, weights: Floats, floors: tuple[float, ...] = _FLOORS
) -> tuple[Calibration, float]:
    """The calibration of least log loss, and that loss."""
    shares = (tallies / tallies.sum(axis=1, keepdims=True)).astype(np.float32)
    # As in Platt's scaling, a little of the truth goes to the other classes: few cases cannot prove certainty.
    doubt = 1 / (len(truth) + 2)
    targets = np.full(shares.shape, doubt / shares.shape[1], np.float32)
    targets[np.arange(len(truth)), truth] += 1 - doubt
    fits = [
        (*_best_power(np.log(shares + floor), targets, weights / weights.sum()), floor) for floor in floors
    ]
    loss, power, floor = min(fits)
    return Calibration(floor, power), loss


def _best_power(logs: Floats, targets: Floats, weights: Floats) -> tuple[float, float]:
    """Newton's method; the loss is convex in the power."""
    aimed, power = (targets * logs).sum(axis=1), 1.0
    for _ in range(6):
        chances = np.exp(power * logs)
        chances /= chances.sum(axis=1, keepdims=True)
        mean = np.einsum("qc,qc->q", chances, logs)
        variance = np.einsum("qc,qc,qc->q", chances, logs, logs) - mean**2
        step = float(weights @ (mean - aimed) / max(weights @ variance, 1e-6))
        power = min(max(power - step, power / 1.5, _POWERS[0]), power * 1.5, _POWERS[1])
        if abs(step) < 0.02:
            break
    return float(weights @ (np.log(np.exp(power * logs).sum(axis=1)) - power * aimed)), power


def conformal_thresholds(probabilities: Floats, truth: Ints) -> Floats:
    """Per class, the probability that nine in ten of its cases reach (Vovk's Mondrian sets).

    It is zero for a class with under nine held-out cases, which therefore can never be ruled out.
    """
    thresholds = np.zeros(probabilities.shape[1])
    for code in np.unique(truth):
        own = np.sort(probabilities[truth == code, code])
        if missed := int(MISS_RATE * (len(own) + 1) + 1e-9):
            thresholds[code] = own[missed - 1]
    return thresholds
