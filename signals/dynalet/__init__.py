"""Dynalets (Demongeot et al.): one period of a wave as a sum of van der Pol limit cycles.

Departures from the paper: the cycles come from a table of integrated solutions, not from its polynomial; scales
and phases are refitted jointly where components overlap; and the phases count as parameters.
The period at μ = 2 is 7.630, not its 7.642. The signal-to-noise ratio follows its definition, which several of its
figures double.
"""

from signals.dynalet.area import symmetric_difference
from signals.dynalet.cycles import LimitCycle, limit_cycle
from signals.dynalet.fitting import COSTS, PAPER_SNR_DB, fit, fit_many
from signals.dynalet.fourier import FourierFit, fourier_fit
from signals.dynalet.levy import Qrs, extract_qrs, extract_qrs_many, levy_time
from signals.dynalet.model import Component, Model, decode
from signals.dynalet.polynomial import PolynomialCycle, hamiltonian, polynomial_cycle

__all__ = [
    "COSTS",
    "PAPER_SNR_DB",
    "Component",
    "FourierFit",
    "LimitCycle",
    "Model",
    "PolynomialCycle",
    "Qrs",
    "decode",
    "extract_qrs",
    "extract_qrs_many",
    "fit",
    "fit_many",
    "fourier_fit",
    "hamiltonian",
    "levy_time",
    "limit_cycle",
    "polynomial_cycle",
    "symmetric_difference",
]
