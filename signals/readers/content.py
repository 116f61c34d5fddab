"""What the samples themselves say about a channel whose name says nothing.

Each test looks at a few short windows, so its cost does not grow with the recording.
"""

from collections.abc import Iterator

import numpy as np

from signals.arrays import Floats
from signals.recording import ChannelRole

HEART_RATE_RANGE_BPM = (20, 250)
# A median outside this range is an emergency or, far more often, a wrong unit.
USUAL_BPM = (30, 200)
RR_RANGE_MS = (250, 2500)
TRIAL_RATES_HZ = (125.0, 300.0, 1000.0)
_SLOWEST_WAVE_HZ = 20
# The mean frequency of a pulse wave lies below this, and that of an ECG above.
_PULSE_OR_ECG_HZ = 3.6
_FASTEST_BREATH_HZ = 0.7
# Noise puts about a tenth of its power near its strongest frequency, and a clean pulse wave over half.
CLEAR_PULSE_SHARE = 0.3


def beating_role(samples: Floats, rate_hz: float | None, *, in_volts: bool = False) -> ChannelRole | None:
    """ECG or PPG where a heartbeat repeats in most windows; PPG stands for any pulse wave."""
    rates_hz = [rate for rate in ((rate_hz,) if rate_hz else TRIAL_RATES_HZ) if rate >= _SLOWEST_WAVE_HZ]
    polls = [
        [
            _beating_role(window, rate, in_volts, bool(rate_hz))
            for window in _windows(samples, 10 * rate, 2 * rate)
        ]
        for rate in rates_hz
    ]
    for role in (ChannelRole.ECG, ChannelRole.PPG):
        if any(votes and votes.count(role) >= 0.4 * len(votes) for votes in polls):
            return role
    return None


def looks_like_breathing(samples: Floats, rate_hz: float) -> bool:
    """Whether most of the power lies between 4 and 42 cycles a minute, and much of it near one of them."""
    votes = []
    for window in _windows(samples, 64 * rate_hz, max(16, 12 * rate_hz)):
        power = np.abs(np.fft.rfft(_detrended(window) * np.hanning(len(window)))) ** 2
        frequency_hz = np.fft.rfftfreq(len(window), 1 / rate_hz)
        peak_hz = frequency_hz[np.argmax(power)]
        near_peak = np.abs(frequency_hz - peak_hz) <= max(0.3 * peak_hz, 1.5 * frequency_hz[1])
        smooth = power[frequency_hz > 3].sum() < 0.03 * power.sum()
        votes.append(
            0.06 <= peak_hz <= _FASTEST_BREATH_HZ and smooth and power[near_peak].sum() > 0.5 * power.sum()
        )
    return bool(votes) and sum(votes) >= 0.5 * len(votes)


def looks_like_a_capnogram(samples: Floats, rate_hz: float | None) -> bool:
    """End-tidal values stay level, whereas the wave falls far with every breath, however irregular."""
    if not rate_hz or rate_hz < 5:
        return False
    votes = []
    for window in _windows(samples, 30 * rate_hz, 10 * rate_hz, fewest_values=3):
        low, high = np.percentile(window, [5, 95])
        level = (window - low) / ((high - low) or 1)
        falls = np.sum(np.diff((level[np.abs(level - 0.5) > 0.2] > 0.5).astype(int)) < 0)
        votes.append(low < 0.5 * high and 2 <= falls <= 1.5 * len(window) / rate_hz)
    return bool(votes) and sum(votes) >= 0.4 * len(votes)


def pulse_share(samples: Floats, rate_hz: float) -> float:
    """How much of the power above the breathing lies at one possible heart rate. It shows a faint pulse too."""
    shares = []
    for window in _windows(samples, 10 * rate_hz, 4 * rate_hz) if rate_hz >= 10 else ():
        power = np.abs(np.fft.rfft(_detrended(window) * np.hanning(len(window)))) ** 2
        frequency_hz = np.fft.rfftfreq(len(window), 1 / rate_hz)
        band = frequency_hz > 0.5
        peak_hz = frequency_hz[band][np.argmax(power[band])]
        near = power[np.abs(frequency_hz - peak_hz) < 0.21].sum()
        # The steps of a rate that is held between beats have such a peak too, but a tiny one.
        is_pulse = _FASTEST_BREATH_HZ < peak_hz < 3.5 and near > 0.05 * power.sum()
        shares.append(near / power[band].sum() if is_pulse else 0.0)
    return float(np.median(shares)) if shares else 0.0


