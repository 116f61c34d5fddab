"""One period of any wave, repeated at an audible pitch."""

import io
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.io import wavfile
from scipy.signal.windows import tukey

from signals.arrays import Floats
from signals.errors import InputError
from signals.ranges import require_between

AUDIO_RATE_HZ = 44_100
LOWEST_PITCH_HZ, HIGHEST_PITCH_HZ = 20.0, 8000.0
SHORTEST_NOTE_S, LONGEST_NOTE_S = 0.1, 10.0
SOL_HZ = 392.0
"""The paper's peak "sounds like a sol": the G above middle C."""

_HIGHEST_HARMONIC_HZ = 20_000
_FADE_S, _REST_S, _LONGEST_S = 0.02, 0.08, 300
_LOUDNESS = 0.7


def tone(period: ArrayLike, pitch_hz: float = SOL_HZ, duration_s: float = 1.0) -> Floats:
    """Audio at 44.1 kHz, within ±0.7, in which `period` repeats `pitch_hz` times a second.

    It is summed from the period's harmonics, so the pitch need not divide the sampling rate, and those above
    20 kHz are left out rather than aliased. It has no offset and fades in and out, so it does not click.
    """
    require_between("The pitch in Hz", pitch_hz, LOWEST_PITCH_HZ, HIGHEST_PITCH_HZ)
    require_between("The length of a note in seconds", duration_s, SHORTEST_NOTE_S, LONGEST_NOTE_S)
    wave = np.asarray(period, dtype=float)
    if wave.ndim != 1 or len(wave) < 3 or not np.isfinite(wave).all():
        raise InputError("The wave is too short or has missing values; give one whole period.")
    harmonics = np.fft.rfft(wave, norm="forward")[: (len(wave) + 1) // 2][
        : int(_HIGHEST_HARMONIC_HZ / pitch_hz) + 1
    ]
    harmonics[0] = 0
    if np.abs(harmonics).max() <= 1e-9 * np.abs(wave).max():
        raise InputError("The wave is flat, so it has no sound; choose a peak or a beat.")
    count = round(duration_s * AUDIO_RATE_HZ)
    turns = np.exp(2j * np.pi * pitch_hz * np.arange(count) / AUDIO_RATE_HZ)
    audio = np.polynomial.polynomial.polyval(turns, harmonics).real
    faded: Floats = _LOUDNESS * audio / np.abs(audio).max() * tukey(count, 2 * _FADE_S / duration_s)
    return faded


def sequence(periods: Sequence[Floats], pitches_hz: Sequence[float] | Floats, note_s: float = 0.5) -> Floats:
    """One tone after another, with a short rest between them."""
    if not 0 < len(periods) * note_s <= _LONGEST_S:
        raise InputError(f"The sound must last up to {_LONGEST_S} s; choose fewer peaks or shorter notes.")
    rest = np.zeros(round(_REST_S * AUDIO_RATE_HZ))
    notes = [tone(period, pitch_hz, note_s) for period, pitch_hz in zip(periods, pitches_hz, strict=True)]
    return np.concatenate([part for note in notes for part in (note, rest)][:-1])


def wav_bytes(audio: Floats) -> bytes:
    """A mono 16-bit WAV file."""
    file = io.BytesIO()
    wavfile.write(file, AUDIO_RATE_HZ, np.round(np.clip(audio, -1, 1) * 32767).astype("<i2"))
    return file.getvalue()
