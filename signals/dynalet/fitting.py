"""Fit a fundamental and its harmonics, to one wave or many. No result depends on what else is in the batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals import period
from signals.arrays import Floats, Ints
from signals.dynalet import area, distance
from signals.dynalet.fourier import kept_harmonics, snr_db
from signals.dynalet.integration import HIGHEST_TABLED_MU
from signals.dynalet.model import Component, Model, cycle_harmonics, odd_multiples
from signals.errors import InputError
from signals.period import Complexes

COSTS = ("distance", "area")
PAPER_SNR_DB = 20.0

_NUMBERS_AT_ONCE = 2**15
# The third component is the first to share a harmonic with an earlier one.
_FIRST_OVERLAPPING = 3
_PHASE_STEPS = (1.0, 1.0, 0.3)


def fit(
    y: ArrayLike, components: int = 2, *, cost: str = "distance", target_snr_db: float | None = None
) -> Model:
    """Approximate one period `y` by limit cycles that run 1, 2, 3, … times in it.

    Each takes the μ and phase that bring it nearest to what is still unexplained: by the `distance` between
    points of equal phase in the (x, x′) plane, or by the `area` between the two loops. All scales are then
    refitted together by least squares, and from the third component on the phases too. The fit stops at
    `components`, at `target_snr_db`, or before it would have more parameters than `y` has samples.

    Args:
        y: One period, evenly sampled, in any unit.
        components: The most limit cycles to use.
        cost: "distance" or "area".
        target_snr_db: The signal-to-noise ratio at which to stop.

    Returns:
        The model, with its `reconstruction` in the unit of `y`, its `snr_db` and its `n_parameters`.

    Raises:
        InputError: `y` is too short, flat or has missing values, or a setting is unknown.

    Example:
        >>> import numpy as np
        >>> model = fit(np.sin(np.linspace(0, 2 * np.pi, 64, endpoint=False)), components=1)
        >>> model.n_parameters, bool(model.snr_db > 30)
        (4, True)
    """
    return fit_many([y], components, cost=cost, target_snr_db=target_snr_db)[0]


def fit_many(
    waves: Sequence[ArrayLike],
    components: int = 2,
    *,
    cost: str = "distance",
    target_snr_db: float | None = None,
) -> list[Model]:
    """`fit` for waves of any lengths."""
    if cost not in COSTS:
        raise InputError(f"There is no cost {cost!r}; choose {' or '.join(COSTS)}.")
    if components < 1:
        raise InputError(f"A fit cannot have {components} components; give 1 or more.")
    arrays = period.checked(waves)
    models: dict[int, Model] = {}
    for positions, width in period.similar_lengths(arrays, _NUMBERS_AT_ONCE):
        batch = _Batch.of([arrays[position] for position in positions], width)
        models.update(zip(positions.tolist(), _fit(batch, components, cost, target_snr_db), strict=True))
    return [models[position] for position in range(len(arrays))]


@dataclass(frozen=True, eq=False)
class _Batch:
    """`harmonics` has no mean and a unit variance; `held` is 1 for those below half the sampling rate."""

    waves: list[Floats]
    lengths: Ints
    means: Floats
    deviations: Floats
    harmonics: Complexes
    held: Floats

    @classmethod
    def of(cls, waves: list[Floats], width: int) -> "_Batch":
        lengths = np.array([len(wave) for wave in waves])
        joined, starts = np.concatenate(waves), lengths.cumsum() - lengths
        means = np.add.reduceat(joined, starts) / lengths
        joined -= means.repeat(lengths)
        deviations = np.sqrt(np.add.reduceat(joined**2, starts) / lengths)
        harmonics = period.padded_harmonics(joined / deviations.repeat(lengths), lengths, width)
        orders = np.arange(width)
        held = ((orders > 0) & (2 * orders < lengths[:, None])).astype(float)
        return cls(waves, lengths, means, deviations, harmonics * held, held)

    def snr_db(self, fitted: Complexes) -> Floats:
        """For a least-squares fit, whose error has the power that the fit itself lacks."""
        return snr_db(1 - 2 * np.vecdot(fitted, fitted).real, 1 + (self.means / self.deviations) ** 2)


def _fit(batch: _Batch, components: int, cost: str, target_snr_db: float | None) -> list[Model]:
    allowed = np.minimum(components, (batch.lengths - 1) // 3)
    count, most, width = len(allowed), int(allowed.max()), batch.harmonics.shape[1]
    shapes, phases, scales = np.zeros((3, count, most))
    cycles = np.zeros((count, most, width), dtype=complex)
    fitted = np.zeros_like(batch.harmonics)
    used = np.zeros(count, dtype=int)
    rows = np.arange(count)
    for order in range(1, most + 1):
        rows = rows[allowed[rows] >= order]
        if not len(rows):
            break
        shape, phase = _nearest(batch.harmonics[rows] - fitted[rows], batch.held[rows], order, cost)
        shapes[rows, order - 1], phases[rows, order - 1], used[rows] = shape, phase, order
        cycles[rows, order - 1] = cycle_harmonics(shape, phase, order, width) * batch.held[rows]
        scales[rows, :order], fitted[rows] = _joint_scales(cycles[rows, :order], batch.harmonics[rows])
        if order >= _FIRST_OVERLAPPING:
            own = np.s_[rows, :order]
            phases[own], cycles[own], scales[own], fitted[rows] = _joint_phases(
                phases[own], cycles[own], batch.harmonics[rows]
            )
        if target_snr_db is not None:
            rows = rows[batch.snr_db(fitted)[rows] < target_snr_db]
    # A negative scale is the same cycle half a turn later.
    turns = (phases / (2 * np.pi) + (scales < 0) / 2) % 1 % 1
    mus = np.minimum(np.expm1(shapes), HIGHEST_TABLED_MU)
    return _models(
        batch, np.stack([mus, turns, np.abs(scales) * batch.deviations[:, None]], axis=2), used, fitted
    )


def _nearest(residuals: Complexes, held: Floats, order: int, cost: str) -> tuple[Floats, Floats]:
    # The x′ axis is scaled to the spread of the x axis, which also keeps noise from ruling the derivative.
    squares = np.arange(residuals.shape[1]) ** 2.0
    power = residuals.real**2 + residuals.imag**2
    stretch = power.sum(axis=1) / np.maximum(np.vecdot(power, squares), 1e-300)
    own = odd_multiples(order)
    targets, weights = residuals[:, own], held[:, own] * (1 + stretch[:, None] * squares[own])
    if cost == "distance":
        return distance.nearest_cycles(targets, weights)
    # A loop does not show where it starts, so the phase still comes from the distance.
    shapes = np.array([area.nearest_shape(residual, order) for residual in residuals])
    return shapes, distance.nearest_phases(targets, weights, shapes)


def _joint_scales(cycles: Complexes, harmonics: Complexes) -> tuple[Floats, Complexes]:
    overlaps = np.vecdot(cycles[:, :, None], cycles[:, None]).real
    scales = np.linalg.solve(overlaps, np.vecdot(cycles, harmonics[:, None]).real[..., None])
    return scales[..., 0], (scales * cycles).sum(axis=1)


def _joint_phases(
    phases: Floats, cycles: Complexes, harmonics: Complexes
) -> tuple[Floats, Complexes, Floats, Complexes]:
    """Gauss–Newton steps in all phases and scales, each kept only where it gains.

    A phase is first chosen to suit harmonics that later components take over. Left so, it holds half of all
    pressure pulses under 20 dB however many components follow.
    """
    count = phases.shape[1]
    speeds = 1j * np.arange(cycles.shape[2]) / np.arange(1, count + 1)[:, None]
    scales, fitted = _joint_scales(cycles, harmonics)
    for share in _PHASE_STEPS:
        along, across = np.split(_joint_scales(np.hstack([cycles, speeds * cycles]), harmonics)[0], 2, axis=1)
        steps = share * np.arctan2(across * np.sign(along), np.abs(along))
        turned = cycles * np.exp(speeds * steps[..., None])
        new_scales, new_fitted = _joint_scales(turned, harmonics)
        gained = np.vecdot(new_fitted, new_fitted).real > np.vecdot(fitted, fitted).real + 1e-14
        phases[gained] += steps[gained]
        cycles[gained], scales[gained], fitted[gained] = (
            turned[gained],
            new_scales[gained],
            new_fitted[gained],
        )
    return phases, cycles, scales, fitted


def _models(batch: _Batch, parameters: Floats, used: Ints, fitted: Complexes) -> list[Model]:
    n_parameters = 1 + 3 * used
    fourier_db = batch.snr_db(kept_harmonics(batch.harmonics[:, 1:], n_parameters))
    fourier_db = np.where(n_parameters >= batch.lengths, snr_db(0, 1), fourier_db)
    figures = np.column_stack([batch.means, batch.snr_db(fitted), fourier_db]).tolist()
    return [
        Model(wave, mean, tuple(Component(*numbers) for numbers in found[:count]), own_db, other_db)
        for wave, found, count, (mean, own_db, other_db) in zip(
            batch.waves, parameters.tolist(), used.tolist(), figures, strict=True
        )
    ]
