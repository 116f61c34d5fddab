"""Scattering-based signal analysis (Laleg et al.): a pulse as a sum of solitons.

The pulse y(t) is one period of a potential well. The negative eigenvalues −κₙ² of −d²/dt² − χy and their
eigenfunctions ψₙ give the solitons (4/χ) κₙ ψₙ², which add up to the pulse.

Departures from the paper: it has no rule for χ, so the default is the one that binds about ten states; and
the operator is projected onto a few dozen Fourier modes instead of being solved on the samples.
"""

from signals.sbsa.results import INVARIANTS, Decomposition, Spectrum
from signals.sbsa.transform import (
    COMPONENTS,
    SYSTOLIC_COMPONENTS,
    decompose,
    decompose_many,
    spectra,
)

__all__ = [
    "COMPONENTS",
    "INVARIANTS",
    "SYSTOLIC_COMPONENTS",
    "Decomposition",
    "Spectrum",
    "decompose",
    "decompose_many",
    "spectra",
]
