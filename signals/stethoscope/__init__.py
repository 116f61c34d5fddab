"""The "stethoscope" of Demongeot et al.: a spectral peak is cut out, taken as one period, and heard."""

from signals.stethoscope.peaks import Peak, cut_peak, find_peaks, peak_near
from signals.stethoscope.sound import AUDIO_RATE_HZ, SOL_HZ, sequence, tone, wav_bytes
from signals.stethoscope.voices import MOST_COMPONENTS, VOICES, FittedPeak, Playing, fit_peaks

__all__ = [
    "AUDIO_RATE_HZ",
    "MOST_COMPONENTS",
    "SOL_HZ",
    "VOICES",
    "FittedPeak",
    "Peak",
    "Playing",
    "cut_peak",
    "find_peaks",
    "fit_peaks",
    "peak_near",
    "sequence",
    "tone",
    "wav_bytes",
]
