"""Normal intervals, heart rate variability, reflex tests, and the patterns and phases of a recording."""

from signals.variability._spectral_settings import DETRENDS, STANDARD_SPECTRUM, SpectralSettings
from signals.variability.measures import Variability, variability
from signals.variability.normal import Intervals, intervals_of, normal_intervals
from signals.variability.phases import Phase
from signals.variability.reference import RESTING_RMSSD, Person, lowest_ei_ratio

__all__ = [
    "DETRENDS",
    "RESTING_RMSSD",
    "STANDARD_SPECTRUM",
    "Intervals",
    "Person",
    "Phase",
    "SpectralSettings",
    "Variability",
    "intervals_of",
    "lowest_ei_ratio",
    "normal_intervals",
    "variability",
]
