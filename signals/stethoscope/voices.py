"""A spectrum's peaks, fitted and played."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signals import dynalet
from signals.arrays import Floats
from signals.errors import InputError
from signals.ranges import require_between
from signals.readers.spectrum import Spectrum
from signals.stethoscope.peaks import Peak, cut_peak
from signals.stethoscope.sound import (
    HIGHEST_PITCH_HZ,
    LONGEST_NOTE_S,
    LOWEST_PITCH_HZ,
    SHORTEST_NOTE_S,
    SOL_HZ,
    sequence,
    wav_bytes,
)

MOST_COMPONENTS = 8
VOICES = {"dynalet": "The Dynalet fit", "fourier": "The Fourier fit", "measured": "The peak as measured"}


@dataclass(frozen=True, eq=False)
class FittedPeak:
    peak: Peak
    model: dynalet.Model

    def period(self, voice: str = "dynalet") -> Floats:
        if voice not in VOICES:
            raise InputError(f"There is no voice {voice!r}; choose one of {', '.join(VOICES)}.")
        if voice == "measured":
            return self.model.samples
        return (self.model if voice == "dynalet" else self.model.fourier).reconstruction


def fit_peaks(spectrum: Spectrum, peaks: Sequence[Peak], components: int = 2) -> list[FittedPeak]:
    """Each peak, cut out as one period, with its Dynalet fit and the Fourier fit of as many numbers."""
    require_between("The number of components", components, 1, MOST_COMPONENTS)
    models = dynalet.fit_many(
        [cut_peak(spectrum.axis, spectrum.intensity, peak) for peak in peaks], components
    )
    return [FittedPeak(peak, model) for peak, model in zip(peaks, models, strict=True)]


@dataclass(frozen=True)
class Playing:
    """The pitch rises by `octaves` from the lower end of the axis to the upper; with 0 it is the same for all."""

    pitch_hz: float = SOL_HZ
    note_s: float = 1.0
    octaves: float = 0.0
    voice: str = "dynalet"

    def __post_init__(self) -> None:
        require_between("The pitch in Hz", self.pitch_hz, LOWEST_PITCH_HZ, HIGHEST_PITCH_HZ)
        require_between("The length of a note in seconds", self.note_s, SHORTEST_NOTE_S, LONGEST_NOTE_S)
        require_between("The number of octaves", self.octaves, 0, math.log2(HIGHEST_PITCH_HZ / self.pitch_hz))

    def pitches_hz(self, spectrum: Spectrum, fitted: Sequence[FittedPeak]) -> Floats:
        ends = float(spectrum.axis.min()), float(spectrum.axis.max())
        return self.pitch_hz * 2 ** np.interp([one.peak.position for one in fitted], ends, (0, self.octaves))

    def wav(self, spectrum: Spectrum, fitted: Sequence[FittedPeak]) -> bytes:
        periods = [one.period(self.voice) for one in fitted]
        return wav_bytes(sequence(periods, self.pitches_hz(spectrum, fitted), self.note_s))
