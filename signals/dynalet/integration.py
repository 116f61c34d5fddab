"""Integrate x″ − μ(1 − x²)x′ + x = 0 onto its limit cycle, and write the table that the package ships."""

from pathlib import Path

import numpy as np
import scipy

from signals.arrays import Floats

TABLE_PATH = Path(__file__).with_name("limit_cycles.npz")
HIGHEST_TABLED_MU = 10.0

_ROWS = 81
_HALF_PERIOD_POINTS = 512


def integrate(mu: float, points: int = _HALF_PERIOD_POINTS) -> tuple[float, float, Floats]:
    """Period, amplitude, and x over the half period that starts where x rises through zero.

    The other half is the same with the sign changed, so the cycle is the orbit that leaves x = 0 at some speed
    and returns at the opposite one.
    """
    if mu == 0:
        return 2 * np.pi, 2.0, 2 * np.sin(np.pi * np.arange(points) / points)

    def flow(time: float, state: Floats) -> tuple[float, float]:
        return state[1], mu * (1 - state[0] ** 2) * state[1] - state[0]

    def back_at_zero(time: float, state: Floats) -> float:
        return float(state[0])

    def at_the_top(time: float, state: Floats) -> float:
        return float(state[1])

    vars(back_at_zero).update(terminal=True, direction=-1)

    def half_turn(speed: float) -> "scipy.optimize.OptimizeResult":
        events = (back_at_zero, at_the_top)
        return scipy.integrate.solve_ivp(
            flow,
            (0, 10 + 2 * mu),
            (0, speed),
            "DOP853",
            dense_output=True,
            events=events,
            rtol=1e-11,
            atol=1e-12,
        )

    speed = scipy.optimize.brentq(lambda speed: half_turn(speed).y[1, -1] + speed, 1.5, 3 + mu, xtol=1e-11)
    orbit = half_turn(speed)
    half_period = float(orbit.t[-1])
    wave = orbit.sol(half_period * np.arange(points) / points)[0]
    return 2 * half_period, float(orbit.y_events[1][0, 0]), wave


def write_table(path: Path = TABLE_PATH, every: int = 1) -> None:
    """The rows are even in log(1 + μ), along which the shape changes at a steady pace.

    `every` keeps only each nth row, for a quick check of the shipped table.
    """
    mus = np.expm1(np.linspace(0, np.log1p(HIGHEST_TABLED_MU), _ROWS))[::every]
    periods, amplitudes, waves = zip(*(integrate(mu) for mu in mus), strict=True)
    np.savez_compressed(path, periods=periods, amplitudes=amplitudes, half_waves=np.array(waves, np.float32))
