"""What a strip shows without any beats: its spectrum, how it repeats, and how much of it is baseline."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Floats
from signals.segment.conditioning import row_medians
from signals.segment.strip._rows import RATE_HZ, TINY, Bands, count_of, log_ratio, rms

_PART_S, _STEP_S = 4.0, 2.0
_BANDS_HZ = (1.0, 2.5, 4.0, 7.0, 10.0, 15.0, 22.0, 32.0)
_TRANSFORM = 640  # the part and the longest lag


def wave_measures(bands: Bands) -> dict[str, Floats]:
    """The outline and spectrum of the usual four seconds, and of the four with least baseline.

    The latter count because an arrest can start within a strip.
    """
    parts = sliding_window_view(bands.between(1.0, 30.0), count_of(_PART_S), axis=1)[:, :: count_of(_STEP_S)]
    parts = parts - parts.mean(axis=2, keepdims=True)
    parts /= rms(parts)[..., None]
    measures = _outline(parts) | _spectrum(parts)
    busiest = (measures["slope_peaks"] + measures["peaks"]).argmin(axis=1)[:, None]
    return {
        **{f"usual_{name}": row_medians(values) for name, values in measures.items()},
        **{
            f"busiest_{name}": np.take_along_axis(values, busiest, 1)[:, 0]
            for name, values in measures.items()
        },
    }


def _outline(parts: Floats) -> dict[str, Floats]:
    slopes = np.diff(parts)
    steepness = np.sort(np.abs(slopes))
    quarter, half, top = (steepness[..., int(share * slopes.shape[-1])] for share in (0.25, 0.5, 0.97))
    squares = parts * parts
    return {
        "peaks": np.log(rms(squares)),
        "slope_peaks": log_ratio(rms(slopes * slopes), rms(slopes) ** 2),
        "skew": np.abs((squares * parts).mean(axis=2)),
        "size": np.abs(parts).mean(axis=2),
        "flat_quarter": log_ratio(quarter, top),
        "flat_half": log_ratio(half, top),
    }


def _spectrum(parts: Floats) -> dict[str, Floats]:
    taper = scipy.signal.windows.tukey(parts.shape[2], 0.25).astype(np.float32)
    power = np.abs(scipy.fft.rfft(parts * taper, _TRANSFORM)) ** 2 + TINY
    power /= power.sum(axis=2, keepdims=True)
    echoes = scipy.fft.irfft(power)[..., : count_of(1.1)]
    echoes /= echoes[..., :1]
    hz = scipy.fft.rfftfreq(_TRANSFORM, 1 / RATE_HZ).astype(np.float32)
    peak_hz, centre_hz = hz[power.argmax(axis=2)], power @ hz
    shares = np.add.reduceat(power, hz.searchsorted(_BANDS_HZ), axis=2)[..., :-1]
    # The first echo counts from where the wave has turned against itself.
    later = np.where(np.minimum.accumulate(echoes, axis=2) < 0, echoes, -1)[..., count_of(0.1) :]
    return {
        "peak_hz": np.log(peak_hz + 0.5),
        "centre_hz": np.log(centre_hz),
        "spread": np.sqrt(np.maximum(power @ hz**2 - centre_hz**2, 0)) / centre_hz,
        "entropy": -(power * np.log(power)).sum(axis=2),
        "near_peak": (power * (np.abs(hz - peak_hz[..., None]) < 0.25 * peak_hz[..., None] + 0.2)).sum(
            axis=2
        ),
        "echo": later.max(axis=2),
        "echo_s": np.log(0.1 + later.argmax(axis=2) / RATE_HZ),
        "reversal": echoes[..., : count_of(0.3)].min(axis=2),
        **{f"band_{low_hz:g}": np.log(shares[..., at] + 1e-3) for at, low_hz in enumerate(_BANDS_HZ[:-1])},
    }


def noise_measures(bands: Bands) -> dict[str, Floats]:
    """Drift, hiss and changes of size from second to second."""
    wave, sharp = bands.between(1.0, 30.0), bands.between(15.0, 35.0)
    seconds, sharp_seconds = (
        one[:, : one.shape[1] // count_of(1.25) * count_of(1.25)].reshape(len(one), -1, count_of(1.25))
        for one in (wave, sharp)
    )
    swings, floors = np.ptp(seconds, axis=2), row_medians(np.abs(sharp_seconds))
    sharp_swings = np.ptp(sharp_seconds, axis=2)
    swing, sharp_swing = np.median(swings, axis=1), np.median(sharp_swings, axis=1)
    return {
        "noise_drift": log_ratio(rms(bands.between(0.5, 1.5)), swing),
        "noise_loudest": log_ratio(swings.max(axis=1), swing),
        "noise_quietest": log_ratio(swings.min(axis=1), swing),
        "noise_unevenness": np.log(swings + TINY).std(axis=1),
        "noise_sharpness": log_ratio(sharp_swing, swing),
        "noise_sharpest": log_ratio(sharp_swings.max(axis=1), sharp_swing),
        "noise_hiss": log_ratio(np.median(floors, axis=1), sharp_swing),
        "noise_worst_hiss": log_ratio(floors.max(axis=1), sharp_swing),
    }
