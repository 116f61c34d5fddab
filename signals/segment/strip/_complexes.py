"""What the deflections of a strip show, whether or not they are beats: their timing, their likeness, and P waves.

The detector here refuses nothing, so that noise and fibrillation are described by what it makes of them.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Bools, Floats, Ints
from signals.segment.conditioning import row_medians, running_extreme
from signals.segment.strip._rows import (
    RATE_HZ,
    TINY,
    Bands,
    correlation,
    count_of,
    log_ratio,
    mean,
    median,
    quantiles,
    rms,
)

_FEWEST_COLUMNS = 6
_WEAKEST = 0.3  # of the usual tallest deflection
_ALIKE = 0.85
_SPIKE_RATE_HZ = 250.0


class Complexes:
    """The deflections of many strips. `places` has a row of sample numbers for each, which count where `present`."""

    def __init__(self, bands: Bands) -> None:
        self._bands, self._wave = bands, bands.between(0.7, 35.0)
        self._qrs = bands.between(6.0, 24.0)
        self._energy = np.sqrt(
            scipy.ndimage.uniform_filter1d(self._qrs**2, count_of(0.09) | 1, axis=1).clip(0)
        )
        self.places, self.present = _as_table(_peaks(self._energy))
        self._align()
        shapes = _centred(self._around(self._wave, -0.1, 0.1))
        self._likeness = correlation(shapes, median(shapes)[:, None])
        self._usual = self._likeness >= np.minimum(_ALIKE, median(self._likeness))[:, None]
        self._beat = np.nan_to_num(median(self._around(self._wave, -0.2, 0.4, self._usual)))
        self._height = np.ptp(self._beat[:, count_of(0.1) : count_of(0.3)], axis=1)
        self._onset, self._offset = _limits(self._beat)

    def measures(self) -> dict[str, Floats]:
        """Each measure of the deflections by name, NaN where a strip has too few."""
        return self._timing() | self._pulse() | self._shapes() | self._atria() | self._spikes()

    def _around(
        self, rows: Floats, from_s: float, to_s: float, among: Bools | None = None, shift: Ints | None = None
    ) -> Floats:
        """A window about each deflection; NaN for those not `among`, and for those before whose start it begins."""
        starts = self.places + count_of(from_s) + (0 if shift is None else shift[:, None])
        width, length = count_of(to_s - from_s), rows.shape[1]
        windows: Floats = sliding_window_view(rows, width, axis=1)[
            np.arange(len(rows))[:, None], starts.clip(0, length - width)
        ]
        row, place = np.nonzero(((starts < 0) | (starts > length - width)) & self.present)
        windows[row, place] = rows[
            row[:, None], (starts[row, place, None] + np.arange(width)).clip(0, length - 1)
        ]
        windows[~(self.present if among is None else among & (starts >= 0))] = np.nan
        return windows

    def _align(self) -> None:
        """Move each deflection to its apex, on the side to which the strip's mostly point."""
        near = self._around(self._qrs, -0.056, 0.064)
        upright = np.where(median(near.max(axis=2) + near.min(axis=2)) < 0, -1, 1)
        apexes = np.nan_to_num(near * upright[:, None, None]).argmax(axis=2)
        self.places = (self.places + apexes - count_of(0.056)).clip(0, self._qrs.shape[1] - 1)
        left, middle, right = np.moveaxis(self._around(self._qrs, -0.008, 0.016), 2, 0)
        bend = left - 2 * middle + right
        between = (left - right) / (2 * np.where(np.abs(bend) < TINY, np.inf, bend))
        self._intervals_s = np.diff(self.places + between.clip(-0.5, 0.5)).clip(1) / RATE_HZ

    def _timing(self) -> dict[str, Floats]:
        logs = np.log(self._intervals_s)
        shortest, low, middle, high, longest = quantiles(logs, 0, 0.25, 0.5, 0.75, 1)
        off, steps = logs - middle[:, None], np.diff(logs)
        among_usual = np.where(self._usual[:, 1:] & self._usual[:, :-1], logs, np.nan)
        centred = logs - mean(logs)[:, None]
        pairs = np.abs(logs[:, :, None] - logs[:, None]) + np.diag(np.full(logs.shape[1], np.nan))
        twos = np.maximum(pairs[:, 1:, 1:], pairs[:, :-1, :-1])
        spreads = {
            "range": high - low,
            "off": median(np.abs(off)),
            "shortest": middle - shortest,
            "longest": longest - middle,
            **dict(
                zip(("step_low", "step", "step_high"), quantiles(np.abs(steps), 0.25, 0.5, 0.75), strict=True)
            ),
            "usual_step": median(np.abs(np.diff(among_usual))),
            "bend": median(np.abs(np.diff(steps))),
            **{f"lag_{lag}": median(np.abs(logs[:, lag:] - logs[:, :-lag])) for lag in (2, 3)},
            "nearest": median(np.fmin.reduce(pairs, axis=2)),
            "nearest_two": median(np.fmin.reduce(twos, axis=2)),
        }
        return {
            "rate_usual": middle,
            "rate_fastest": low,
            "rate_count": np.log((self.present.sum(axis=1) + 1) / self._wave.shape[1] * RATE_HZ),
            **{f"timing_{name}": np.log(values + 0.004) for name, values in spreads.items()},
            "timing_steady": mean(np.where(np.isnan(off), np.nan, np.abs(off) < 0.04)),
            "timing_smooth": mean(centred[:, 1:] * centred[:, :-1]) / (mean(centred**2) + 1e-4),
        }

    def _pulse(self) -> dict[str, Floats]:
        """How well the energy repeats after one, two and three beats, which a false deflection hardly changes."""
        tallest = np.quantile(self._energy[:, ::2], 0.95, axis=1, keepdims=True)
        energy = _centred(np.minimum(self._energy / (tallest + TINY), 1) ** 2)
        power = np.abs(scipy.fft.rfft(energy, scipy.fft.next_fast_len(2 * energy.shape[1]))) ** 2
        echoes = scipy.fft.irfft(power)[:, : count_of(4)]
        echoes /= (echoes[:, :1] + TINY) * (1 - np.arange(echoes.shape[1]) / energy.shape[1])
        return {
            f"timing_echo_{to_s:g}": echoes[:, count_of(from_s) : count_of(to_s)].max(axis=1)
            for from_s, to_s in ((0.3, 1.4), (1.4, 2.6), (2.6, 4))
        }

    def _shapes(self) -> dict[str, Floats]:
        sizes = np.where(self.present, np.take_along_axis(self._energy, self.places, 1), np.nan)
        small, size, large = quantiles(sizes, 0.15, 0.5, 0.85)
        floor, level = np.quantile(self._energy[:, ::4], (0.25, 0.6), axis=1)
        whole = _centred(self._around(self._wave, -0.1, 0.3))
        sharp = self._around(self._qrs, -0.1, 0.1)
        likenesses = {
            "qrs": self._likeness,
            "beat": correlation(whole, median(whole)[:, None]),
            "next": correlation(whole[:, 1:], whole[:, :-1]),
            "twin": _best_match(sharp),
        }
        qrs, t_wave = self._beat[:, count_of(0.1) : count_of(0.3)], self._beat[:, count_of(0.32) :]
        slopes = np.abs(np.diff(qrs))
        return {
            **{
                f"likeness_{name}_{share}": -np.log(1.005 - values)
                for name, each in likenesses.items()
                for share, values in zip((20, 50), quantiles(each, 0.2, 0.5), strict=True)
            },
            "likeness_share": mean(np.where(self.present, self._likeness > _ALIKE, np.nan)),
            "likeness_sizes": log_ratio(large, small),
            "likeness_floor": log_ratio(size, floor),
            "likeness_level": log_ratio(size, level),
            "shape_width": np.log(self._offset - self._onset + 1.0),
            "shape_steepness": log_ratio(slopes.max(axis=1), self._height),
            "shape_bulk": log_ratio(rms(_centred(qrs)), self._height),
            "shape_sharpness": log_ratio(rms(np.diff(qrs, 2)), rms(slopes)),
            "shape_t_wave": log_ratio(np.ptp(t_wave, axis=1), self._height),
            "shape_filled": np.log(self._offset - self._onset + 1.0) - np.log(median(self._intervals_s)),
        }

    def _atria(self) -> dict[str, Floats]:
        """The measures of atrial activity.

        A P wave comes alike before every beat; the waves of fibrillation do not.
        """
        smooth = self._without_qrs()
        measures: dict[str, Floats] = {}
        # After a short interval the last T wave lies where the P wave would.
        late = np.pad(self._intervals_s >= quantiles(self._intervals_s, 0.35).T, ((0, 0), (1, 0)))
        for name, from_s, to_s, among in (
            ("near", -0.17, -0.01, self._usual),
            ("far", -0.28, -0.04, self._usual),
            ("late", -0.21, -0.02, self.present & late),
        ):
            before = _levelled(self._around(smooth, from_s, to_s, among, self._onset))
            usual = median(before)[:, None]
            residue = median(rms(before - usual))
            low, middle = quantiles(_match_with_rest(before), 0.25, 0.5)
            measures |= {
                f"atria_{name}_size": log_ratio(rms(usual[:, 0]), self._height),
                f"atria_{name}_residue": log_ratio(residue, self._height),
                f"atria_{name}_clarity": log_ratio(rms(usual[:, 0]), residue),
                f"atria_{name}_halves": correlation(median(before[:, ::2]), median(before[:, 1::2])),
                f"atria_{name}_bend": log_ratio(
                    rms(np.diff(usual[:, 0], 2)), median(rms(np.diff(before - usual, 2)))
                ),
                f"atria_{name}_low": low,
                f"atria_{name}_likeness": middle,
            }
        slopes = np.diff(smooth)
        slopes = slopes.clip(*(np.array([-2, 2])[:, None, None] * rms(slopes)[:, None]))
        power = np.abs(scipy.fft.rfft(slopes, 2048)) ** 2
        hz = scipy.fft.rfftfreq(2048, 1 / RATE_HZ)
        total = power.sum(axis=1)
        return measures | {
            "atria_flutter": log_ratio(power[:, (hz > 3.8) & (hz < 5.8)].max(axis=1), total),
            "atria_waves": log_ratio(power[:, (hz > 4) & (hz < 9)].sum(axis=1), total),
            "atria_rest": log_ratio(row_medians(np.abs(slopes)), rms(slopes)),
        }

    def _without_qrs(self) -> Floats:
        """The strips held level through each complex and then smoothed, so that no complex leaks into a P wave."""
        slopes = np.diff(self._wave, prepend=self._wave[:, :1])
        marks = np.zeros((len(slopes), slopes.shape[1] + 1), dtype=np.int8)
        rows, columns = self.present.nonzero()
        for edge, step in ((self._onset, 1), (self._offset + 1, -1)):
            np.add.at(marks, (rows, (self.places[rows, columns] + edge[rows]).clip(0, slopes.shape[1])), step)
        slopes[marks.cumsum(axis=1)[:, :-1] > 0] = 0
        smooth: Floats = scipy.ndimage.gaussian_filter1d(slopes.cumsum(axis=1), 0.012 * RATE_HZ, axis=1)
        return smooth

    def _spikes(self) -> dict[str, Floats]:
        """The measures of pacing spikes.

        A pacemaker's spike is sharper than any wave of the heart, and comes as the complex begins.
        """
        fine = np.abs(self._bands.between(45.0, 110.0, _SPIKE_RATE_HZ))
        fine = np.maximum(fine[:, :-1:2], fine[:, 1::2])
        usual = median(self._around(fine, -0.16, 0.08, self._usual))
        spike, at = usual.max(axis=1), np.nan_to_num(usual).argmax(axis=1) - count_of(0.16)
        return {
            "spike_size": log_ratio(spike, self._height),
            "spike_clarity": log_ratio(spike, row_medians(fine[:, ::3]) + 0.002 * self._height),
            "spike_alone": log_ratio(spike, np.sort(usual, axis=1)[:, -6] + 0.002 * self._height),
            "spike_lead": (at - self._onset) / (self._offset - self._onset + 1.0),
        }