def beat_period(samples: Floats) -> float | None:
    """After how many samples a steady heartbeat repeats, whatever the sampling rate; None if none does."""
    from scipy import signal, stats

    periods = []
    for window in _windows(samples, 2**13, 200):
        wave = _detrended(window)
        skew = stats.skew(wave)
        if not max(abs(skew), abs(stats.skew(np.diff(wave)))) > 0.4:
            continue  # Mains hum is steady too, but even-sided.
        peaks, _ = signal.find_peaks(
            np.sign(skew) * wave, prominence=0.5 * np.ptp(np.percentile(wave, [0.5, 99.5]))
        )
        spacing = np.diff(peaks)
        if len(spacing) > 3 and np.median(np.abs(np.diff(spacing))) < 0.15 * np.median(spacing):
            periods.append(np.median(spacing))
    return float(np.median(periods)) if periods else None


def looks_like_a_wave(samples: Floats) -> bool:
    """Whether neighbouring samples are far more alike than successive heartbeats ever are."""
    ratios = [
        np.diff(window).std() / (_detrended(window).std() or 1) for window in _windows(samples, 400, 300)
    ]
    return bool(ratios) and float(np.median(ratios)) < (0.3 if is_smooth(samples, 0.85) else 0.12)


def is_smooth(samples: Floats, least: float = 0.4) -> bool:
    """Whether a step tends to go on the way the last one went, as in a wave and unlike premature beats."""
    steps = np.diff(samples[:100_000][np.isfinite(samples[:100_000])])
    return bool(np.dot(steps[1:], steps[:-1]) > least * np.dot(steps, steps))


def _windows(samples: Floats, length: float, shortest: float, fewest_values: int = 9) -> Iterator[Floats]:
    size = min(round(length), len(samples))
    if size < shortest:
        return
    for start in np.linspace(0, len(samples) - size, min(7, len(samples) // size)).astype(int):
        window = samples[start : start + size].astype(float)
        present = np.isfinite(window)
        if present.mean() > 0.9 and len(np.unique(window[present])) >= fewest_values:
            window = np.where(present, window, np.median(window[present]))
            yield window / np.abs(window).max()


def _detrended(window: Floats) -> Floats:
    position = np.linspace(-1, 1, len(window))
    return window - np.polyval(np.polyfit(position, window, 1), position)


def _beating_role(window: Floats, rate_hz: float, in_volts: bool, rate_known: bool) -> ChannelRole | None:
    from scipy import signal

    band = signal.butter(2, [0.7, min(30, 0.4 * rate_hz)], "bandpass", fs=rate_hz, output="sos")
    wave = signal.sosfiltfilt(band, window)
    slope = np.gradient(wave)
    steepness = np.abs(slope)
    peaks, _ = signal.find_peaks(
        steepness, height=0.5 * np.percentile(steepness, 99.5), distance=max(1, round(0.3 * rate_hz))
    )
    half = round(0.12 * rate_hz)
    peaks = peaks[(peaks >= half) & (peaks < len(slope) - half)]
    if len(peaks) < max(3, 0.4 * len(window) / rate_hz):
        return None
    beats = slope[peaks[:, None] + np.arange(-half, half + 1)]
    likeness = np.median((np.abs(np.corrcoef(beats)) - np.eye(len(beats))).max(axis=1))
    rise, fall = beats.max(axis=1), -beats.min(axis=1)
    two_sided = np.median(np.minimum(rise, fall) / np.maximum(rise, fall))
    if slope.std() / wave.std() * rate_hz / (2 * np.pi) > _PULSE_OR_ECG_HZ:
        # A QRS complex is brief, and steep both ways.
        brief = np.mean(slope**4) / np.mean(slope**2) ** 2 > 5
        return (
            ChannelRole.ECG if brief and two_sided > 0.3 and likeness > (0.88 if in_volts else 0.92) else None
        )
    # Breathing has edges too, but they alternate between in and out and so are unevenly spaced.
    spacing = np.diff(peaks)
    even = np.median(np.abs(np.diff(spacing))) < 0.15 * np.median(spacing)
    # A pulse rises faster than it falls; a smoothed one is still told from breathing by its pace.
    lopsided_or_quick = 0.05 < two_sided < 0.8 or (
        rate_known and _strongest_hz(window, rate_hz) > _FASTEST_BREATH_HZ
    )
    return ChannelRole.PPG if even and likeness > 0.95 and lopsided_or_quick else None


def _strongest_hz(window: Floats, rate_hz: float) -> float:
    spectrum = np.abs(np.fft.rfft(_detrended(window) * np.hanning(len(window))))
    return float(np.argmax(spectrum)) * rate_hz / len(window)
