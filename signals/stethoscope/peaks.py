"""Finding the peaks of a spectrum and cutting them out. The paper does both by hand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from signals.arrays import Floats
from signals.errors import InputError

FEWEST_POINTS, MOST_POINTS = 16, 256

_NOISE_MULTIPLE = 6
_SHARE_OF_TALLEST = 0.002
_REACH_IN_WIDTHS = 1.5
_DIP_SHARE = 0.15


@dataclass(frozen=True)
class Peak:
    """Places are in the axis's unit. `prominence` is the rise above the surroundings, `width` is at half of
    that, and the peak is cut out from `start` to `end`."""

    position: float
    height: float
    prominence: float
    width: float
    start: float
    end: float


def find_peaks(axis: ArrayLike, intensity: ArrayLike, most: int = 12) -> list[Peak]:
    """The `most` most prominent peaks that clear the noise, by rising position. The axis may run either way."""
    if most < 1:
        raise InputError(f"{most} peaks cannot be found; ask for 1 or more.")
    tallest = sorted(_all_peaks(axis, intensity), key=lambda peak: -peak.prominence)[:most]
    return sorted(tallest, key=lambda peak: peak.position)


def peak_near(axis: ArrayLike, intensity: ArrayLike, position: float) -> Peak:
    """The peak nearest to `position`, however small, so long as it clears the noise."""
    ends = np.min(axis), np.max(axis)
    if not ends[0] <= position <= ends[1]:
        raise InputError(f"{position:g} is off the axis; choose a position from {ends[0]:g} to {ends[1]:g}.")
    return min(_all_peaks(axis, intensity), key=lambda peak: abs(peak.position - position))


def cut_peak(axis: ArrayLike, intensity: ArrayLike, peak: Peak) -> Floats:
    """The peak as one period: evenly sampled, less the straight line between its feet so that its ends meet."""
    axis, intensity = _ascending(axis, intensity)
    inside = int(np.count_nonzero((axis >= peak.start) & (axis < peak.end)))
    values = np.interp(np.linspace(peak.start, peak.end, max(inside, FEWEST_POINTS) + 1), axis, intensity)
    period: Floats = (values - np.linspace(values[0], values[-1], len(values)))[:-1]
    if len(period) > MOST_POINTS:
        period = signal.resample(period, MOST_POINTS)
    return period


def _ascending(axis: ArrayLike, intensity: ArrayLike) -> tuple[Floats, Floats]:
    axis, intensity = np.asarray(axis, dtype=float), np.asarray(intensity, dtype=float)
    if axis.ndim != 1 or axis.shape != intensity.shape or len(axis) < 8:
        raise InputError("A spectrum needs two columns of equal length; give at least 8 rows of each.")
    if not (np.isfinite(axis).all() and np.isfinite(intensity).all()):
        raise InputError("The spectrum has missing values; remove those rows.")
    if axis[0] > axis[-1]:
        axis, intensity = axis[::-1], intensity[::-1]
    if np.any(np.diff(axis) < 0) or axis[0] == axis[-1]:
        raise InputError("The spectrum's axis is not in order; sort the rows by it.")
    return axis, intensity


def _all_peaks(axis: ArrayLike, intensity: ArrayLike) -> list[Peak]:
    axis, intensity = _ascending(axis, intensity)
    smooth = gaussian_filter1d(intensity, 1.0)
    # White noise of deviation σ has second differences whose median size is 1.65 σ.
    noise = np.median(np.abs(np.diff(intensity, 2))) / 1.65
    floor = max(_NOISE_MULTIPLE * noise, _SHARE_OF_TALLEST * np.ptp(smooth), 1e-9 * np.abs(smooth).max())
    tops, found = signal.find_peaks(smooth, prominence=floor, width=0)
    if not len(tops):
        raise InputError("No peak rises above the noise; check that the second column is the intensity.")
    peaks = []
    for top, prominence, left, right in zip(
        tops, found["prominences"], found["left_ips"], found["right_ips"], strict=True
    ):
        reach, dip = max(3, round(_REACH_IN_WIDTHS * (right - left))), max(_DIP_SHARE * prominence, floor)
        start, end = top - _foot(smooth[top::-1], reach, dip), top + _foot(smooth[top:], reach, dip)
        width = np.ptp(np.interp([left, right], np.arange(len(axis)), axis))
        peaks.append(
            Peak(*map(float, (axis[top], intensity[top], prominence, width, axis[start], axis[end])))
        )
    return peaks


def _foot(flank: Floats, reach: int, dip: float) -> int:
    """How far down a flank its lowest point lies, within `reach` and before it climbs a neighbour by `dip`."""
    flank = flank[: reach + 1]
    climbing = np.flatnonzero(flank - np.minimum.accumulate(flank) > dip)
    return int(np.argmin(flank[: climbing[0] if len(climbing) else None]))