def _peaks(energy: Floats) -> Bools:
    """The tops of the energy, without the faint ones and the P and T waves beside a much larger one."""

    def highest(reach_s: float) -> Floats:
        padded = np.pad(energy, ((0, 0), (count_of(reach_s),) * 2), mode="edge")
        return running_extreme(np.maximum, padded.T, 2 * count_of(reach_s) + 1).T

    tallest = np.quantile(highest(0.9)[:, :: count_of(0.5)], 0.35, axis=1, keepdims=True)
    peaks: Bools = (energy == highest(0.17)) & (energy > _WEAKEST * tallest)
    peaks &= (energy > 0.5 * highest(0.36)) | (energy > 0.8 * tallest)
    peaks[:, : count_of(0.06)] = peaks[:, -count_of(0.06) :] = False
    peaks[:, 1:] &= ~peaks[:, :-1]
    return peaks


def _as_table(peaks: Bools) -> tuple[Ints, Bools]:
    counts = peaks.sum(axis=1)
    present = np.arange(max(counts.max(), _FEWEST_COLUMNS)) < counts[:, None]
    places = np.zeros(present.shape, dtype=int)
    places[present] = peaks.nonzero()[1]
    return places, present


def _limits(beat: Floats) -> tuple[Ints, Ints]:
    """Where the usual complex begins and ends, in samples from its apex."""
    apex, reach = count_of(0.2), count_of(0.14)
    slopes = scipy.ndimage.maximum_filter1d(np.abs(np.gradient(beat, axis=1)), 3, axis=1)
    level = slopes < 0.16 * slopes[:, apex - reach : apex + reach].max(axis=1, keepdims=True)
    level[:, [apex - reach, apex + reach]] = True
    return -2 - level[:, apex - 2 :: -1].argmax(axis=1), 2 + level[:, apex + 2 :].argmax(axis=1)


def _centred(windows: Floats) -> Floats:
    centred: Floats = windows - windows.mean(axis=-1, keepdims=True)
    return centred


def _levelled(windows: Floats) -> Floats:
    """The windows less the straight line that fits each."""
    ramp = np.linspace(-1, 1, windows.shape[-1], dtype=np.float32)
    levelled: Floats = _centred(windows) - (windows @ ramp / (ramp @ ramp))[..., None] * ramp
    return levelled


def _match_with_rest(windows: Floats) -> Floats:
    """Each window's correlation with the mean shape of the strip's others."""
    shapes = windows / rms(windows)[..., None]
    return correlation(shapes, np.nansum(shapes, axis=1, keepdims=True) - shapes)


def _best_match(windows: Floats) -> Floats:
    """Each window's highest correlation with another of its strip."""
    shapes = windows / rms(windows)[..., None]
    pairs = shapes @ shapes.transpose(0, 2, 1) / shapes.shape[2] + np.diag(np.full(shapes.shape[1], np.nan))
    best: Floats = np.fmax.reduce(pairs, axis=2)
    return best
