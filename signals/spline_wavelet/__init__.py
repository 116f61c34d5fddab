"""Wavelets made from a sample of a signal (Stepanov), and the events that they find."""

from signals.spline_wavelet.transform import Transform, cwt, inverse, scale_range
from signals.spline_wavelet.wavelet import SplineWavelet, average, from_sample, gaussian

__all__ = [
    "SplineWavelet",
    "Transform",
    "average",
    "cwt",
    "from_sample",
    "gaussian",
    "inverse",
    "scale_range",
]
