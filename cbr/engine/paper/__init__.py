"""The methods of Nilsson (2005): wavelet slots, the Fourier methods that it compares, and DTW beside them."""

from collections.abc import Mapping, Sequence
from typing import Any

from cbr.engine.matcher import Matcher
from cbr.engine.paper import fourier, slots, warping
from cbr.engine.paper.settings import SlotSettings, refuse_unknown, typical_size
from signals import d4
from signals.segment.types import Segment


def configure(
    name: str, segments: Sequence[Segment], options: Mapping[str, Any], kind: str | None = None
) -> dict[str, Any]:
    """The settings of a method for this library. The slot methods take the fields of `SlotSettings`."""
    if name in ("dft", "dtw"):
        refuse_unknown(name, options, allowed=())
        return {"unit": typical_size(segments, fourier.magnitudes if name == "dft" else d4.centre)}
    chosen = SlotSettings.from_options(name, options)
    if name == "dhst":
        return chosen.resolved(segments, fourier.octave_magnitudes)
    wavelet: Any = name.partition("-")[0]
    typical_bands = d4.band_count(sum(len(segment.samples) for segment in segments) // len(segments))
    return {**chosen.resolved(segments, lambda stack: d4.transform(stack, wavelet)), "bands": typical_bands}


def build(name: str, settings: Mapping[str, Any]) -> Matcher:
    if name == "dft":
        return fourier.MagnitudeMatcher(**settings)
    if name == "dhst":
        return fourier.FourierSlotMatcher(**settings)
    if name == "dtw":
        return warping.WarpingMatcher(**settings)
    wavelet: Any
    wavelet, _, fit = name.partition("-")
    return slots.WaveletSlotMatcher(wavelet, fit, **settings)
