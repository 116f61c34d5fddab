"""Wavelets made from a sample of a signal (Stepanov), and the events that they find."""

from signals.spline_wavelet.events import (
    Event,
    find_candidates,
    find_events,
    fragment,
    refine,
)
from signals.spline_wavelet.matches import Matches, search
from signals.spline_wavelet.pattern import Pattern, cut_pattern
from signals.spline_wavelet.threshold import suggest_threshold
from signals.spline_wavelet.transform import Transform, cwt, inverse, scale_range
from signals.spline_wavelet.wavelet import SplineWavelet, average, from_sample, gaussian

__all__ = [
    "Event",
    "Matches",
    "Pattern",
    "SplineWavelet",
    "Transform",
    "average",
    "cut_pattern",
    "cwt",
    "find_candidates",
    "find_events",
    "fragment",
    "from_sample",
    "gaussian",
    "inverse",
    "refine",
    "scale_range",
    "search",
    "suggest_threshold",
]
