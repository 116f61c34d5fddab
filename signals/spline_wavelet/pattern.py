"""A wavelet together with the length of the wave that it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from signals.arrays import Floats
from signals.ranges import require_between
from signals.recording import Recording
from signals.spline_wavelet.channels import even_channel
from signals.spline_wavelet.events import fragment, refine
from signals.spline_wavelet.wavelet import SplineWavelet, from_sample


@dataclass(frozen=True, eq=False)
class Pattern:
    """`wavelet` is the mean of `sample_count` samples, each faded by `taper`."""

    wavelet: SplineWavelet
    duration_s: float
    sample_count: int = 1
    taper: float = 0.0

    def __post_init__(self) -> None:
        require_between("The wave's length in seconds", self.duration_s, 1e-6, 1e6)
        require_between("The number of samples averaged", self.sample_count, 1, 10**9)
        require_between("The taper", self.taper, 0, 1)

    @property
    def centre_hz(self) -> float:
        return self.wavelet.centre_cycles / self.duration_s

    def averaged_with(self, fragments: Sequence[Floats]) -> "Pattern":
        """The mean of all samples so far, each with the same weight. The length stays."""
        wavelet = refine(self.wavelet, fragments, weight=self.sample_count, taper=self.taper)
        return replace(self, wavelet=wavelet, sample_count=self.sample_count + len(fragments))


def cut_pattern(
    recording: Recording, channel: str | None, start_s: float, end_s: float, taper: float = 0.0
) -> Pattern:
    """The wavelet of one stretch of a channel, or of the first channel."""
    chosen, rate_hz = even_channel(recording, channel)
    sample = fragment(chosen.samples, rate_hz, start_s, end_s)
    return Pattern(from_sample(sample, taper=taper), (len(sample) - 1) / rate_hz, taper=taper)
