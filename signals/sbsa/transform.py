"""Choose χ and solve, for one pulse or many. No result depends on what else is in the batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from signals import period
from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.sbsa import basis
from signals.sbsa.results import Decomposition, Spectrum, invariants

COMPONENTS = 10
SYSTOLIC_COMPONENTS = 2

_TOLERANCE = 1e-6
_SHALLOWEST = 1e-6
_NUMBERS_AT_ONCE = 2**19
_COMPONENTS_TRIED = (*range(2, 21), 22, 24, 27, 30, 34, 38, 43, 48, 54, 60, 70, 80, 100)


def decompose(
    y: ArrayLike,
    rate_hz: float,
    chi: float | None = None,
    *,
    components: int | None = None,
    target_error: float | None = None,
    systolic_components: int = SYSTOLIC_COMPONENTS,
    subtract_minimum: bool = False,
) -> Decomposition:
    """Split one period `y` into solitons.

    χ is chosen in one of three ways: `chi` fixes it; `components` (ten by default) sets it to (πN / ∫√y dt)²,
    which binds N states give or take one; `target_error` takes the fewest components that reach that relative
    error, or else the closest of up to 100. The minimum is subtracted if asked, and always if it is negative.

    Args:
        y: One period, such as a pressure pulse from foot to foot in mmHg.
        rate_hz: Its sampling rate.
        chi: The depth χ of the well for each unit of `y`, in s⁻².
        components: The number N of solitons to aim at.
        target_error: The relative error of the reconstruction to reach, from 0 to 1.
        systolic_components: How many of the largest solitons make up the systolic part.
        subtract_minimum: Whether to lower `y` to zero first, as for an ECG or a heart rate.

    Returns:
        The `eigenvalues` in s⁻², ascending, with the `reconstruction` and the invariants `inv1` and `inv2`.

    Raises:
        InputError: `y` is too short or has missing values, or χ is chosen in more than one way.

    Example:
        A pulse of sech² t with χ = 6 holds exactly two solitons.

        >>> import numpy as np
        >>> pulse = 1 / np.cosh(np.arange(-12, 12, 0.05)) ** 2
        >>> decompose(pulse, rate_hz=20, chi=6).eigenvalues[:2].round(3).tolist()
        [-4.0, -1.0]
    """
    return decompose_many(
        [y],
        rate_hz,
        chi,
        components=components,
        target_error=target_error,
        systolic_components=systolic_components,
        subtract_minimum=subtract_minimum,
    )[0]


def decompose_many(
    pulses: Sequence[ArrayLike],
    rate_hz: ArrayLike,
    chi: float | None = None,
    *,
    components: int | None = None,
    target_error: float | None = None,
    systolic_components: int = SYSTOLIC_COMPONENTS,
    subtract_minimum: bool = False,
) -> list[Decomposition]:
    """`decompose` for pulses of any lengths, with one rate or a rate for each."""
    rule = _Rule(chi, components, systolic_components, subtract_minimum)
    waves, rates_hz = period.checked(pulses), _rates_hz(rate_hz, len(pulses))
    if target_error is None:
        return _decompose(waves, rates_hz, rule)
    if chi is not None or components is not None:
        raise InputError("χ is chosen in two ways at once; give one of chi, components and target_error.")
    if not 0 < target_error < 1:
        raise InputError(f"A target error of {target_error:g} is impossible; give a share between 0 and 1.")
    best: dict[int, Decomposition] = {}
    pending = list(range(len(waves)))
    for count in _COMPONENTS_TRIED:
        rule = _Rule(None, count, systolic_components, subtract_minimum)
        tried = _decompose([waves[row] for row in pending], rates_hz[pending], rule)
        for row, found in zip(pending, tried, strict=True):
            if row not in best or found.error < best[row].error:
                best[row] = found
        pending = [row for row in pending if best[row].error > target_error]
    return [best[row] for row in range(len(waves))]


def spectra(
    pulses: Sequence[ArrayLike],
    rate_hz: ArrayLike,
    chi: float | None = None,
    *,
    components: int | None = None,
    systolic_components: int = SYSTOLIC_COMPONENTS,
    subtract_minimum: bool = False,
    tolerance: float = _TOLERANCE,
) -> list[Spectrum]:
    """Eigenvalues and invariants alone, in half the time and little memory.

    `tolerance` sizes the basis: it is the estimated error of an eigenvalue as a share of the well's depth.
    """
    rule = _Rule(chi, components, systolic_components, subtract_minimum)
    found: dict[int, Spectrum] = {}
    for wells in _wells(period.checked(pulses), _rates_hz(rate_hz, len(pulses)), rule, tolerance):
        solved = _spectra(wells, np.linalg.eigvalsh(wells.matrices), rule)
        found.update(zip(wells.positions.tolist(), solved, strict=True))
    return [found[position] for position in range(len(pulses))]


@dataclass(frozen=True)
class _Rule:
    chi: float | None
    components: int | None
    systolic_components: int
    subtract_minimum: bool

    def __post_init__(self) -> None:
        if self.chi is not None and self.components is not None:
            raise InputError("χ is chosen in two ways at once; give one of chi, components and target_error.")
        if self.chi is not None and not 0 < self.chi < np.inf:
            raise InputError(f"χ = {self.chi:g} makes no well; give a positive number.")
        if self.systolic_components < 1 or (self.components is not None and self.components < 1):
            raise InputError("A number of components is below 1; give 1 or more.")


@dataclass(frozen=True, eq=False)
class _Wells:
    """Pulses that share a basis."""

    positions: Ints
    offsets: Floats
    chis: Floats
    periods_s: Floats
    matrices: Floats


def _rates_hz(rate_hz: ArrayLike, count: int) -> Floats:
    rates_hz = np.asarray(rate_hz, dtype=float)
    if rates_hz.shape not in ((), (count,)) or not ((rates_hz > 1e-12) & (rates_hz < 1e12)).all():
        raise InputError(
            "The sampling rate is not usable; give one positive rate in Hz, or one for each pulse."
        )
    return np.full(count, rates_hz)


def _wells(waves: list[Floats], rates_hz: Floats, rule: _Rule, tolerance: float) -> Iterator[_Wells]:
    for positions, width in period.similar_lengths(waves, _NUMBERS_AT_ONCE // 4):
        chosen = [waves[position] for position in positions.tolist()]
        lengths = np.array([len(wave) for wave in chosen])
        joined, starts = np.concatenate(chosen), lengths.cumsum() - lengths
        lowest = np.minimum.reduceat(joined, starts)
        offsets = lowest if rule.subtract_minimum else np.minimum(lowest, 0.0)
        joined -= offsets.repeat(lengths)
        periods_s = lengths / rates_hz[positions]
        if rule.chi is None:
            # By Weyl's law this binds about as many states as are asked for.
            roots = np.add.reduceat(np.sqrt(joined), starts) / rates_hz[positions]
            chis = (np.pi * (rule.components or COMPONENTS) / roots) ** 2
        else:
            chis = np.full(len(chosen), float(rule.chi))
        joined *= (chis * (periods_s / (2 * np.pi)) ** 2).repeat(lengths)
        depths = np.maximum.reduceat(joined, starts)
        if depths.min() < _SHALLOWEST:
            raise InputError("The well is too shallow to bind a state; choose a larger χ.")
        harmonics = period.padded_harmonics(joined, lengths, width)
        modes = basis.highest_modes(harmonics, lengths, depths, tolerance)
        for highest in sorted(set(modes.tolist())):
            alike = np.flatnonzero(modes == highest)
            step = max(1, _NUMBERS_AT_ONCE // (2 * highest + 1) ** 2)
            for start in range(0, len(alike), step):
                rows = alike[start : start + step]
                matrices = basis.matrices(harmonics[rows], highest)
                yield _Wells(positions[rows], offsets[rows], chis[rows], periods_s[rows], matrices)


def _spectra(wells: _Wells, levels: Floats, rule: _Rule) -> list[Spectrum]:
    # A state at the very rim of the well is not bound, whichever sign rounding gives it.
    bound = levels < 1e-9 * levels[:, :1]
    eigenvalues = bound * levels * ((2 * np.pi / wells.periods_s) ** 2)[:, None]
    sums = invariants(eigenvalues, wells.chis, rule.systolic_components).tolist()
    counts = bound.sum(axis=1).tolist()
    return [
        Spectrum(eigenvalues[row, : counts[row]].copy(), chi, offset, rule.systolic_components, *sums[row])
        for row, (chi, offset) in enumerate(zip(wells.chis.tolist(), wells.offsets.tolist(), strict=True))
    ]


def _decompose(waves: list[Floats], rates_hz: Floats, rule: _Rule) -> list[Decomposition]:
    found = {}
    for wells in _wells(waves, rates_hz, rule, _TOLERANCE):
        levels, vectors = np.linalg.eigh(wells.matrices)
        for row, spectrum in enumerate(_spectra(wells, levels, rule)):
            position = int(wells.positions[row])
            states = basis.sampled(vectors[row].T[: spectrum.n_components], len(waves[position]))
            heights = 4 * spectrum.kappas / (spectrum.chi * wells.periods_s[row])
            found[position] = Decomposition(
                **vars(spectrum),
                samples=waves[position],
                rate_hz=float(rates_hz[position]),
                solitons=heights[:, None] * states**2,
            )
    return [found[position] for position in range(len(waves))]
