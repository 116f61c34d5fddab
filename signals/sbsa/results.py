"""What SBSA finds in one pulse."""

from dataclasses import dataclass

import numpy as np

from signals.arrays import Floats

INVARIANTS = ("inv1", "invs1", "invd1", "inv2", "invs2", "invd2")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The negative eigenvalues in s⁻², ascending, and the invariants that follow from them.

    `offset` was subtracted from the pulse first. With the pulse in mmHg, `inv1` (close to ∫y) is in mmHg·s and
    `inv2` (close to ∫y²) in mmHg²·s. `invs` sums over the systolic solitons and `invd` over the rest.
    """

    eigenvalues: Floats
    chi: float
    offset: float
    systolic_components: int
    inv1: float
    invs1: float
    invd1: float
    inv2: float
    invs2: float
    invd2: float

    @property
    def kappas(self) -> Floats:
        return np.sqrt(-self.eigenvalues)

    @property
    def n_components(self) -> int:
        return len(self.eigenvalues)


@dataclass(frozen=True, eq=False)
class Decomposition(Spectrum):
    """A spectrum with its solitons, one a row. `systolic + diastolic + offset` is the reconstruction."""

    samples: Floats
    rate_hz: float
    solitons: Floats

    @property
    def reconstruction(self) -> Floats:
        return self.solitons.sum(axis=0) + self.offset

    @property
    def systolic(self) -> Floats:
        return self.solitons[: self.systolic_components].sum(axis=0)

    @property
    def diastolic(self) -> Floats:
        return self.solitons[self.systolic_components :].sum(axis=0)

    @property
    def error(self) -> float:
        """The reconstruction's L² error as a share of the pulse above its offset."""
        misfit = np.linalg.norm(self.samples - self.reconstruction)
        return float(misfit / np.linalg.norm(self.samples - self.offset))


def invariants(eigenvalues: Floats, chi: Floats, systolic_components: int) -> Floats:
    """The columns of `INVARIANTS` for rows of ascending eigenvalues; those that are not negative add nothing."""
    kappas = np.sqrt(np.maximum(-eigenvalues, 0.0))
    ratios = kappas / chi[:, None]
    terms = np.array([4 * ratios, 16 / 3 * ratios**2 * kappas])
    systolic, diastolic = (
        terms[..., :systolic_components].sum(axis=2),
        terms[..., systolic_components:].sum(axis=2),
    )
    return np.array([systolic + diastolic, systolic, diastolic]).T.reshape(len(chi), -1)
